"""What a run reports as it goes."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, TypeAlias

from ._errors import Diagnostic, warn

if TYPE_CHECKING:
    from typing_extensions import Self

BAR_WIDTH = 24
# The bar is full at this residual, which is about where a run with the default tolerance ends.
LAST_RESIDUAL = 1e-7


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """One iteration, as in `iterations.csv`."""

    iteration: int
    """Its number, from 1."""
    objective: float
    """The cost in $/h."""
    primal_residual: float
    dual_residual: float
    barrier: float
    phase: str
    seconds: float
    """The time since the start of the run."""


Progress: TypeAlias = bool | Callable[[Iteration], object] | None


class Listener:
    """Takes the events of a call to the extension. As a context, it ends the bar's line."""

    def __init__(
        self,
        progress: Progress = None,
        steps: int = 0,
        listening: Callable[[str], object] | None = None,
    ) -> None:
        self._progress, self._steps, self._listening = progress, steps, listening
        self._steps_done, self._share, self._has_drawn = 0, 0.0, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_drawn:
            print(file=sys.stderr)

    def __call__(self, event: str) -> None:
        kind, data = json.loads(event)
        if kind == "warning":
            warn(Diagnostic(**data))
        elif kind == "listening" and self._listening:
            self._listening(data)
        elif kind == "step":
            self._steps_done, self._share = self._steps_done + 1, 0.0
        elif kind == "iteration" and self._progress:
            data = {key: math.nan if value is None else value for key, value in data.items()}
            iteration = Iteration(**{own.name: data[own.name] for own in fields(Iteration)})
            (self._progress if callable(self._progress) else self._draw)(iteration)

    def _draw(self, now: Iteration) -> None:
        """The bar counts the digits to which the residuals have fallen."""
        residual = max(now.primal_residual, now.dual_residual, LAST_RESIDUAL)
        if math.isfinite(residual):
            self._share = max(self._share, math.log(residual) / math.log(LAST_RESIDUAL))
        filled = round(BAR_WIDTH * (self._steps_done + self._share) / max(self._steps, 1))
        step = f"step {self._steps_done + 1} of {self._steps}, " if self._steps else ""
        words = f"{step}iteration {now.iteration}: {now.objective:.2f} $/h, {now.seconds:.1f} s"
        print(f"\r[{'#' * filled:{BAR_WIDTH}}] {words:50}", end="", file=sys.stderr, flush=True)
        self._has_drawn = True
