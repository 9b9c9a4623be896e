"""Runs tieline and IPOPT in turn on the same systems, and prints medians, ratios and peak memory.

needs: a release build of tieline, and `pip install casadi numpy`
"""

import argparse
import json
import sys
import tempfile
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
LONG_SECONDS = 3.0
"""A run that takes longer is repeated at most three times."""


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def race(solve: list[str], system: Path, ways: dict[str, list[str]], repeats: int) -> None:
    peer = [sys.executable, str(HERE / "ipopt_peer.py"), str(system)]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pglib", type=Path, help="the folder of PGLib-OPF's typical cases")
    parser.add_argument("--tieline", default=str(HERE.parent / "target/release/tieline"))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", default="", help="run only the systems whose name holds this")
    options = parser.parse_args()
    solve = [options.tieline, "solve", "--json", "--no-fallback"]
    work = [(EXAMPLES / f"itd-{size}.toml", WAYS) for size in ("84", "778", "1132", "large")]
    work += [
        (options.pglib / f"pglib_opf_case{size}_pegase.m", CENTRAL) for size in (1354, 2869, 9241)
    ]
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
    for system, ways in work:
        if options.only in system.name:
            race(solve, system, ways, options.repeats)
    if options.only in "growth":
        growth(solve)


if __name__ == "__main__":
    main()
