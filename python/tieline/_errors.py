"""Errors and warnings."""

from __future__ import annotations

import json
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """One error or warning about the input. A part that does not apply is None."""

    cause: str
    """What is wrong."""
    remedy: str | None = None
    """What to do about it."""
    file: str | None = None
    line: int | None = None
    region: str | None = None
    table: str | None = None
    """The table of the element that it is about, such as `line`."""
    id: int | None = None
    """That element's index in a net, or its row or bus number in a case."""
    name: str | None = None
    text: str | None = field(default=None, repr=False, compare=False)
    """All of it in words."""

    def __str__(self) -> str:
        return self.text or self.cause + (f"\n  help: {self.remedy}" if self.remedy else "")


class Error(Exception):
    """A run could not be carried out. A run that does not converge is no error."""


class InputError(Error, ValueError):
    """The input or an option cannot be used. `diagnostics` has each fault as data."""

    def __init__(self, message: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = list(diagnostics) or [Diagnostic(cause=message)]


class PeerError(Error):
    """An agent or the coordinator was missing, refused or lost, or broke the protocol."""


class InputWarning(UserWarning):
    """Something in the input is left out or simplified. `diagnostic` has it as data."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


def refusal(cause: str, remedy: str) -> InputError:
    diagnostic = Diagnostic(cause=cause, remedy=remedy)
    return InputError(str(diagnostic), [diagnostic])


@contextmanager
def in_region(name: str) -> Iterator[None]:
    """Names the region in the errors of a net or a DataFrame, which have no file."""
    try:
        yield
    except InputError as error:
        placed = [
            own if own.file else replace(own, region=name, text=f"region `{name}`: {own}")
            for own in error.diagnostics
        ]
        raise InputError("\n".join(map(str, placed)), placed) from None


def of(kind: str, message: str, diagnostics: str) -> Error:
    """The exception that the extension raises."""
    if kind == "usage":
        return InputError(as_keywords(message))
    if kind == "input":
        return InputError(message, [Diagnostic(**own) for own in json.loads(diagnostics)])
    return PeerError(message) if kind == "peer" else Error(message)


def as_keywords(message: str) -> str:
    """Puts `max_iterations` for `--max-iterations <N>`."""
    flag = r"(?<![\w-])--([a-z][a-z-]*)( <[A-Z0-9_,]+>)?"
    return re.sub(flag, lambda found: found[1].replace("-", "_"), message)


def warn(diagnostic: Diagnostic) -> None:
    """Warns at the line that called the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(InputWarning(diagnostic), stacklevel=level)
