"""Reads a system file, or one MATPOWER case of plain matrices, into flat per-unit arrays.

It covers what the benchmark's systems use, and refuses a case that needs more.
"""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]
Case = dict[str, Table]

BUS_ID, BUS_TYPE, PD, QD, GS, BS, VMAX, VMIN = 0, 1, 2, 3, 4, 5, 11, 12
GEN_BUS, QMAX, QMIN, GEN_STATUS, PMAX, PMIN = 0, 3, 4, 7, 8, 9
FROM, TO, R, X, CHARGING, RATE, RATIO, SHIFT, STATUS, ANGMIN, ANGMAX = (
    0,
    1,
    2,
    3,
    4,
    5,
    8,
    9,
    10,
    11,
    12,
)
PC1, PC2, RAMP_30 = 10, 11, 18
STORAGE_BUS, STORAGE_STATUS = 0, 16
REFERENCE, ISOLATED = 3, 4
TIE_COLUMNS = {
    "r": R,
    "x": X,
    "b": CHARGING,
    "rate_mva": RATE,
    "ratio": RATIO,
    "shift_deg": SHIFT,
    "angmin_deg": ANGMIN,
    "angmax_deg": ANGMAX,
}


@dataclass
class Network:
    """MATPOWER's matrices on one base, with buses numbered from 0 and only what is in service."""

    base_mva: float
    bus: Table
    gen: Table
    costs: Table
    """For each generator: the weighted constant, linear and quadratic coefficient, in MW."""
    branch: Table
    owners: Table
    """For each branch: its region's loss weight, and 1 if its rating bounds the current."""
    ramps: Table
    """For each generator: the most MW that it moves in 30 minutes, or 0 for no limit."""
    storage: Table
    """PowerModels' table, with 1 in place of the status if the unit must keep its energy."""


@cache
def read_case(path: Path) -> tuple[float, Case]:
    text = re.sub(r"%[^\n]*", "", path.read_text(encoding="latin-1"))
    base = re.search(r"\.baseMVA\s*=\s*([^;\s]+)", text)
    if base is None or re.search(r"mpc\.\w+\s*\(", text):
        raise ValueError(f"{path}: only cases of plain matrices are read here")
    tables = {}
    for name, body in re.findall(r"\.(bus|gen|branch|gencost|storage)\s*=\s*\[([^\]]*)\]", text):
        rows = [row.split() for row in body.replace(";", "\n").splitlines()]
        tables[name] = np.array([row for row in rows if row], dtype=float)
    costs = tables["gencost"]
    if len(costs) != len(tables["gen"]) or (costs[:, 0] != 2).any() or (costs[:, 3] != 3).any():
        raise ValueError(f"{path}: only quadratic costs of active power are read here")
    if re.search(r"\.(dcline|switch)\s*=", text) or tables["gen"][:, PC1 : PC2 + 1].any():
        raise ValueError(f"{path}: DC lines, switches and capability curves are not read here")
    return float(base[1]), tables


def read_system(
    path: Path, change: Callable[[dict[str, Any], Case], Case] = lambda _, case: case
) -> Network:
    """`change` gets each region's keys and case, and returns the case to use."""
    system: dict[str, Any]
    if path.suffix == ".toml":
        system = tomllib.loads(path.read_text())
    else:
        system = {"base_mva": read_case(path)[0], "region": [{"name": "", "case": path.name}]}
    base, ties = system.get("base_mva", 100.0), system.get("tie", [])
    replaced = {tie["to"] for tie in ties if tie.get("replaces_slack")}
    number: dict[str, int] = {}
    owner: dict[str, list[float]] = {}
    branches: list[list[Any]] = []
    buses, gens, costs, owners, ramps, storage = [], [], [], [], [], []
    for region in system["region"]:
        case_base, tables = read_case(path.parent / region["case"])
        name, tables = region["name"], change(region, tables)
        owner[name] = [region.get("loss_weight", 0.0), region.get("flow_limit") == "current"]
        bus = tables["bus"][tables["bus"][:, BUS_TYPE] != ISOLATED, :13]
        bus[:, [PD, QD]] *= region.get("load_scale", 1.0)
        widest = bus[:, VMIN].min(), bus[:, VMAX].max()
        for row in bus:
            key = f"{name}:{row[BUS_ID]:.0f}"
            number[key] = len(number)
            if key in replaced and row[VMIN] == row[VMAX]:
                row[[VMIN, VMAX]] = widest
        buses.append(bus)
        for row, cost in zip(tables["gen"], tables["gencost"], strict=True):
            key = f"{name}:{row[GEN_BUS]:.0f}"
            if row[GEN_STATUS] > 0 and key in number and key not in replaced:
                gens.append([number[key], *row[1:10]])
                costs.append(region.get("generation_weight", 1.0) * cost[[6, 5, 4]])
                ramps.append(row[RAMP_30] if len(row) > RAMP_30 else 0.0)
        for row in tables.get("storage", []):
            if row[STORAGE_STATUS] > 0:
                keeps = region.get("storage_end", "initial") == "initial"
                at = number[f"{name}:{row[STORAGE_BUS]:.0f}"]
                storage.append([at, *row[1:STORAGE_STATUS], keeps])
        for row in tables["branch"][tables["branch"][:, STATUS] > 0, :13]:
            ends = [number.get(f"{name}:{end:.0f}") for end in row[[FROM, TO]]]
            if None not in ends:
                row[[R, X]] *= base / case_base
                row[CHARGING] *= case_base / base
                branches.append([*ends, *row[2:]])
                owners.append(owner[name])
    for tie in ties:
        if tie.keys() & {"g", "g_from", "b_from", "g_to", "b_to"}:
            raise ValueError(f"{path}: a tie's shunts are read here only as `b`")
        line = [number[tie["from"]], number[tie["to"]], *[0.0] * 11]
        for key, column in TIE_COLUMNS.items():
            line[column] = tie.get(key, 0.0)
        branches.append(line)
        owners.append(owner[tie["to"].rpartition(":")[0]])
    parts = (np.vstack(buses), gens, costs, branches, owners, ramps, storage)
    return Network(base, *(np.array(part, dtype=float) for part in parts))
