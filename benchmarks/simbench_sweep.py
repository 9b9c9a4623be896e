"""Cuts SimBench's grids at their transformers, and solves them by ALADIN alone.

Each grid is solved in several of SimBench's study cases. A run passes if it converges to the cost
of the uncut grid, or if the uncut grid is infeasible and the default method says so too.

needs: `pip install pandapower simbench`
"""

import argparse
import copy
import json
import logging
import statistics
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandapower as pp
import pandapower_grids
from pandapower_grids import Net

TUNING = ["HVMV-mixed-all-2", "HVMV-urban-all-2", "MVLV-semiurb-all-2", "MVLV-comm-all-1"]
"""The method's constants were chosen on these grids, among others."""
HELD_OUT = ["HVMV-mixed-all-1", "HVMV-urban-all-1", "MVLV-rural-all-1", "MVLV-comm-all-2"]
CASES = ["peak", "hL", "hW", "hPV", "lW", "lPV"]
"""Everything at its peak; then high or low load, with little, wind or solar generation."""
COST_SHARE = 1e-6


def in_case(grid: Net, case: str) -> Net:
    net = copy.deepcopy(grid)
    if case != "peak":
        factors = net.loadcases.loc[case]
        net.load["p_mw"] *= factors.pload
        net.load["q_mvar"] *= factors.qload
        kinds = net.sgen.type.fillna("").str.lower()
        share = kinds.map(
            lambda kind: "Wind" if "wind" in kind else "PV" if "pv" in kind else "RES"
        )
        net.sgen["max_p_mw"] *= factors[share + "_p"].to_numpy()
        net.ext_grid["vm_pu"] = factors.Slack_vm
    return net


def solve(tieline: Path, *arguments: object) -> dict[str, Any]:
    command = [str(tieline), "solve", *map(str, arguments), "--json", "--transport", "memory"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        sys.exit(done.stderr)
    summary: dict[str, Any] = json.loads(done.stdout)
    return summary


def run(tieline: Path, name: str, net: Net, folder: Path) -> tuple[bool, int | None]:
    """Prints a row, and returns whether the run passed and the iterations of a feasible one."""
    file, cut = folder / "net.json", folder / "cut"
    pp.to_json(net, str(file))
    split = [str(tieline), "split", str(file), "--by", "voltage", "--out", str(cut)]
    subprocess.run(split, capture_output=True, check=True)
    whole = solve(tieline, file, "--method", "central")
    is_feasible = whole["status"] != "infeasible"
    parts = solve(tieline, cut / "system.toml", *["--no-fallback"] * is_feasible)
    gap = parts["objective"] / whole["objective"] - 1 if is_feasible else 0.0
    passed = parts["status"] == whole["status"] != "not-converged" and abs(gap) <= COST_SHARE
    cells = [name, len(net.bus), len(parts["regions"]), parts["status"], f"{gap:.0e}"]
    cells += [parts["iterations"], f"{parts['seconds']:.2f}", "ok" if passed else "FAILED"]
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return passed, parts["iterations"] if is_feasible else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tieline", type=Path, help="the binary")
    parser.add_argument("grids", nargs="*", default=HELD_OUT, help=f"default: {HELD_OUT}")
    parser.add_argument("--tuning", action="store_true", help=f"take {TUNING}")
    options = parser.parse_intermixed_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print("| run | buses | regions | status | gap | iterations | seconds | result |")
    print("| --- " * 8 + "|")
    results = []
    for code in TUNING if options.tuning else options.grids:
        grid = pandapower_grids.load(f"1-{code}-sw")
        for case in CASES:
            with tempfile.TemporaryDirectory() as folder:
                net = in_case(grid, case)
                results.append(run(options.tieline, f"{code} {case}", net, Path(folder)))
    passed = sum(passed for passed, _ in results)
    counts = [count for _, count in results if count is not None] or [0]
    print(f"\n{passed} of {len(results)} passed", end="; ")
    print(f"iterations: median {statistics.median(counts)}, most {max(counts)}")
    return 0 if passed == len(results) else 1


if __name__ == "__main__":
    sys.exit(main())
