"""Solving in this process. Each region's agent runs on a thread, and no socket is opened."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from . import _native
from ._errors import in_region
from ._input import Frame, Net, Path, case_of, table_of
from ._options import Options, flags
from ._progress import Listener, Progress
from ._solution import Replay, Result, Solution
from ._system import Source, definition_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(system: Source, *, progress: Progress = False, **options: Unpack[Options]) -> Solution:
    """Solves a `System`, a system file, a case file or a pandapower net.

    The options are those of `tieline solve`, as in `method="central"`. `progress=True` shows a bar,
    and a function gets each `Iteration`. Not converging is a status, and no error.
    """
    return Solver(system, **options).solve(progress=progress)


class Solver:
    """A solver that keeps its last optimum, so that a solve after a change takes few iterations."""

    def __init__(self, system: Source, **options: Unpack[Options]) -> None:
        """Reads the system as it is now. The options are those of `solve`."""
        arguments = flags(options, Options)
        self._solver = _native.Solver(Listener(), definition_of(system), arguments)

    def solve(self, *, progress: Progress = False) -> Solution:
        """Solves the system with all updates so far."""
        with Listener(progress) as listener:
            return Solution(self._solver.solve(listener))

    def update(
        self,
        region: str,
        case: Net | Path | None = None,
        *,
        net: Net | None = None,
        series: Frame | None = None,
        errors: Frame | None = None,
    ) -> None:
        """Gives a region another grid, series or history of errors. `net` is its `case`.

        After an `InputError`, the solver is as it was before.
        """
        grid = case if net is None else net
        with in_region(region):
            tables = [None if own is None else table_of(own).value for own in (series, errors)]
            network = None if grid is None else case_of(grid).value
        self._solver.update(Listener(), region, network, *tables)


def roll(
    system: Source,
    steps: int,
    *,
    cold: bool = False,
    progress: Progress = False,
    **options: Unpack[Options],
) -> Solution:
    """Runs a receding horizon. Each step applies one period, and the solution has those periods.

    With `cold`, each step starts afresh, and not from the one before.
    """
    arguments = flags(options, Options)
    with Listener(progress, steps) as listener:
        outcome = _native.roll(listener, definition_of(system), arguments, max(steps, 0), cold)
    return Solution(outcome)


def replay(system: Source, solution: Result, errors: Mapping[str, Frame] | None = None) -> Replay:
    """Runs the AC power flow of each sample of forecast errors on a solution of the system.

    `errors` has a table for each region that has errors. The default is the system's own.
    """
    if not isinstance(solution, Result):
        raise TypeError("`solution` is what `solve` returns; `tieline.read` opens a result folder")
    if not isinstance(errors, Mapping | None):
        raise TypeError("`errors` is a dict of each region's name and table")
    tables = []
    for region, frame in (errors or {}).items():
        with in_region(region):
            tables.append((region, table_of(frame).value))
    return Replay(solution._outcome.replay(Listener(), definition_of(system), tables))
