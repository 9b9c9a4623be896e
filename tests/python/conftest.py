import os
import shutil
import signal
import sys
import threading
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest

import tieline

ROOT = Path(__file__).parents[2]
# The nets with every kind of element are those of the benchmarks.
sys.path.append(str(ROOT / "benchmarks"))


@pytest.fixture
def examples():
    return ROOT / "examples"


@pytest.fixture
def command():
    """The command that the package has installed."""
    return shutil.which("tieline", path=Path(sys.executable).parent)


@pytest.fixture
def ctrl_c():
    """Presses it soon, from a thread that can run only while the call leaves it the GIL."""
    # A shell's background job ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])
    yield lambda *_: timer.start()
    timer.cancel()
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def feeder():
    """Bus 0 at 20 kV, and behind a transformer a load, a solar roof and a battery."""
    net = pp.create_empty_network()
    for index, kv in {0: 20, 5: 0.4, 9: 0.4}.items():
        pp.create_bus(net, kv, f"bus {index}", index, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 5, "0.63 MVA 20/0.4 kV", index=4, name="station")
    pp.create_line(net, 5, 9, 0.05, "NAYY 4x150 SE", index=2)
    pp.create_load(net, 9, 0.1, 0.02, index=3)
    unit = {"controllable": True, "min_q_mvar": 0, "max_q_mvar": 0, "max_p_mw": 0.05}
    pp.create_sgen(net, 9, 0.05, index=7, name="=roof, 'south'", min_p_mw=0, **unit)
    pp.create_storage(net, 9, 0, 0.1, soc_percent=50, min_p_mw=-0.05, **unit)
    pp.create_poly_cost(net, 0, "ext_grid", 40)
    return net


@pytest.fixture
def series():
    times = pd.date_range("2026-06-01", periods=6, freq="h")
    return pd.DataFrame(
        {"load:3:p": [0.1, 0.12, 0.08, 0.1, 0.11, 0.09], "sgen:7:pmax": 0.02}, times
    )


@pytest.fixture
def day(examples, feeder, series):
    """The feeder below a transmission grid, over four hours."""
    system = tieline.System(base_mva=100)
    system.add_region("tso", examples / "grids/ieee39.m")
    system.add_region("dso", feeder, series=series)
    system.add_tie("tso:4", "dso:0", r=0.05, x=1.0, replaces_slack=True)
    system.set_horizon(periods=4, minutes=60)
    return system
