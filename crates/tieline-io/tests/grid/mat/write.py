"""Writes the MAT-files in this folder with SciPy. Each holds `CASE` of the tests, with bus names."""

from pathlib import Path

import numpy as np
from scipy.io import savemat  # type: ignore[import-untyped]

NAMES = ["Süd", "Mill lane", "北"]
CASE = {
    "version": "2",
    "baseMVA": 10,
    "bus": [
        [1, 3, 0, 0, 0, 0, 1, 1, 0, 20, 1, 1.02, 1.02],
        [70, 1, 4, 1.5, 0.1, -0.2, 1, 1, 0, 20, 1, 1.1, 0.95],
        [5, 2, 2, 0.5, 0, 0, 1, 1, 0, 20, 1, 1.05, 0.9],
    ],
    "gen": np.array(
        [[1, 0, 0, 9, -9, 1, 10, 1, 20, 0], [5, 0, 0, 2, -1, 1, 10, 1, 3, 0.5]],
        dtype=np.float32,
    ),
    "branch": np.array(
        [
            [1, 70, 0.01, 0.02, 0.4, 8, 0, 0, 0, 0, 1, -360, 360],
            [5, 70, 0.03, 0.04, 0, 0, 0, 0, 0.98, 30, 1, -15, 45],
        ],
        dtype=complex,
    ),
    "gencost": [[2, 0, 0, 2, 20, 1, 0], [2, 0, 0, 3, 0.5, 12, 7]],
}

folder = Path(__file__).parent
struct = CASE | {"bus_name": np.array(NAMES, dtype=object), "svc": np.zeros((0, 9))}
savemat(folder / "struct.mat", {"note": "x", "town": struct}, do_compression=True)
savemat(folder / "loose.mat", CASE | {"bus_name": NAMES})
