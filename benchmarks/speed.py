"""Runs tieline and IPOPT in turn on the same systems, and prints medians, ratios and peak memory.

needs: a release build of tieline, and `pip install casadi numpy`
"""

import argparse
import itertools
import json
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from measure import timed, watched

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent / "examples"
CENTRAL = {"central": ["--method", "central"]}
WAYS = {"gRPC": [], "memory": ["--transport", "memory"], **CENTRAL}
FEEDER_SHARE = 0.02
"""About what the feeders of itd-large draw, over the load of the grid above them."""
LARGEST_GAP = 1e-7
"""How far from IPOPT's cost ours may be, on either side, as a share of it."""
DAYS = [EXAMPLES / "day-84.toml", EXAMPLES / "day-1132.toml"]
LENGTHS = (24, 240)
"""The numbers of periods whose time and memory are compared."""
LONG_SECONDS = 3.0
"""A run that takes longer is repeated at most three times."""


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def race_heading() -> None:
    heading(
        "system",
        "way",
        "iterations",
        "gap",
        "seconds",
        "IPOPT",
        "ratio",
        "critical path",
        "whole command",
        "MB sent",
        "MB",
        "MB, agents",
        "MB, IPOPT",
    )


def race(
    solve: list[str], system: Path, ways: dict[str, list[str]], repeats: int, script: str
) -> None:
    peer = [sys.executable, str(HERE / script), str(system)]
    first, peer_memory = watched(peer, pause=0.1)
    repeats = min(repeats, 3) if first.median("seconds") > LONG_SECONDS else repeats
    theirs = timed([*peer, str(repeats)])
    for way, flags in ways.items():
        command = [*solve, str(system), *flags]
        ours, (_, memory) = timed(command, repeats), watched(command)
        gap = ours.median("objective") / theirs.median("objective") - 1
        if not abs(gap) <= LARGEST_GAP:
            raise RuntimeError(f"{system.name}, {way}: the cost is {gap:+.1e} from IPOPT's")
        seconds = ours.median("seconds")
        agents = sorted(memory.children.values())
        row(
            system.stem.removeprefix("pglib_opf_case"),
            way,
            f"{ours.median('iterations'):.0f}",
            f"{gap:.0e}",
            f"{seconds:.3f}",
            f"{theirs.median('seconds'):.3f}",
            f"{seconds / theirs.median('seconds'):.2f}",
            f"{ours.median('cpu_seconds', 'critical_path'):.3f}",
            f"{ours.median('wall'):.2f}",
            f"{ours.median('bytes') / 1e6:.2f}" if way == "gRPC" else "",
            f"{memory.parent:.0f}",
            f"{agents[0]:.0f} to {agents[-2]:.0f}, {agents[-1]:.0f}" if len(agents) > 1 else "",
            f"{peer_memory.parent:.0f}",
        )


def hub_with(copies: int, folder: Path) -> Path:
    """itd-large with each feeder so many times at its bus. The grid above gives up the added load."""
    system = tomllib.loads((EXAMPLES / "itd-large.toml").read_text())
    hub, *feeders = ({**each, "case": str(EXAMPLES / each["case"])} for each in system["region"])
    hub["load_scale"] *= 1 - FEEDER_SHARE * (copies - 1)
    regions, ties = [hub], []
    for copy in range(copies):
        regions += [{**feeder, "name": f"{copy}-{feeder['name']}"} for feeder in feeders]
        ties += [{**tie, "to": f"{copy}-{tie['to']}"} for tie in system["tie"]]
    lines = [f"base_mva = {system['base_mva']}"]
    for kind, tables in (("region", regions), ("tie", ties)):
        for table in tables:
            lines += [
                f"[[{kind}]]",
                *(
                    f"{key} = {json.dumps(value, ensure_ascii=False)}"
                    for key, value in table.items()
                ),
            ]
    path = folder / f"hub-{copies}.toml"
    path.write_text("\n".join(lines) + "\n")
    return path


def growth(solve: list[str]) -> None:
    heading("regions", "iterations", "round trips", "seconds", "against the first")
    with tempfile.TemporaryDirectory() as folder:
        first = None
        for copies in (1, 3, 10):
            runs = timed([*solve, str(hub_with(copies, Path(folder))), *WAYS["memory"]], 3)
            seconds = runs.median("seconds")
            first = first or seconds
            row(
                len(runs.results[0]["regions"]),
                f"{runs.median('iterations'):.0f}",
                f"{runs.median('round_trips'):.0f}",
                f"{seconds:.2f}",
                f"{seconds / first:.1f}",
            )


def lengths(solve: list[str], systems: list[Path], repeats: int) -> None:
    titles = ["seconds", "against the first", "MB in all", "against the first"]
    heading("system", "way", "periods", "iterations", *titles)
    for system, way in itertools.product(systems, ("gRPC", "memory")):
        first = None
        for periods in LENGTHS:
            command = [*solve, str(system), *WAYS[way], "--periods", str(periods)]
            runs, (_, memory) = timed(command, min(repeats, 3)), watched(command)
            seconds, peak = runs.median("seconds"), memory.parent + sum(memory.children.values())
            first = first or (seconds, peak)
            row(
                system.stem,
                way,
                periods,
                f"{runs.median('iterations'):.0f}",
                f"{seconds:.2f}",
                f"{seconds / first[0]:.1f}",
                f"{peak:.0f}",
                f"{peak / first[1]:.1f}",
            )


def alone(solve: list[str], systems: list[Path]) -> None:
    heading("system", "iterations", "objective", "seconds", "critical path", "whole command", "MB")
    for system in systems:
        started = time.perf_counter()
        run, memory = watched([*solve, str(system), *WAYS["memory"]], pause=0.05)
        row(
            system.stem,
            f"{run.median('iterations'):.0f}",
            f"{run.median('objective'):.4f}",
            f"{run.median('seconds'):.1f}",
            f"{run.median('cpu_seconds', 'critical_path'):.1f}",
            f"{time.perf_counter() - started:.1f}",
            f"{memory.parent:.0f}",
        )


def instants(solve: list[str], options: argparse.Namespace) -> None:
    work = [(EXAMPLES / f"itd-{size}.toml", WAYS) for size in ("84", "778", "1132", "large")]
    work += [
        (options.pglib / f"pglib_opf_case{size}_pegase.m", CENTRAL) for size in (1354, 2869, 9241)
    ]
    race_heading()
    for system, ways in work:
        if options.only in system.name:
            race(solve, system, ways, options.repeats, "ipopt_peer.py")
    if options.only in "growth":
        growth(solve)


def horizons(solve: list[str], options: argparse.Namespace) -> None:
    def chosen(systems: list[Path]) -> list[Path]:
        return [system for system in systems if options.only in str(system)]

    if days := chosen(DAYS + options.day):
        race_heading()
        for system in days:
            race(solve, system, WAYS, options.repeats, "ipopt_horizon_peer.py")
    if long := chosen(options.long):
        lengths(solve, long, options.repeats)
    if large := chosen(options.large):
        alone(solve, large)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    part = parser.add_mutually_exclusive_group(required=True)
    part.add_argument("pglib", type=Path, nargs="?", help="the folder of PGLib-OPF's typical cases")
    part.add_argument("--horizons", action="store_true", help="run only the horizons")
    for flag, meaning in (
        ("--day", "a further system with a horizon, to run against IPOPT"),
        (
            "--long",
            f"a system to solve over {LENGTHS[0]} and over {LENGTHS[1]} periods, as day-778",
        ),
        ("--large", "a system to solve once, in memory and without IPOPT"),
    ):
        parser.add_argument(
            flag, type=Path, action="append", default=[], metavar="SYSTEM", help=meaning
        )
    parser.add_argument("--tieline", default=str(HERE.parent / "target/release/tieline"))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", default="", help="run only the systems whose name holds this")
    options = parser.parse_args()
    solve = [options.tieline, "solve", "--json", "--no-fallback"]
    if not options.horizons:
        instants(solve, options)
    horizons(solve, options)


if __name__ == "__main__":
    main()
