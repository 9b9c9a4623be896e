"""Runs a command that prints JSON results, for its time or for its memory. Linux only."""

import contextlib
import json
import resource
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

OPEN_FILES = 1024
"""The usual limit, which a run with 401 regions must fit."""


@dataclass
class Runs:
    """The results of repeated runs, each with the whole command's time as `wall`."""

    results: list[dict[str, Any]]

    def median(self, *keys: str) -> float:
        """The median of the figure that the keys lead to."""
        figures: list[Any] = self.results
        for key in keys:
            figures = [figure[key] for figure in figures]
        return float(statistics.median(figures))


@dataclass
class Memory:
    """Peak resident sizes in MB."""

    parent: float
    children: dict[str, float]
    """By each agent's region."""


def start(command: list[str]) -> subprocess.Popen[str]:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(OPEN_FILES, hard), hard))
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def results_of(process: subprocess.Popen[str], text: str) -> list[dict[str, Any]]:
    """Every JSON document that a finished command printed. Each must say `converged`."""
    results, rest = [], text.strip()
    while rest:
        result, end = json.JSONDecoder().raw_decode(rest)
        results.append(result)
        rest = rest[end:].strip()
    if process.returncode or not results or any(each["status"] != "converged" for each in results):
        raise RuntimeError(f"no converged result (exit {process.returncode}) from {process.args!r}")
    return results


def timed(command: list[str], repeats: int = 1) -> Runs:
    runs = Runs([])
    for _ in range(repeats):
        started = time.perf_counter()
        process = start(command)
        text, _ = process.communicate()
        wall = time.perf_counter() - started
        runs.results += [{**result, "wall": wall} for result in results_of(process, text)]
    return runs


def peak_mb(pid: int | str) -> float:
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024 / 1e6
    return 0.0


def watched(command: list[str], pause: float = 0.002) -> tuple[Runs, Memory]:
    """Reads the kernel's high-water marks until the command ends. That takes time from it."""
    memory, process = Memory(0.0, {}), start(command)
    while True:
        with contextlib.suppress(OSError):
            memory.parent = max(memory.parent, peak_mb(process.pid))
            for task in Path(f"/proc/{process.pid}/task").iterdir():
                for child in (task / "children").read_text().split():
                    words = (
                        Path(f"/proc/{child}/cmdline").read_text().replace("=", "\0").split("\0")
                    )
                    if "--region" in words:
                        region = words[words.index("--region") + 1]
                        memory.children[region] = max(
                            memory.children.get(region, 0.0), peak_mb(child)
                        )
        with contextlib.suppress(subprocess.TimeoutExpired):
            text, _ = process.communicate(timeout=pause)
            return Runs(results_of(process, text)), memory
