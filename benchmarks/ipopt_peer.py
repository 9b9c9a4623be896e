"""The peer: CasADi's IPOPT with MUMPS on the whole system in polar form, at a tolerance of 1e-8.

usage: ipopt_peer.py SYSTEM [REPEATS]

Prints one JSON line a solve. `seconds` is the solve alone, without building the model. The system
must be one island.
"""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import casadi
import network as net
import numpy as np

Symbolic: TypeAlias = Any
"""A matrix or expression of CasADi's."""
Constraint = tuple[Symbolic, Symbolic, Symbolic]
"""An expression with its lower and upper bound."""
SETTINGS = {
    "tol": 1e-8,
    "bound_relax_factor": 1e-10,
    # With these, IPOPT takes about a third less time than by default.
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


def ipopt(problem: dict[str, Symbolic], settings: dict[str, float]) -> Symbolic:
    """A solver that prints nothing."""
    quiet: dict[str, Any] = {**settings, "print_level": 0, "sb": "yes"}
    return casadi.nlpsol("peer", "ipopt", problem, {"print_time": False, "ipopt": quiet})


class Variable(NamedTuple):
    symbol: Symbolic
    lower: net.Table | float
    upper: net.Table | float
    start: net.Table | float = 0.0


@dataclass
class Model:
    variables: list[Variable]
    constraints: list[Constraint]
    cost: Symbolic

    def symbols(self) -> Symbolic:
        return casadi.vertcat(*(each.symbol for each in self.variables))

    def solver(self, settings: dict[str, float]) -> Symbolic:
        rows = casadi.vertcat(*(each[0] for each in self.constraints))
        return ipopt({"x": self.symbols(), "f": self.cost, "g": rows}, settings)

    def arguments(self) -> dict[str, net.Table]:
        """The bounds and the start."""
        lists: list[tuple[list[Any], list[str]]] = [
            (self.variables, ["lbx", "ubx", "x0"]),
            (self.constraints, ["lbg", "ubg"]),
        ]
        return {
            name: np.concatenate([np.broadcast_to(each[at], each[0].numel()) for each in entries])
            for entries, names in lists
            for at, name in enumerate(names, 1)
        }


def into_buses(buses: net.Table, count: int) -> Symbolic:
    """The matrix that adds each element's quantity to its bus."""
    return casadi.DM.triplet(
        buses.astype(int).tolist(),
        list(range(len(buses))),
        casadi.DM.ones(len(buses)),
        count,
        len(buses),
    )


def branch_flows(
    grid: net.Network, magnitude: Symbolic, angle: Symbolic
) -> list[tuple[Symbolic, Symbolic, Symbolic]]:
    """Active power, reactive power and squared voltage at the `from` ends, then at the `to` ends."""
    branch = grid.branch
    ends = [branch[:, column].astype(int).tolist() for column in (net.FROM, net.TO)]
    series = 1 / (branch[:, net.R] + 1j * branch[:, net.X])
    ratio = np.where(branch[:, net.RATIO] == 0, 1, branch[:, net.RATIO])
    own, mutual = series + 0.5j * branch[:, net.CHARGING], -series / ratio
    across = angle[ends[0]] - angle[ends[1]] - np.radians(branch[:, net.SHIFT])
    product = magnitude[ends[0]] * magnitude[ends[1]]
    cosine, sine = product * casadi.cos(across), product * casadi.sin(across)
    flows = []
    for buses, admittance, turned in ((ends[0], own / ratio**2, sine), (ends[1], own, -sine)):
        squared = magnitude[buses] ** 2
        active = squared * admittance.real + cosine * mutual.real + turned * mutual.imag
        reactive = turned * mutual.real - squared * admittance.imag - cosine * mutual.imag
        flows.append((active, reactive, squared))
    return flows


def branch_limits(
    grid: net.Network, flows: list[tuple[Symbolic, Symbolic, Symbolic]], angle: Symbolic
) -> list[Constraint]:
    limits: list[Constraint] = []
    if rated := np.flatnonzero(grid.branch[:, net.RATE]).tolist():
        rating, current = grid.branch[rated, net.RATE] / grid.base_mva, grid.owners[rated, 1]
        for active, reactive, squared in flows:
            loading = (active[rated] ** 2 + reactive[rated] ** 2) / rating**2
            limits.append((loading - squared[rated] * current, -np.inf, 1 - current))
    degrees = grid.branch[:, [net.ANGMIN, net.ANGMAX]]
    unlimited = (np.abs(degrees) >= 360) | (degrees == 0).all(axis=1, keepdims=True)
    bounds = np.where(unlimited, [-np.inf, np.inf], np.radians(degrees))
    if limited := np.flatnonzero(~unlimited.all(axis=1)).tolist():
        near, far = (grid.branch[limited, end].astype(int).tolist() for end in (net.FROM, net.TO))
        limits.append((angle[near] - angle[far], bounds[limited, 0], bounds[limited, 1]))
    return limits


def formulate(grid: net.Network) -> tuple[Model, list[Symbolic]]:
    """The problem with a flat start, and its generators' active and reactive outputs."""
    bus, gen, base = grid.bus, grid.gen, grid.base_mva
    angle, magnitude = (casadi.SX.sym(name, len(bus)) for name in ("angle", "magnitude"))
    outputs = [casadi.SX.sym(name, len(gen)) for name in ("active", "reactive")]
    flows = branch_flows(grid, magnitude, angle)
    at_from, at_to = (into_buses(grid.branch[:, end], len(bus)) for end in (net.FROM, net.TO))
    at_gen = into_buses(gen[:, net.GEN_BUS], len(bus))
    constraints: list[Constraint] = []
    for kind, (load, shunt) in enumerate(
        ((bus[:, net.PD], bus[:, net.GS]), (bus[:, net.QD], -bus[:, net.BS]))
    ):
        leaving = at_from @ flows[0][kind] + at_to @ flows[1][kind] + magnitude**2 * (shunt / base)
        constraints.append((leaving - at_gen @ outputs[kind] + load / base, 0, 0))
    constraints += branch_limits(grid, flows, angle)

    megawatts = base * outputs[0]
    cost = casadi.sum1(
        (megawatts * grid.costs[:, 2] + grid.costs[:, 1]) * megawatts + grid.costs[:, 0]
    )
    cost += casadi.sum1((flows[0][0] + flows[1][0]) * (base * grid.owners[:, 0]))
    freedom = np.full(len(bus), np.inf)
    freedom[np.argmax(bus[:, net.BUS_TYPE] == net.REFERENCE)] = 0
    variables = [
        Variable(angle, -freedom, freedom),
        Variable(magnitude, bus[:, net.VMIN], bus[:, net.VMAX], 1.0),
        Variable(outputs[0], gen[:, net.PMIN] / base, gen[:, net.PMAX] / base),
        Variable(outputs[1], gen[:, net.QMIN] / base, gen[:, net.QMAX] / base),
    ]
    return Model(variables, constraints, cost), outputs


def build(grid: net.Network, settings: dict[str, float]) -> tuple[Any, dict[str, net.Table]]:
    """The solver of a network without storage, and its arguments."""
    if len(grid.storage):
        raise ValueError("storage is modelled only over a horizon, by ipopt_horizon_peer.py")
    model, _ = formulate(grid)
    return model.solver(settings), model.arguments()


def solve(solver: Symbolic, arguments: dict[str, net.Table]) -> tuple[dict[str, Any], net.Table]:
    """The figures of one solve, and its point."""
    started = time.perf_counter()
    found = solver(**arguments)
    seconds, stats = time.perf_counter() - started, solver.stats()
    figures = {
        "status": "converged" if stats["success"] else stats["return_status"],
        "objective": float(found["f"]),
        "iterations": stats["iter_count"],
        "seconds": seconds,
    }
    return figures, found["x"].full().ravel()


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    solver, arguments = build(net.read_system(Path(sys.argv[1])), SETTINGS)
    for _ in range(int(sys.argv[2]) if sys.argv[2:] else 1):
        print(json.dumps(solve(solver, arguments)[0]))


if __name__ == "__main__":
    main()
