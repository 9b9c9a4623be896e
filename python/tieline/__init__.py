"""Distributed AC optimal power flow for operators who keep their grids private.

`solve` takes a system file, a `System` or a pandapower net, and returns a `Solution`, whose tables
are pandas DataFrames. `runopp` stands in for pandapower's function of that name.
"""

# pandas is imported where it is used, so that the `tieline` command starts without it.
from ._errors import Diagnostic, Error, InputError, InputWarning, PeerError
from ._native import VERSION as __version__
from ._parties import agent, coordinator
from ._progress import Iteration
from ._runopp import runopp
from ._solution import AgentSolution, Replay, Solution, read
from ._solve import Solver, replay, roll, solve
from ._system import System, split

__all__ = [
    "AgentSolution",
    "Diagnostic",
    "Error",
    "InputError",
    "InputWarning",
    "Iteration",
    "PeerError",
    "Replay",
    "Solution",
    "Solver",
    "System",
    "__version__",
    "agent",
    "coordinator",
    "read",
    "replay",
    "roll",
    "runopp",
    "solve",
    "split",
]
