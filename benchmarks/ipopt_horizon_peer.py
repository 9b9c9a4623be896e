"""The peer over a horizon: IPOPT on all periods at once, with storage and ramp limits.

usage: ipopt_horizon_peer.py SYSTEM [REPEATS]

Prints one JSON line a solve, as ipopt_peer.py does, with the mean cost in $/h. A storage unit that
charges and discharges at once gets a direction, and the problem is solved again. `seconds` and
`iterations` are those of the first solve alone, which favours the peer.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi
import network as net
import numpy as np
from ipopt_peer import SETTINGS, Model, Symbolic, Variable, formulate, solve
from numpy.typing import NDArray
from series import read_periods

ENERGY, CAPACITY, CHARGE, DISCHARGE, KEPT_IN, KEPT_OUT, RATING, QMIN, QMAX = range(3, 12)
LOSSES, KEEPS_ENERGY = slice(12, 16), 16
IDLE = 1e-4
"""The share of its rating below which a unit counts as not charging, or as not discharging."""


def with_converters(grid: net.Network) -> net.Network:
    """The network with a free generator for each storage unit, after its own."""
    stores = grid.storage
    if not len(stores):
        return grid
    if stores[:, LOSSES].any():
        raise ValueError("converters with losses are not modelled here")
    units = np.zeros((len(stores), grid.gen.shape[1]))
    units[:, [net.GEN_BUS, net.PMAX]] = stores[:, [net.STORAGE_BUS, DISCHARGE]]
    units[:, [net.PMIN, net.QMIN, net.QMAX]] = -stores[:, [CHARGE, QMAX, QMIN]]
    costs = np.pad(grid.costs, [(0, len(stores)), (0, 0)])
    return replace(grid, gen=np.vstack([grid.gen, units]), costs=costs)


def add_ramps(model: Model, grid: net.Network, hours: float, active: Symbolic) -> None:
    """`active` has a row for each generator and a column for each period."""
    for unit in np.flatnonzero(grid.ramps).tolist():
        most = grid.ramps[unit] * 2 * hours / grid.base_mva
        model.constraints.append((casadi.diff(active[unit, :], 1, 1).T, -most, most))


def add_store(
    model: Model, store: net.Table, base: float, hours: float, output: list[Symbolic]
) -> None:
    """Adds the charge, the discharge and the energy of a unit with this output, in that order."""
    (active, reactive), count = output, output[0].numel()
    charge, discharge, energy = (casadi.SX.sym(name, count) for name in "cde")
    initial, least = store[ENERGY] / base, np.zeros(count)
    least[-1] = initial * store[KEEPS_ENERGY]
    model.variables += [
        Variable(charge, 0.0, store[CHARGE] / base),
        Variable(discharge, 0.0, store[DISCHARGE] / base),
        Variable(energy, least, store[CAPACITY] / base, initial),
    ]
    stored = hours * (charge * store[KEPT_IN] - discharge / store[KEPT_OUT])
    model.constraints += [
        (active + charge - discharge, 0, 0),
        (casadi.diff(casadi.vertcat(initial, energy)) - stored, 0, 0),
    ]
    if 0 < store[RATING] < np.inf:
        loading = (active**2 + reactive**2) * (base / store[RATING]) ** 2
        model.constraints.append((loading, -np.inf, 1))


def build(grids: list[net.Network], hours: float) -> tuple[Model, NDArray[np.int64]]:
    """The problem, and the places among its variables of each charge and its discharge."""
    first, model = grids[0], Model([], [], 0)
    periods = [formulate(with_converters(grid)) for grid in grids]
    for period, _ in periods:
        model.variables += period.variables
        model.constraints += period.constraints
        model.cost += period.cost
    outputs = [casadi.horzcat(*(own[kind] for _, own in periods)) for kind in (0, 1)]
    if len(grids) > 1:
        add_ramps(model, first, hours, outputs[0])
    pairs = []
    for unit, store in enumerate(first.storage, len(first.gen)):
        at = sum(each.symbol.numel() for each in model.variables)
        add_store(model, store, first.base_mva, hours, [kind[unit, :].T for kind in outputs])
        pairs += [(at + period, at + len(grids) + period) for period in range(len(grids))]
    return model, np.array(pairs, dtype=int).reshape(-1, 2)


def solve_with_directions(
    solver: Symbolic, arguments: dict[str, net.Table], pairs: NDArray[np.int64]
) -> dict[str, Any]:
    upper, idle = arguments["ubx"].copy(), IDLE * arguments["ubx"][pairs].max(axis=1)
    figures, point = solve(solver, arguments)
    while figures["status"] == "converged":
        both = pairs[point[pairs].min(axis=1) > idle]
        if not len(both):
            break
        upper[both[np.arange(len(both)), point[both].argmin(axis=1)]] = 0
        again, point = solve(solver, {**arguments, "ubx": upper})
        figures |= {key: again[key] for key in ("status", "objective")}
    return figures


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    grids, hours = read_periods(Path(sys.argv[1]))
    model, pairs = build(grids, hours)
    solver, arguments = model.solver(SETTINGS), model.arguments()
    for _ in range(int(sys.argv[2]) if sys.argv[2:] else 1):
        figures = solve_with_directions(solver, arguments, pairs)
        print(json.dumps({**figures, "objective": figures["objective"] / len(grids)}))


if __name__ == "__main__":
    main()
