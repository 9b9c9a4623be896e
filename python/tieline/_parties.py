"""One party of a run across hosts, over gRPC."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from . import _native
from ._input import Frame, Net
from ._options import AgentOptions, CoordinatorOptions, flags
from ._progress import Listener, Progress
from ._solution import AgentSolution, Solution
from ._system import Source, definition_of, system_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def agent(
    system: Source,
    region: str,
    connect: str,
    *,
    net: Net | None = None,
    series: Frame | None = None,
    state: Frame | None = None,
    errors: Frame | None = None,
    **options: Unpack[AgentOptions],
) -> AgentSolution:
    """Serves one region to the coordinator at `HOST:PORT` until the run ends.

    It reads that region's data alone, so the system may leave out the others' grids. `net` and the
    tables take the place of the region's own. The options are those of `tieline agent`.
    """
    given = {"case": net, "series": series, "state": state, "errors": errors}
    if changes := {key: value for key, value in given.items() if value is not None}:
        system = system_of(system)
        system.update(region, net=None, **changes)
    arguments = flags(options, AgentOptions)
    return AgentSolution(
        _native.agent(Listener(), definition_of(system), arguments, region, connect)
    )


def coordinator(
    system: Source,
    listen: str,
    *,
    listening: Callable[[str], object] | None = None,
    progress: Progress = False,
    **options: Unpack[CoordinatorOptions],
) -> Solution:
    """Waits at `HOST:PORT` for every region's agent, and runs the method with them.

    It reads no grid. Port 0 takes any free port, and `listening` gets the address. The options are
    those of `tieline coordinator`.
    """
    arguments = flags(options, CoordinatorOptions)
    with Listener(progress, listening=listening) as listener:
        return Solution(_native.coordinator(listener, definition_of(system), arguments, listen))
