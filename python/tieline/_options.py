"""Options, which are the command's flags as keywords."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Literal, TypedDict

from ._errors import refusal
from ._input import Path, time_text


class Options(TypedDict, total=False):
    """Those of `tieline solve`. Durations are in seconds."""

    method: Literal["aladin-cor", "aladin-std", "interior-point", "admm", "dcc", "central"]
    form: Literal["condensed", "active-set"] | None
    tolerance: float
    max_iterations: int | None
    no_fallback: bool
    certify: bool
    deadline: float | timedelta | None
    patience: float | timedelta | None
    start: str | int | date | None
    periods: int | None
    rho: float
    rho_growth: float
    mu: float
    mu_growth: float
    step_sizes: Sequence[float]


class PartyOptions(TypedDict, total=False):
    """Those of both `tieline agent` and `tieline coordinator`."""

    key: Path | None
    insecure: bool
    label: str | None
    out: Path | None
    join_timeout: float | timedelta
    rejoin_timeout: float | timedelta


class AgentOptions(PartyOptions, total=False):
    audit_log: Path | None
    allow_active_set: bool


class CoordinatorOptions(Options, PartyOptions, total=False):
    round_timeout: float | timedelta


SWITCHES = {"no_fallback", "certify", "insecure", "allow_active_set"}


def flags(options: Mapping[str, object], known: type) -> list[str]:
    """The flags that stand for these keywords. None leaves an option at its default."""
    found = []
    for name, value in options.items():
        if name not in known.__annotations__:
            names = ", ".join(known.__annotations__)
            raise TypeError(f"there is no option {name!r}; the options here are {names}")
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if name not in SWITCHES:
            found.append(f"{flag}={text(value)}")
        elif value not in (True, False):
            raise refusal(f"`{name}` is {value!r}", "give True or False")
        elif value:
            found.append(flag)
    return found


def text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return time_text(value)
