"""Solves pandapower's and SimBench's grids from net.json, and checks the results by pandapower.

For each grid, the cost must be that of `runopp` wherever that converges, `runpp` at our set points
must give our voltages, and the grid cut at its transformers must have the same optimum. Some grids
are overloaded as they are shipped. They may be called infeasible if `runopp` finds nothing either.

needs: `pip install pandapower simbench`
"""

import argparse
import copy
import hashlib
import json
import logging
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandapower_grids
from pandapower_grids import Net

COST_SHARE = 1e-5
"""How far two costs may differ, as a share of the reference or of 1 $/h."""
VOLTAGE_PU = 1e-6
"""How far two complex voltages may differ."""
EXIT_INFEASIBLE = 3
TIGHT = {f"PDIPM_{name}TOL": 1e-9 for name in ("COST", "COMP")} | {"OPF_VIOLATION": 1e-8}
"""With its default tolerances, runopp's own error can be above COST_SHARE."""


class RunFailed(Exception):
    """tieline refused its input or did not converge."""


class Infeasible(RunFailed):
    """tieline found no feasible point."""


def run(tieline: Path, *arguments: object) -> None:
    done = subprocess.run([tieline, *map(str, arguments)], capture_output=True, check=False)
    if done.returncode != 0:
        failure = Infeasible if done.returncode == EXIT_INFEASIBLE else RunFailed
        raise failure(f"`{arguments[0]} {arguments[1]}` exits with {done.returncode}")


def solve(tieline: Path, case: Path, method: str, out: Path) -> float:
    run(tieline, "solve", case, "--method", method, "--out", out)
    return float(json.loads((out / "summary.json").read_text())["objective"])


def runopp_cost(net: Net) -> float | None:
    """runopp often fails across a vector group's phase shift, which has no effect on the cost."""
    net = copy.deepcopy(net)
    for table in (net.trafo, net.trafo3w):
        for column in table.filter(regex="^shift_.*degree$"):
            table[column] = table[column].where(table[column] % 30 != 0, 0.0)
    for tolerances in (TIGHT, {}):
        for start in ("pf", "flat"):
            attempt = copy.deepcopy(net)
            try:
                pp.runopp(attempt, init=start, numba=False, **tolerances)
            except pp.OPFNotConverged:
                continue
            return float(attempt.res_cost)
    return None


def reference_cost(net: Net, file: Path) -> float | None:
    """runopp's cost, which is kept beside the file."""
    problem = file.read_bytes() + repr((pp.__version__, TIGHT)).encode()
    kept = file.with_name(f"runopp-{hashlib.sha256(problem).hexdigest()[:16]}.json")
    if not kept.exists():
        kept.write_text(json.dumps(runopp_cost(net)))
    cost: float | None = json.loads(kept.read_text())
    return cost


def take_set_points(net: Net, result: dict[str, Any]) -> None:
    buses = {bus["id"]: bus for bus in result["buses"]}
    for quantity in ("p_mw", "q_mvar"):  # runopp holds a fixed sgen to its limits; runpp does not.
        limits = (net.sgen.get(f"{side}_{quantity}") for side in ("min", "max"))
        net.sgen[quantity] = net.sgen[quantity].clip(*limits)
    for unit in result["generators"]:
        table, bus = net[unit["table"]], buses[unit["bus"]]
        sign = -1 if unit["table"] in ("load", "storage") else 1
        values = {"p_mw": sign * unit["pg_mw"], "q_mvar": sign * unit["qg_mvar"], "scaling": 1.0}
        for column, value in (values | {"vm_pu": bus["vm"], "va_degree": bus["va_deg"]}).items():
            if column in table:
                table.at[unit["id"], column] = value
    # runpp has another law of a DC line's losses than runopp.
    net.dcline = net.dcline.iloc[:0]
    for line in result["dclines"]:
        pp.create_sgen(net, line["from"], -line["pf_mw"], line["qf_mvar"])
        pp.create_sgen(net, line["to"], line["pt_mw"], line["qt_mvar"])


def voltage_error(net: Net, result: dict[str, Any]) -> float:
    """The largest difference from runpp's voltages. It is infinite if that has other live buses."""
    net = copy.deepcopy(net)
    take_set_points(net, result)
    net.user_pf_options = {}
    pp.runpp(net, calculate_voltage_angles=True, voltage_depend_loads=False, numba=False)
    theirs = net.res_bus.dropna(subset="vm_pu")
    ours = {bus["id"]: bus for bus in result["buses"] if bus["id"] in net.bus.index}
    if set(ours) != set(theirs.index):
        return float("inf")
    vm, va = (np.array([ours[bus][key] for bus in theirs.index]) for key in ("vm", "va_deg"))
    turn = np.exp(1j * np.radians(va - theirs.va_degree.to_numpy()))
    return float(np.abs(vm * turn - theirs.vm_pu.to_numpy()).max())


def gap(cost: float, reference: float) -> float:
    return abs(cost - reference) / max(abs(reference), 1.0)


def check(name: str, options: argparse.Namespace) -> bool:
    folder = options.work / "-".join(Path(name).parts[-2:])
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / "net.json"
    net = pandapower_grids.load(name)
    if name.endswith(".json"):
        file.write_bytes(Path(name).read_bytes())
    else:
        pp.to_json(net, str(file))
    reference = reference_cost(net, file) if len(net.bus) <= options.runopp_buses else None
    cells = [name, str(len(net.bus)), "none" if reference is None else f"{reference:.6f}"]
    errors: list[tuple[float | None, float]] = []
    verdict = ""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch)
            cost = solve(options.tieline, file, "central", out / "whole")
            errors.append((None if reference is None else gap(cost, reference), COST_SHARE))
            [region] = (out / "whole" / "regions").glob("*.json")
            errors.append((voltage_error(net, json.loads(region.read_text())), VOLTAGE_PU))
            cut_gap = None
            if not options.no_cut:
                run(options.tieline, "split", file, "--by", "voltage", "--out", out / "cut")
                system = out / "cut" / "system.toml"
                cut_gap = gap(solve(options.tieline, system, options.method, out / "parts"), cost)
            errors.append((cut_gap, COST_SHARE))
    except (RunFailed, pp.LoadflowNotConverged) as failure:
        if isinstance(failure, Infeasible) and reference is None and not errors:
            print("| " + " | ".join([*cells, "", "", "", "infeasible"]) + " |", flush=True)
            return True
        verdict = f": {failure}"
    passed = not verdict and all(error is None or error <= most for error, most in errors)
    figures = ["" if error is None else f"{error:.0e}" for error, _ in errors]
    cells += [*figures, *[""] * (3 - len(figures)), "ok" if passed else f"FAILED{verdict}"]
    print("| " + " | ".join(cells) + " |", flush=True)
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tieline", type=Path, help="the binary")
    parser.add_argument(
        "grids",
        nargs="*",
        default=pandapower_grids.NAMES,
        help=f"SimBench codes, JSON files, or some of the default grids: {pandapower_grids.NAMES}",
    )
    parser.add_argument("--method", default="aladin-cor", help="the method for the cut system")
    parser.add_argument("--no-cut", action="store_true", help="skip the check of the cut system")
    parser.add_argument(
        "--runopp-buses", type=int, default=3000, help="the largest grid that runopp gets"
    )
    parser.add_argument(
        "--work",
        type=Path,
        default=Path(__file__).resolve().parent.parent / "target" / "pandapower",
        help="where the nets and runopp's costs are kept",
    )
    options = parser.parse_intermixed_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print("| grid | buses | runopp's cost | cost gap | voltage error | gap when cut | result |")
    print("| --- " * 7 + "|")
    passed = [check(name, options) for name in options.grids]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
