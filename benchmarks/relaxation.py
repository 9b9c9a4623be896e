"""Solves the second-order cone relaxation of PGLib-OPF's cases with IPOPT, and prints CSV.

`optimum` is the reference for tieline's lower bound. The two gaps, in percent, are those of IPOPT
at a tolerance of 1e-6 and of that optimum. The first is what PGLib-OPF publishes, rounded up.

needs: `pip install casadi numpy`
"""

import argparse
import re
from pathlib import Path
from typing import Any

import casadi
import ipopt_peer
import network as net
import numpy as np
from ipopt_peer import Symbolic

MAX_BUSES = 300
COARSE = {"tol": 1e-6}
FINE = {"tol": 1e-9, "bound_relax_factor": 1e-12}


class Relaxation:
    """The problem in the squares `w` of the voltages and their products `real + j imaginary`.

    It shares no code and no choice of variables with tieline's own relaxation.
    """

    def __init__(self, grid: net.Network) -> None:
        self.grid = grid
        self.variables: list[tuple[Symbolic, float, float, float]] = []
        self.rows: list[tuple[Symbolic, float, float]] = []
        self.products: dict[tuple[int, int], tuple[Symbolic, Symbolic]] = {}
        self.w = [self.variable(bus[net.VMIN] ** 2, bus[net.VMAX] ** 2, 1.0) for bus in grid.bus]
        self.drawn = [
            [(bus[load] + sign * bus[shunt] * w) / grid.base_mva for bus, w in self.buses()]
            for load, shunt, sign in ((net.PD, net.GS, 1), (net.QD, net.BS, -1))
        ]
        self.cost = sum(map(self.add_generator, grid.gen, grid.costs))
        for branch in grid.branch:
            self.add_branch(branch)
        self.rows += [(balance, 0, 0) for balances in self.drawn for balance in balances]

    def buses(self) -> list[tuple[net.Table, Symbolic]]:
        return list(zip(self.grid.bus, self.w, strict=True))

    def variable(self, lower: float, upper: float, start: float = 0.0) -> Symbolic:
        self.variables.append((casadi.SX.sym("x"), lower, upper, start))
        return self.variables[-1][0]

    def add_generator(self, gen: net.Table, costs: net.Table) -> Symbolic:
        """Returns its cost."""
        base, bus = self.grid.base_mva, int(gen[net.GEN_BUS])
        active = self.variable(gen[net.PMIN] / base, gen[net.PMAX] / base)
        self.drawn[0][bus] -= active
        self.drawn[1][bus] -= self.variable(gen[net.QMIN] / base, gen[net.QMAX] / base)
        return costs[0] + costs[1] * base * active + costs[2] * (base * active) ** 2

    def product(self, near: int, far: int, low: float, high: float) -> tuple[Symbolic, Symbolic]:
        """Parallel branches share one, and in PGLib-OPF their angle limits too."""
        if (far, near) in self.products:
            real, imaginary = self.products[far, near]
            return real, -imaginary
        if (near, far) in self.products:
            return self.products[near, far]
        bands = self.grid.bus[[near, far]][:, [net.VMIN, net.VMAX]]
        (shortest, longest), sums = bands.prod(axis=0), bands.sum(axis=1)
        real = self.variable(shortest * np.cos(max(-low, high)), longest, 1.0)
        imaginary = self.variable(longest * np.sin(low), longest * np.sin(high))
        self.rows += [
            (real**2 + imaginary**2 - self.w[near] * self.w[far], -np.inf, 0),
            (imaginary - np.tan(high) * real, -np.inf, 0),
            (imaginary - np.tan(low) * real, 0, np.inf),
        ]
        middle, cosine = (low + high) / 2, np.cos((high - low) / 2)
        along = sums.prod() * (np.cos(middle) * real + np.sin(middle) * imaginary)
        for side, level in enumerate((shortest, -longest)):
            ends = bands[1, side] * sums[1] * self.w[near] + bands[0, side] * sums[0] * self.w[far]
            self.rows.append((along - cosine * ends, cosine * level * (longest - shortest), np.inf))
        self.products[near, far] = real, imaginary
        return real, imaginary

    def add_branch(self, branch: net.Table) -> None:
        near, far = int(branch[net.FROM]), int(branch[net.TO])
        low, high = np.radians(branch[[net.ANGMIN, net.ANGMAX]])
        if not -np.pi / 2 < low < 0 < high < np.pi / 2:
            raise ValueError("only angle limits on both sides of 0, within 90 degrees, are read")
        real, imaginary = self.product(near, far, low, high)
        series = np.conj(1 / (branch[net.R] + 1j * branch[net.X]))
        turns = (branch[net.RATIO] or 1) * np.exp(1j * np.radians(branch[net.SHIFT]))
        shunted = series - 0.5j * branch[net.CHARGING]
        rating = branch[net.RATE] / self.grid.base_mva or np.inf
        for bus, own, mutual, turned in (
            (near, shunted / abs(turns) ** 2, -series / turns, imaginary),
            (far, shunted, -series / np.conj(turns), -imaginary),
        ):
            p, q = self.variable(-rating, rating), self.variable(-rating, rating)
            self.rows += [
                (own.real * self.w[bus] + mutual.real * real - mutual.imag * turned - p, 0, 0),
                (own.imag * self.w[bus] + mutual.imag * real + mutual.real * turned - q, 0, 0),
                (p**2 + q**2, -np.inf, rating**2),
            ]
            self.drawn[0][bus] += p
            self.drawn[1][bus] += q

    def build(self, settings: dict[str, float]) -> tuple[Any, dict[str, Any]]:
        x, lbx, ubx, x0 = zip(*self.variables, strict=True)
        g, lbg, ubg = zip(*self.rows, strict=True)
        problem = {"x": casadi.vertcat(*x), "f": self.cost, "g": casadi.vertcat(*g)}
        arguments = {"x0": x0, "lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": ubg}
        return ipopt_peer.ipopt(problem, settings), arguments


def optimum(solver: Symbolic, arguments: dict[str, Any]) -> float:
    objective = float(solver(**arguments)["f"])
    if not solver.stats()["success"]:
        raise RuntimeError(f"IPOPT ended with {solver.stats()['return_status']}")
    return objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pglib", type=Path, help="the folder of PGLib-OPF that holds BASELINE.md")
    parser.add_argument("--only", default="", help="run only the cases whose name holds this")
    options = parser.parse_args()
    cases = [
        (int(found[2]), found[1], path)
        for path in options.pglib.rglob("*.m")
        if (found := re.fullmatch(r"pglib_opf_case((\d+)\w*)", path.stem))
    ]
    print("case,optimum,coarse_gap,gap")
    for buses, name, path in sorted(cases):
        if buses > MAX_BUSES or options.only not in name:
            continue
        grid = net.read_system(path)
        relaxation = Relaxation(grid)
        coarse, fine = (optimum(*relaxation.build(settings)) for settings in (COARSE, FINE))
        coarse_cost, cost = (
            optimum(*ipopt_peer.build(grid, settings)) for settings in (COARSE, ipopt_peer.SETTINGS)
        )
        gaps = 100 * (1 - coarse / coarse_cost), 100 * (1 - fine / cost)
        print(f"{name},{fine:.8e},{gaps[0]:.4f},{gaps[1]:.4f}", flush=True)


if __name__ == "__main__":
    main()
