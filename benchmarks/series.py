"""Reads a system with a `[horizon]` into a network for each period.

It covers series of plain CSV that set loads and the limits and prices of generators by number, and
refuses any other column.
"""

import csv
import tomllib
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import network as net

LINEAR_COST = 5
"""The column of `gencost` for a quadratic cost's price."""


@cache
def read_rows(path: Path, start: datetime | None) -> list[dict[str, str]]:
    """The rows from `start` on."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    times = [row.pop("time") for row in rows]
    return rows[list(map(datetime.fromisoformat, times)).index(start) :] if start else rows


def with_row(case: net.Case, row: dict[str, str]) -> net.Case:
    case = {name: table.copy() for name, table in case.items()}
    case["bus"][:, [net.PD, net.QD]] *= float(row.get("load", 1))
    for column in row.keys() - {"load"}:
        table, number, field = column.split(":")
        value = float(row[column])
        if table == "bus" and field in ("pd", "qd"):
            at = case["bus"][:, net.BUS_ID].tolist().index(int(number))
            case["bus"][at, net.PD if field == "pd" else net.QD] = value
        elif table == "gen" and field in ("pmin", "pmax"):
            case["gen"][int(number) - 1, net.PMIN if field == "pmin" else net.PMAX] = value
        elif table == "gen" and field == "price":
            case["gencost"][int(number) - 1, LINEAR_COST] += value
        else:
            raise ValueError(f"the column {column} is not read here")
    return case


def read_periods(path: Path) -> tuple[list[net.Network], float]:
    """The networks, and the length of a period in hours."""
    horizon = tomllib.loads(path.read_text())["horizon"]

    def change(period: int, region: dict[str, Any], case: net.Case) -> net.Case:
        if "series" not in region:
            return case
        rows = read_rows(path.parent / region["series"], horizon.get("start"))
        return with_row(case, rows[period])

    periods = range(horizon["periods"])
    grids = [net.read_system(path, partial(change, period)) for period in periods]
    return grids, horizon["minutes"] / 60
