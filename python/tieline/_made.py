"""Values of the extension that can go to another process."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Made(Generic[Value]):
    """The value of a call, which is pickled as that call. An argument may be such a value too."""

    def __init__(self, make: Callable[..., Value], *arguments: object) -> None:
        self.value: Value = make(
            *(own.value if isinstance(own, Made) else own for own in arguments)
        )
        self._call = (make, *arguments)

    def __reduce__(self) -> tuple[object, ...]:
        return Made, self._call
