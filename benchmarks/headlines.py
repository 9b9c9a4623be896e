"""Checks every headline figure of the README, and exits with 1 if one does not hold.

Times differ between hosts, so the table's are held as ratios to IPOPT's in the same run.

needs: what features.py needs, and `pip install simbench`
"""

import argparse
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from measure import timed
from speed import EXAMPLES, HERE, LARGEST_GAP, heading, row

ROOM = 1.5
"""How many times the README's ratio a run may take."""
MILLION_SECONDS, MILLION_MB, MILLION_SEEDS = 300, 16_000, 3
TABLE_ROW = re.compile(
    r"^\| ([\w-]+) \|.*\| (\d+) \| ([\d.]+) \| ([\d.]+) \| [\d.]+ \|$", re.MULTILINE
)


def verdict(claim: str, found: str, holds: bool) -> bool:
    row(claim, found, "holds" if holds else "FAILS")
    return holds


def table(programs: Path) -> list[bool]:
    rows = TABLE_ROW.findall((HERE.parent / "README.md").read_text())
    verdicts = [verdict("The README has its table", f"{len(rows)} rows", bool(rows))]
    for name, iterations, seconds, ipopt in rows:
        system = str(EXAMPLES / f"{name}.toml")
        peer = HERE / ("ipopt_horizon_peer.py" if name.startswith("day") else "ipopt_peer.py")
        ours = timed([str(programs / "tieline"), "solve", system, "--json", "--no-fallback"], 5)
        theirs = timed([sys.executable, str(peer), system, "3"])
        gap, ratio = (ours.median(key) / theirs.median(key) for key in ("objective", "seconds"))
        stated = float(seconds) / float(ipopt)
        claim = f"{name}: {iterations} iterations, {stated:.2f} of IPOPT's time"
        found = f"{ours.median('iterations'):.0f}, {ratio:.2f}, cost {gap - 1:+.0e}"
        holds = ours.median("iterations") <= int(iterations) and ratio <= ROOM * stated
        verdicts.append(verdict(claim, found, holds and abs(gap - 1) <= LARGEST_GAP))
    return verdicts


def million(programs: Path) -> list[bool]:
    verdicts = []
    for seed in range(1, 1 + MILLION_SEEDS):
        flags = ["--systems=1", f"--first={seed}", "--buses=1000000", "--no-central"]
        command = [str(programs / "tieline-bench"), "generated", *flags]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        cells = re.search(r"([\d.]+) +\| +(\d+) +\| +ok", run.stdout)
        holds = cells is not None and float(cells[1]) <= MILLION_SECONDS
        holds = holds and cells is not None and int(cells[2]) <= MILLION_MB
        found = f"{cells[1]} s, {cells[2]} MB" if cells else "not converged"
        verdicts.append(verdict(f"A million buses, seed {seed}", found, holds))
    return verdicts


def passes(claim: str, *command: object) -> list[bool]:
    """For a benchmark that judges its own runs."""
    started = time.perf_counter()
    run = subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=False)
    found = f"exit {run.returncode} after {time.perf_counter() - started:.0f} s"
    return [verdict(claim, found, run.returncode == 0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pglib", type=Path, help="the folder of PGLib-OPF's typical cases")
    parser.add_argument("--programs", type=Path, default=HERE.parent / "target/release")
    parser.add_argument("--only", default="", help="run only the check whose name holds this")
    options = parser.parse_args()
    programs, python = options.programs, sys.executable
    bench, nets = programs / "tieline-bench", ("case1354pegase-unrated", "schutterwald")
    checks: dict[str, Callable[[], list[bool]]] = {
        "table": lambda: table(programs),
        "million": lambda: million(programs),
        "pglib": lambda: passes("All PGLib splits", bench, "pglib", options.pglib, "--sweeps=all"),
        "simbench": lambda: passes(
            "SimBench's grids", python, HERE / "simbench_sweep.py", programs / "tieline"
        ),
        "delay": lambda: passes("Network delay", bench, "delay"),
        "runopp": lambda: passes("runopp", python, HERE / "runopp.py", "--loose", *nets),
    }
    heading("claim", "found", "verdict")
    verdicts = [own for name, check in checks.items() if options.only in name for own in check()]
    sys.exit(0 if verdicts and all(verdicts) else 1)


if __name__ == "__main__":
    main()
