"""Builds the released commit, and pairs its coordinator and its agents with today's.

usage: released.py TODAYS_BINARY
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

RELEASE = "c2ff1445b33b3aa71178219746586afcf1f0fe52"
ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
SOURCE = TARGET / "released"
STORED = ROOT / "tests/release/v1"
PATIENCE_SECONDS = 300
LARGEST_GAP = 1e-7
"""How far a cost or a bound may be from that of the release alone, as a share of it."""
MOST_SLOWDOWN = 1.5
"""The most iterations, over those of the release alone. Today's parties have other constants."""


@dataclass
class Run:
    system: Path
    flags: str
    exit_code: int = 0


STAR = SOURCE / "examples/itd-84.toml"
RUNS = [
    *(
        Run(STAR, f"--method {method} --form {form}")
        for method in ("aladin-cor", "aladin-std")
        for form in ("condensed", "active-set")
    ),
    *(Run(STAR, f"--method {method}") for method in ("interior-point", "admm", "dcc")),
    Run(STAR, "--certify"),
    # This one has a loop of ties, and lists certificates.
    Run(STORED / "system.toml", "--certify"),
    Run(STORED / "overloaded.toml", "--method interior-point", exit_code=3),
]


def require(holds: bool, error: str) -> None:
    if not holds:
        sys.exit(f"error: {error}")


def has_history() -> bool:
    command = ["git", "-C", str(ROOT), "cat-file", "-e", f"{RELEASE}^{{commit}}"]
    found = shutil.which("git") is not None
    return found and subprocess.run(command, capture_output=True, check=False).returncode == 0


def replace(path: Path, old: str, new: str) -> None:
    path.write_text(path.read_text().replace(old, new))


def build_release() -> Path:
    """Runs the stored program against the released library, and returns the released binary.

    The build shares today's target folder, and so its compiled dependencies. Cargo tells crates
    apart by their path in the workspace and binaries by their name, so both are changed first.
    """
    shutil.rmtree(SOURCE, ignore_errors=True)
    SOURCE.mkdir(parents=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
    subprocess.run(["tar", "-x", "-C", SOURCE], input=archive, check=True)
    crate = (SOURCE / "crates").rename(SOURCE / "released-crates") / "tieline"
    replace(SOURCE / "Cargo.toml", '"crates/', '"released-crates/')
    replace(crate / "Cargo.toml", 'default-run = "tieline"', "")
    (crate / "src/bin").mkdir()
    (crate / "src/main.rs").rename(crate / "src/bin/tieline-released.rs")
    shutil.copytree(STORED, SOURCE / STORED.relative_to(ROOT))
    shutil.copy2(STORED / "library.rs", crate / "tests")
    cargo = ["cargo", "test", "--locked", "--workspace", "--test", "library"]
    subprocess.run([*cargo, "--target-dir", TARGET], cwd=SOURCE, check=True)
    return TARGET / "debug/tieline-released"


def solve(run: Run, coordinator: Path, agents: list[Path]) -> dict[str, Any]:
    """Returns the summary. The regions take the binaries in `agents` by turns."""
    system = tomllib.loads(run.system.read_text())
    with ExitStack() as stack:
        out = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        log = stack.enter_context((out / "log").open("a"))

        def start(binary: Path, role: str, name: str, flags: str) -> subprocess.Popen[str]:
            command: list[str | Path] = [binary, role, run.system, "--out", out, *flags.split()]
            if "coordinator" in system:
                command += ["--key", run.system.parent / f"keys/{name}.key"]
            party = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
            stack.enter_context(party)
            stack.callback(party.kill)
            return party

        flags = f"--listen 127.0.0.1:0 --no-fallback {run.flags}"
        parties = [start(coordinator, "coordinator", "coordinator", flags)]
        assert parties[0].stdout is not None
        address = parties[0].stdout.readline().removeprefix("listening on ")
        for index, region in enumerate(system["region"]):
            flags = f"--region {region['name']} --connect {address} --allow-active-set"
            parties.append(start(agents[index % len(agents)], "agent", region["name"], flags))
        for party in parties:
            party.communicate(timeout=PATIENCE_SECONDS)
        codes = [party.returncode for party in parties]
        printed = (out / "log").read_text()
        require(set(codes) == {run.exit_code}, f"{run} ended with {codes}:\n{printed}")
        summary: dict[str, Any] = json.loads((out / "summary.json").read_text())
        return summary


def pair(run: Run, released: Path, today: Path) -> None:
    label = f"{run.system.name} {run.flags}"
    alone = solve(run, released, [released])
    keys = ["objective", "lower_bound"] if "--certify" in run.flags else ["objective"]
    for parties, coordinator, agents in (
        ("released agents", today, [released]),
        ("a released coordinator", released, [today]),
        ("mixed agents", today, [released, today]),
        ("a released coordinator and mixed agents", released, [today, released]),
    ):
        summary = solve(run, coordinator, agents)
        for key in keys:
            require(
                abs(summary[key] - alone[key]) <= LARGEST_GAP * abs(alone[key]),
                f"{label} with {parties}: {key} is {summary[key]}, not {alone[key]}",
            )
        require(
            summary["iterations"] <= MOST_SLOWDOWN * alone["iterations"],
            f"{label} with {parties}: {summary['iterations']} iterations for {alone['iterations']}",
        )
    print(f"{label}: {alone['objective']:.4f} $/h in {alone['iterations']} iterations", flush=True)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    today = Path(sys.argv[1]).resolve()
    require(today.is_file(), f"there is no {today}: build it first")
    if not has_history():
        print(f"The pairing with the release was skipped: commit {RELEASE} is not in this copy.")
        return
    released = build_release()
    for run in RUNS:
        pair(run, released, today)


if __name__ == "__main__":
    main()
