"""A result's tables as DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from . import _native

if TYPE_CHECKING:
    import pandas as pd

# A column has its type with or without rows. All others hold floats, or texts if they have any.
TEXTS = {"region", "name", "table", "status", "kind", "element", "limit", "unit"}
WHOLE_NUMBERS = {"period", "id", "row", "bus", "from", "to", "tie"}
FLAGS = {"agrees", "at_limit", "holds_voltage"}


def table(outcome: _native.Outcome, name: str) -> pd.DataFrame:
    """The rows of all regions in the result folder's files `NAME.csv`."""
    import numpy as np
    import pandas as pd

    columns: dict[str, Any] = {}
    for title, data, texts in outcome.table(f"{name}.csv"):
        cells = np.frombuffer(data)
        if title == "time":
            # Regions may write one time in several ways, such as with and without its offset.
            columns[title] = times(outcome.times()).take(columns["period"] - 1)
            continue
        if not (texts or title in TEXTS | WHOLE_NUMBERS):
            columns[title] = cells == 1 if title in FLAGS else cells
            continue
        gaps = np.isnan(cells)
        whole = np.where(gaps, -1, cells).astype(np.int64)
        if texts or title in TEXTS:
            columns[title] = np.array([*texts, None], dtype=object)[whole]
        else:
            columns[title] = pd.arrays.IntegerArray(whole, gaps) if gaps.any() else whole
    return pd.DataFrame(columns)


def times(texts: Sequence[str]) -> pd.Index[Any]:
    """Counts, or timestamps. Those with several offsets, as across a change of clocks, get UTC."""
    import pandas as pd

    if all(text.isdigit() for text in texts):
        return pd.Index([int(text) for text in texts], dtype="int64")
    stamps = [pd.Timestamp(text) for text in texts]
    return pd.to_datetime(stamps, utc=len({stamp.utcoffset() for stamp in stamps}) > 1)
