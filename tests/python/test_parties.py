import queue
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from pytest import approx

import tieline

SYSTEM = """
coordinator.certificate = "coordinator.crt"
horizon = { periods = 4, minutes = 60, start = 2026-06-01T00:00:00 }
region = [
    { name = "tso", certificate = "tso.crt", case = '%s' },
    { name = "dso", certificate = "dso.crt" },
]
tie = [{ from = "tso:4", to = "dso:0", r = 0.05, x = 1.0, replaces_slack = true }]
"""


def test_an_agent_with_its_net_in_memory_joins_the_others_over_tls(
    day, examples, feeder, series, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "system.toml").write_text(SYSTEM % (examples / "grids/ieee39.m"))
    for name in ("coordinator", "tso", "dso"):
        subprocess.run([command, "identity", name, "--out", "."], check=True)
    addresses = queue.Queue()
    with ThreadPoolExecutor() as pool:
        options = {"key": "coordinator.key", "listening": addresses.put, "no_fallback": True}
        whole = pool.submit(tieline.coordinator, "system.toml", "127.0.0.1:0", **options)
        address = addresses.get(timeout=600)
        flags = f"--region tso --key tso.key --out tso --connect {address}"
        other = pool.submit(subprocess.run, [command, "agent", "system.toml", *flags.split()])
        own = tieline.agent(
            "system.toml", "dso", address, net=feeder, series=series, key="dso.key", out="dso"
        )
    expected = tieline.solve(day)
    assert (own.status, other.result().returncode) == ("converged", 0)
    assert whole.result().objective == approx(expected.objective, rel=1e-9)
    assert whole.result().buses.empty and len(whole.result().ties) == 4
    assert own.objective == approx(expected.regions.objective[1], abs=1e-6)
    pd.testing.assert_frame_equal(own.storage, expected.storage)
    own.write("again")
    for folder in ("dso", "again"):
        pd.testing.assert_frame_equal(tieline.read(folder).ties, own.ties)


def test_an_agent_that_does_not_come_is_a_peer_error(day):
    with pytest.raises(tieline.PeerError, match="dso"):
        tieline.coordinator(day, "127.0.0.1:0", join_timeout=0.1)


def test_a_refused_agent_is_logged(day, caplog):
    def dial(address):
        with pytest.raises(tieline.PeerError, match="label"):
            tieline.agent(day, "dso", address, label="other")
        raise StopIteration

    with pytest.raises(StopIteration):
        tieline.coordinator(day, "127.0.0.1:0", listening=dial)
    assert any(
        own.name == "tieline" and "refused an agent" in own.message for own in caplog.records
    )


def test_ctrl_c_stops_a_party_that_waits(day, ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        tieline.coordinator(day, "127.0.0.1:0", listening=ctrl_c)
