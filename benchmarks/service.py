"""Measures a receding horizon: warm steps against cold ones, and a service over many steps.

Linux only. It exits with 1 if a step fails, if a warm step's cost is not the cold one's, or if a
party's memory or descriptors grow.
"""

import argparse
import csv
import shutil
import statistics
import subprocess
import sys
import tempfile
import tomllib
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
COST_TOLERANCE = 1e-4
MOST_GROWTH = 1.1
"""Of a party's median memory, from the second tenth of the steps to the last."""


def roll(program: Path, system: Path, out: Path, options: list[str]) -> list[dict[str, str]]:
    command = [str(program), "roll", str(system), "--no-fallback", "--out", str(out), *options]
    subprocess.run(command, check=True, capture_output=True)
    with (out / "steps.csv").open(newline="") as file:
        return list(csv.DictReader(file))[1:]


def warm_against_cold(program: Path, steps: int, folder: Path) -> bool:
    print("| system | warm iterations | cold iterations | warm seconds | cold seconds | cost gap |")
    print("| --- | --- | --- | --- | --- | --- |")
    gaps = []
    for name in ("day-84", "day-1132"):
        system, count = EXAMPLES / f"{name}.toml", f"--steps={steps}"
        warm, cold = (roll(program, system, folder, [count, *way]) for way in ([], ["--cold"]))
        pairs = zip(warm, cold, strict=True)
        gaps.append(max(abs(float(a["objective"]) / float(b["objective"]) - 1) for a, b in pairs))
        medians = (
            f"{statistics.median(float(step[key]) for step in way):.3g}"
            for key in ("iterations", "seconds")
            for way in (warm, cold)
        )
        print(f"| {name} | {' | '.join(medians)} | {gaps[-1]:.0e} |", flush=True)
    return max(gaps) <= COST_TOLERANCE


def repeat_rows(path: Path, count: int, minutes: int) -> None:
    header, *rows = (line.split(",", 1) for line in path.read_text().splitlines())
    first, period = datetime.fromisoformat(rows[0][0]), timedelta(minutes=minutes)
    rows = [[(first + at * period).isoformat(), rows[at % len(rows)][1]] for at in range(count)]
    path.write_text("".join(f"{time},{values}\n" for time, values in [header, *rows]))


def footprint(pid: int) -> tuple[float, int]:
    """A process's resident size in MB, and its open descriptors."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    size = next(line.split()[1] for line in lines if line.startswith("VmRSS:"))
    return int(size) * 1024 / 1e6, len(list(Path(f"/proc/{pid}/fd").iterdir()))


def endure(program: Path, steps: int, folder: Path) -> bool:
    """Replays day-84 with its series repeated, and looks at each party after each step."""
    site = Path(shutil.copytree(EXAMPLES, folder / "examples"))
    system = tomllib.loads((site / "day-84.toml").read_text())
    horizon = system["horizon"]
    for series in {region["series"] for region in system["region"]}:
        repeat_rows(site / series, steps + horizon["periods"], horizon["minutes"])

    with ExitStack() as stack:

        def start(role: str, name: str, options: str, stream: int) -> subprocess.Popen[str]:
            words = f"{role} day-84.toml --serve --keep 5 --out {name} {options}".split()
            party = subprocess.Popen(
                [str(program), *words], cwd=site, stdout=stream, stderr=stream, text=True
            )
            stack.enter_context(party)
            stack.callback(party.kill)
            return party

        pace = "--listen 127.0.0.1:0 --every 0.01 --deadline 60 --no-fallback"
        hub = start("coordinator", "hub", pace, subprocess.PIPE)
        assert hub.stdout and hub.stderr
        address, parties = hub.stdout.readline().split()[-1], {"coordinator": hub}
        for name in (region["name"] for region in system["region"]):
            options = f"--region {name} --connect {address}"
            parties[name] = start("agent", name, options, subprocess.DEVNULL)
        samples, converged = [], 0
        for line in hub.stderr:
            if line.startswith("step "):
                converged += ": converged" in line
                samples.append({name: footprint(party.pid) for name, party in parties.items()})
                if len(samples) == steps:
                    break

    print(f"\n{converged} of {steps} steps converged\n")
    print("| party | MB, early | MB, late | descriptors, early | descriptors, late |")
    print("| --- | --- | --- | --- | --- |")
    tenth, is_flat = steps // 10, True
    for name in parties:
        early, late, opened, still_open = (
            statistics.median_low(sample[name][figure] for sample in part)
            for figure in (0, 1)
            for part in (samples[tenth : 2 * tenth], samples[-tenth:])
        )
        print(f"| {name} | {early:.1f} | {late:.1f} | {opened} | {still_open} |")
        is_flat &= late <= MOST_GROWTH * early and still_open <= opened
    return is_flat and converged == steps


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["roll", "endure"])
    parser.add_argument("--steps", type=int, help="24 for roll, and 1000 for endure")
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/tieline")
    arguments = parser.parse_args()
    run, steps = (warm_against_cold, 24) if arguments.benchmark == "roll" else (endure, 1000)
    if arguments.steps is not None and arguments.steps < 10:
        parser.error("--steps is at least 10")
    with tempfile.TemporaryDirectory() as folder:
        return int(not run(arguments.program.resolve(), arguments.steps or steps, Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
