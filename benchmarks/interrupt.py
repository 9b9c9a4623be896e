"""Measures how long the Python package takes to return after Ctrl-C, all through a long call.

Each call is timed whole, and then interrupted at moments spread over that time, each in a process
of its own. The system's timer sends the signal, so a call that holds the GIL cannot put it off.
It exits with 1 if a call takes a second or more to return.

needs: `pip install . pandapower`
"""

import multiprocessing
import signal
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandapower_grids

import tieline

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
CALLS: dict[str, Callable[[], Callable[[], object]]] = {
    "itd-large": lambda: partial(tieline.solve, EXAMPLES / "itd-large.toml"),
    "day-1132": lambda: partial(tieline.solve, EXAMPLES / "day-1132.toml"),
    "day-1132, central": lambda: partial(
        tieline.solve, EXAMPLES / "day-1132.toml", method="central"
    ),
    "runopp, case9241pegase": lambda: partial(
        tieline.runopp, pandapower_grids.load("case9241pegase-unrated")
    ),
}
MOMENTS = (0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9)
"""As shares of the whole call."""
MOST_SECONDS = 1.0


def seconds_of(name: str, interrupt_at: float) -> float:
    """The time until a call returns. At 0 it is not interrupted."""
    warnings.simplefilter("ignore")
    call = CALLS[name]()
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    start = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, interrupt_at)
        call()
        signal.setitimer(signal.ITIMER_REAL, 0)
    except KeyboardInterrupt:
        pass
    return time.perf_counter() - start


def apart(name: str, interrupt_at: float) -> float:
    """An interrupted solver ends its iteration in the background, and would slow the next."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(seconds_of, name, interrupt_at).result()


def main() -> None:
    print("| call | seconds | longest wait after Ctrl-C, s |\n| --- | --- | --- |")
    waits = []
    for name in CALLS:
        whole = apart(name, 0)
        waits.append(max(apart(name, share * whole) - share * whole for share in MOMENTS))
        print(f"| {name} | {whole:.1f} | {waits[-1]:.2f} |", flush=True)
    sys.exit(0 if max(waits) < MOST_SECONDS else 1)


if __name__ == "__main__":
    main()
