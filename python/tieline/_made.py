"""Values of the extension that can go to another process."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Made(Generic[Value]):
    """The value of a call, which is pickled as that call.

    An argument may be such a value too. For one that is a `Path`, the file's content is kept.
    """

    def __init__(self, make: Callable[..., Value], *arguments: object) -> None:
        self.value: Value = make(*(a.value if isinstance(a, Made) else a for a in arguments))
        files = {own: own.read_bytes() for own in arguments if isinstance(own, Path)}
        self._call = (make, arguments, files)

    def __reduce__(self) -> tuple[object, ...]:
        return _again, self._call


def _again(
    make: Callable[..., Value], arguments: tuple[object, ...], files: dict[Path, bytes]
) -> Made[Value]:
    """A file that has changed or gone is stood in for by a copy of what it held."""
    stale = [own for own in files if not (own.is_file() and own.read_bytes() == files[own])]
    if not stale:
        return Made(make, *arguments)
    with tempfile.TemporaryDirectory() as folder:
        copies = {own: Path(folder, own.name) for own in stale}
        for own, copy in copies.items():
            copy.write_bytes(files[own])
        return Made(make, *(copies.get(a, a) if isinstance(a, Path) else a for a in arguments))
