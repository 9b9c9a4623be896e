"""Runs clusters with compose.

It solves itd-84 undisturbed, and with one agent cut off the network in mid-run. Then it replays the
first steps of day-84 as a service.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SYSTEM = ROOT / "examples/itd-84.toml"
OPTIMUM = 41901.1157  # $/h, IPOPT's central solution
REGIONS = ["tso", "dso-1", "dso-2", "dso-3"]
VICTIM = "dso-1"
PATIENCE_SECONDS = 180
STEPS = ["20260601T000000", "20260601T010000", "20260601T020000"]
# What the victim and the coordinator log once they miss each other.
LOSS = re.compile("lost the coordinator|waiting for the agent")


def output(*command: str | Path, stderr: int | None = None) -> str:
    return subprocess.run(
        command,
        check=True,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        timeout=PATIENCE_SECONDS,
    ).stdout.strip()


def works(*command: str) -> bool:
    found = shutil.which(command[0]) is not None
    return found and subprocess.run(command, capture_output=True, check=False).returncode == 0


def require(holds: bool, failure: str) -> None:
    if not holds:
        sys.exit(f"error: {failure}")


def wait_until(what: str, happened: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not happened():
        require(time.monotonic() < deadline, f"gave up waiting until {what}")
        time.sleep(0.1)


def log(container: str) -> str:
    return output("docker", "logs", container, stderr=subprocess.STDOUT)


def iterations(coordinator: str) -> int:
    return len(re.findall(r"^ *\d+ +-?\d+\.\d{4} ", log(coordinator), re.MULTILINE))


def check_result(folder: Path, label: str) -> int:
    """Returns the number of iterations."""
    summary = json.loads((folder / "coordinator/out/summary.json").read_text())
    require(summary["status"] == "converged", f"{label}: {summary['status']}")
    require(not summary["fallback"], f"{label}: the fallback took over")
    objective = summary["objective"]
    require(abs(objective / OPTIMUM - 1) < 1e-6, f"{label}: {objective} is not {OPTIMUM}")
    for region in REGIONS:
        results = [path.name for path in (folder / region / "out/regions").iterdir()]
        require(results == [f"{region}.json"], f"{label}: {region} has the results {results}")
    print(f"{label}: {objective:.4f} $/h in {summary['iterations']} iterations", flush=True)
    return int(summary["iterations"])


def hold_in_mid_run(coordinator: str, victim: str) -> None:
    """Takes a run whose victim is paused past its second iteration, and leaves it so.

    The two never run at once, so a turn completes one exchange at most, on a host of any speed.
    """

    def take_turn() -> bool:
        output("docker", "pause", coordinator)
        output("docker", "unpause", victim)
        output("docker", "pause", victim)
        output("docker", "unpause", coordinator)
        return iterations(coordinator) >= 2

    wait_until("the second iteration is done", take_turn)


def cut_off(network: str, coordinator: str, victim: str) -> int:
    """Cuts the paused victim off until both ends have noticed. Returns the iterations before."""
    output("docker", "network", "disconnect", network, victim)
    seen = {party: len(log(party)) for party in (coordinator, victim)}
    start = time.monotonic()
    output("docker", "unpause", victim)
    wait_until(
        "both ends notice the cut",
        lambda: all(LOSS.search(log(party)[known:]) for party, known in seen.items()),
    )
    done = iterations(coordinator)
    output("docker", "network", "connect", network, victim)
    print(f"{VICTIM} was cut off for {time.monotonic() - start:.0f} s after iteration {done}")
    return done


def run_with_cut(tool: list[str], project: str, folder: Path) -> None:
    def compose(*arguments: str) -> str:
        return output(*tool, "-p", project, "-f", folder / "compose.yaml", *arguments)

    output(ROOT / "target/static/tieline", "deploy", SYSTEM, "--out", folder)
    try:
        compose("up", "--detach", VICTIM)
        coordinator, victim = (compose("ps", "--quiet", name) for name in ("coordinator", VICTIM))
        wait_until(f"{VICTIM} has joined", lambda: "joined" in log(victim))
        output("docker", "pause", victim)
        compose("up", "--detach", "--no-deps", *(name for name in REGIONS if name != VICTIM))
        hold_in_mid_run(coordinator, victim)
        done = cut_off(f"{project}_parties", coordinator, victim)
        codes = output("docker", "wait", *compose("ps", "--all", "--quiet").split()).split()
        require(codes == ["0"] * (len(REGIONS) + 1), f"the containers ended with {codes}")
        require(check_result(folder, "with a cut") > done, "the cut came after the run")
    finally:
        print(compose("logs", "--no-color", "coordinator", VICTIM))
        compose("down", "--timeout", "5")


def shows_metrics(page: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(page + "metrics", timeout=5) as answer:
            return b"tieline_" in answer.read()
    except OSError:
        return False


def replay(image: str, folder: Path) -> None:
    # The pace leaves time to look at the page, and the deadline allows for a slow host.
    pace = ["--every", "5", "--deadline", str(PATIENCE_SECONDS), "--steps", str(len(STEPS))]
    command = [str(ROOT / "deploy/up"), "--image", image, "--out", str(folder), *pace]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as up:
        try:
            first = up.stdout.readline() if up.stdout else ""
            pages = re.findall(r"http://127\.0\.0\.1:\d+/", first)
            require(len(pages) == 1, f"deploy/up named no page on loopback: {first}")
            wait_until("the page answers", lambda: shows_metrics(pages[0]))
            up.communicate(timeout=len(STEPS) * PATIENCE_SECONDS)
        finally:
            up.terminate()
    require(up.returncode == 0, f"the replay ended with {up.returncode}")
    for party in ["coordinator", *REGIONS]:
        latest = (folder / party / "out/latest").read_text().strip()
        require(latest == STEPS[-1], f"{party} ended at the step {latest}")
    for step in STEPS:
        summary = json.loads((folder / "coordinator/out/steps" / step / "summary.json").read_text())
        require(summary["status"] == "converged", f"the step {step}: {summary['status']}")
    print(f"replayed {len(STEPS)} steps, with the page at {pages[0]}")


def main() -> None:
    tools = [["docker", "compose"], ["docker-compose"]]
    tool = next((tool for tool in tools if works(*tool, "version")), None)
    if tool is None or not works("docker", "info"):
        print("The compose runs were skipped: Docker with compose is not running here.")
        return
    name = f"tieline-ci-{secrets.token_hex(4)}"
    os.environ["TIELINE_IMAGE"] = name
    subprocess.run([ROOT / "deploy/image", "--profile", "dev", "--tag", name], check=True)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            plain = Path(scratch, "plain")
            print(output(ROOT / "deploy/up", SYSTEM, "--image", name, "--out", plain))
            check_result(plain, "undisturbed")
            run_with_cut(tool, name, Path(scratch, "cut"))
            replay(name, Path(scratch, "replay"))
    finally:
        output("docker", "image", "rm", name)


if __name__ == "__main__":
    main()
