"""Measures a dispatch under risk: its premium, how often its limits break, and its effort.

It exits with 1 if a robust dispatch fails or breaks a limit too often, if ALADIN's cost is not the
central one, or if the time grows faster than the samples.
"""

import argparse
import json
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
COST_TOLERANCE = 1e-5
SAMPLES = (250, 1000, 4000, 16000)
MOST_GROWTH = 1.3
"""Of the time for each sample, from the fewest samples to the most."""


def run(program: Path, *words: object) -> dict[str, Any]:
    command = [str(program), *map(str, words), "--json"]
    return dict(json.loads(subprocess.run(command, capture_output=True, check=False).stdout))


def solve(program: Path, system: Path, *options: object) -> dict[str, Any]:
    return run(program, "solve", system, "--transport=memory", "--no-fallback", *options)


def variant(system: Path, text: str) -> Path:
    path = system.with_name("variant.toml")
    path.write_text(text)
    return path


def ambiguities(program: Path, system: Path, unseen: Path, out: Path) -> bool:
    text = system.read_text()
    texts = {"none": re.sub(r"(?m)^(\[risk\]|probability|errors).*$", "", text)}
    for name in ("normal", "wasserstein", "moments"):
        texts[name] = text.replace("[risk]", f'[risk]\nambiguity = "{name}"')
    print(
        "| margins | $/h | premium | most often broken | passes | iterations | round trips | gap |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    holds = True
    for name, own in texts.items():
        path = variant(system, own)
        found = solve(program, path, "--out", out)
        gap = abs(found["objective"] / solve(program, path, "--method=central")["objective"] - 1)
        replay = run(program, "replay", path, out, "--errors", unseen)
        worst = max([replay["without_power_flow"], *(own["share"] for own in replay["limits"])])
        risk = found.get("risk", {"premium": 0, "passes": 0})
        print(
            f"| {name} | {found['objective']:.1f} | {risk['premium']:.1f} | {worst:.1%} "
            f"| {risk['passes']} | {found['iterations']} | {found['round_trips']} | {gap:.0e} |"
        )
        holds &= found["status"] == "converged" and gap <= COST_TOLERANCE
        holds &= name in ("none", "normal") or worst <= risk["probability"]
    return holds


def growth(program: Path, system: Path) -> bool:
    """Draws more and more joint samples from the system's own, whose rows must be in one order."""
    regions = tomllib.loads(system.read_text())["region"]
    files = [system.parent / region["errors"] for region in regions if "errors" in region]
    tables = {path: path.read_text().splitlines() for path in files}
    print("\n| samples | iterations | seconds | MB sent |\n| --- | --- | --- | --- |")
    each, has_converged = [], True
    for count in SAMPLES:
        for path, (header, *rows) in tables.items():
            drawn = enumerate(random.Random(1).choices(rows, k=count), 1)
            path.write_text(
                "\n".join([header, *(f"{at},{row.split(',', 1)[1]}" for at, row in drawn)])
            )
        runs = [solve(program, system) for _ in range(3)]
        seconds = statistics.median(own["seconds"] for own in runs)
        print(
            f"| {count} | {runs[0]['iterations']} | {seconds:.2f} | {runs[0]['bytes'] / 1e6:.1f} |"
        )
        each.append(seconds / count)
        has_converged &= all(own["status"] == "converged" for own in runs)
    return has_converged and bool(each[-1] <= MOST_GROWTH * each[0])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", type=Path, default=ROOT / "examples/risk-feeders.toml")
    parser.add_argument("--unseen", type=Path, default=ROOT / "examples/errors/unseen")
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/tieline")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        site = Path(shutil.copytree(arguments.system.parent, Path(folder) / "site"))
        system, program = site / arguments.system.name, arguments.program.resolve()
        holds = ambiguities(program, system, arguments.unseen, Path(folder) / "out")
        return int(not (growth(program, system) and holds))


if __name__ == "__main__":
    sys.exit(main())
