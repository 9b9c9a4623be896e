"""The peer: CasADi's IPOPT with MUMPS on the whole system in polar form, at a tolerance of 1e-8.

usage: ipopt_peer.py SYSTEM [REPEATS]

Prints one JSON line a solve. `seconds` is the solve alone, without building the model. The system
must be one island.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any, TypeAlias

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


def build(grid: net.Network, settings: dict[str, float]) -> tuple[Any, dict[str, net.Table]]:
    """The solver, and its arguments: bounds and a flat start."""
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
    arguments = {
        "x0": np.concatenate([np.zeros(len(bus)), np.ones(len(bus)), np.zeros(2 * len(gen))]),
        "lbx": np.concatenate(
            [-freedom, bus[:, net.VMIN], gen[:, net.PMIN] / base, gen[:, net.QMIN] / base]
        ),
        "ubx": np.concatenate(
            [freedom, bus[:, net.VMAX], gen[:, net.PMAX] / base, gen[:, net.QMAX] / base]
        ),
    }
    for name, side in (("lbg", 1), ("ubg", 2)):
        arguments[name] = np.concatenate(
            [np.broadcast_to(each[side], each[0].numel()) for each in constraints]
        )
    problem = {
        "x": casadi.vertcat(angle, magnitude, *outputs),
        "f": cost,
        "g": casadi.vertcat(*(each[0] for each in constraints)),
    }
    return ipopt(problem, settings), arguments


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    solver, arguments = build(net.read_system(Path(sys.argv[1])), SETTINGS)
    for _ in range(int(sys.argv[2]) if sys.argv[2:] else 1):
        started = time.perf_counter()
        objective = float(solver(**arguments)["f"])
        seconds, stats = time.perf_counter() - started, solver.stats()
        status = "converged" if stats["success"] else stats["return_status"]
        print(
            json.dumps(
                {
                    "status": status,
                    "objective": objective,
                    "iterations": stats["iter_count"],
                    "seconds": seconds,
                }
            )
        )


if __name__ == "__main__":
    main()
