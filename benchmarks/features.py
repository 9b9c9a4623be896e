"""Times each feature through the command, the library and Python, small and large, beside its peer.

Each time is from the input to the solution, by ALADIN alone and in memory. It exits with 1 if a run
does not converge.

needs: a release build of tieline and of tieline-bench, and `pip install . casadi pandapower numba`
"""

import argparse
import copy
import logging
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import pandapower as pp
import pandapower_grids
from days import write_day
from measure import timed
from speed import EXAMPLES, HERE, heading, row

import tieline

ROLL_STEPS = 6
DAY_SEEDS = range(100, 109)
"""Each kind of generated day at each price."""


def median_seconds(call: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    return statistics.median(once() for _ in range(repeats))


def in_python(system: Path, steps: int | None) -> None:
    solution = (
        tieline.roll(system, steps, no_fallback=True)
        if steps
        else tieline.solve(system, no_fallback=True)
    )
    if solution.status != "converged":
        raise RuntimeError(f"{system} is {solution.status} in Python")


def race(options: argparse.Namespace, feature: str, system: Path, peer: str) -> None:
    """The peer is a script of IPOPT's, or `central`. For a roll, it solves each step afresh."""
    steps = ROLL_STEPS if feature == "roll" else None
    flags = [str(system), *([f"--steps={steps}"] if steps else [])]
    command = [str(options.programs / "tieline"), "roll" if steps else "solve", *flags, "--json"]
    alone = ["--no-fallback", *([] if steps else ["--transport=memory"])]
    library = [str(options.programs / "tieline-bench"), "library", *flags]
    ours = timed([*command, *alone], options.repeats)
    times = [
        ours.median("wall"),
        timed(library, options.repeats).median("seconds"),
        median_seconds(lambda: in_python(system, steps), options.repeats),
    ]
    if peer == "central":
        theirs = timed([*command, "--method=central"], options.repeats).median("wall")
    else:
        theirs = timed([sys.executable, str(HERE / peer), str(system)]).median("seconds")
        theirs, peer = theirs * (steps or 1), "IPOPT"
    name = system.parent.name if system.stem == "system" else system.stem
    cells = (f"{seconds:.3f}" for seconds in times)
    row(feature, name, *cells, peer, f"{theirs:.3f}", f"{max(times) / theirs:.2f}")


def race_runopp(name: str, repeats: int) -> None:
    net = pandapower_grids.load(name)
    ours = median_seconds(lambda: tieline.runopp(copy.deepcopy(net)), repeats)
    theirs = median_seconds(lambda: pp.runopp(copy.deepcopy(net)), repeats)
    row(
        "runopp", name, "", "", f"{ours:.3f}", "pandapower", f"{theirs:.3f}", f"{ours / theirs:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=Path, default=HERE.parent / "target/release")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="run only the feature whose name holds this")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    heading("feature", "input", "command", "library", "Python", "peer", "its time", "worst ratio")
    for feature, names, peer in (
        ("instant", ("itd-84", "itd-large"), "ipopt_peer.py"),
        ("day", ("day-84", "day-1132"), "ipopt_horizon_peer.py"),
        ("roll", ("day-84", "day-1132"), "ipopt_horizon_peer.py"),
        ("risk", ("risk-feeders",), "central"),
    ):
        for name in names if options.only in feature else ():
            race(options, feature, EXAMPLES / f"{name}.toml", peer)
    with tempfile.TemporaryDirectory() as folder:
        for seed in DAY_SEEDS if options.only in "generated day" else ():
            system = write_day(str(options.programs / "tieline"), seed, Path(folder))
            race(options, "generated day", system, "central")
    for name in ("case30", "case1354pegase-unrated") if options.only in "runopp" else ():
        race_runopp(name, options.repeats)


if __name__ == "__main__":
    main()
