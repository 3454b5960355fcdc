"""`uwbchan.Bridge`, and what a test does with it."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import zmq
from flowgraphs import wait_until
from gnuradio import uwbchan
from reference import assert_same

TONE = np.exp(0.3j * np.arange(20_000)).astype(np.complex64)
LINE = uwbchan.DelayLine([0, 2000], [0, -3], k_factor_db=9)
PATHS = uwbchan.Paths([0, 1], [[1e-8, 3e-6]] * 2, [[0.5, 0.2j]] * 2, center_freq=4.5e9)


@pytest.fixture
def link(folder, peer, ports):
    """Starts a bridge. Gives it, and a function that passes samples through it."""
    bridges = []

    def start(**flags):
        nodes = {"a": {"position": [0, 0], "input": ports[0]}}
        nodes["b"] = {"position": [3, 0], "output": ports[1], **flags.pop("b", {})}
        ends = {"network": {"nodes": nodes}} if flags.pop("room", False) else {}
        ends = ends or {"input": ports[0], "output": ports[1]}
        given = {"samp_rate": 1e6, "model": "awgn", "seed": 1, "timeout": 30, **flags}
        bridges.append(uwbchan.Bridge(**ends, **given))
        sender, receiver = peer(zmq.PUSH, ports[0], waits=True), peer(zmq.PULL, ports[1])

        def exchange(x):
            sender.send(x.astype(np.complex64))
            return np.frombuffer(receiver.recv(), np.complex64)

        return bridges[-1], exchange

    yield start
    for bridge in bridges:
        bridge.__exit__(Exception)


def dbfs(samples):
    return 10 * np.log10(np.mean(np.abs(samples[100:]) ** 2))


@pytest.mark.parametrize("node", [None, "b"])
def test_the_level_is_right_for_bursts_in_a_radios_noise(link, caplog, node):
    scales = {"input_full_scale_dbm": -10, "output_full_scale_dbm": -35}
    bridge, exchange = link(room=bool(node), record="told.yaml", **scales)
    bridge.set(node=node, rx_level_dbm=-82)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600_000, 2)) @ [1, 1j] * 10 ** (-50 / 20) / np.sqrt(2)
    for start in range(300_000, 600_000, 20_000):
        x[start : start + 1500] += 0.1 * TONE[:1500]
    y = np.concatenate([exchange(part) for part in np.split(x, 150)])
    assert dbfs(y[580_000:581_500]) - 35 == pytest.approx(-82, abs=0.1)
    assert "-20.0 dBFS, so its signal_power is 0.01001 from now on" in caplog.text
    for _ in range(7):  # held, so a weaker input stays weaker
        exchange(0.05 * TONE)
    counters = bridge.counters()
    sent, heard = (counters["nodes"][name] for name in "ab") if node else (counters, counters)
    assert sent["input_dbm"] == pytest.approx(-36.02, abs=0.1)
    assert heard["output_dbm"] == pytest.approx(-88.02, abs=0.1)
    bridge.close()
    if node:
        again = uwbchan.Network("told.yaml", 1e6).process([x, 0 * x])[1]
    else:
        again = uwbchan.Channel("awgn", 1e6, scenario="told.yaml").process(x)
    assert_same(again, y)


@pytest.mark.parametrize("between", [None, ["a", "b"]])
def test_a_scenario_and_new_models_are_played_and_recorded(link, between):
    bridge, exchange = link(room=bool(between), record="told.yaml")
    heard = [exchange(TONE)]
    Path("line.yaml").write_text("version: 1\nbase: tdl\nparameters: {delays_ns: 0, powers_db: 0}")
    events = [{"time_s": 0.001, "attenuation_db": 40}, {"time_s": 0.002, "attenuation_db": 0}]
    with pytest.raises(ValueError, match=r"event 3.*there is no interferer"):
        bridge.load({"events": [*events, {"time_s": 0.003, "ci_db": 9}]})
    assert dbfs(exchange(TONE)) == pytest.approx(0, abs=1e-3)
    events.append({"time_s": 0.02, "model": "line.yaml"})
    Path("fade.yaml").write_text(json.dumps({"version": 1, "events": events}))
    assert bridge.load("fade.yaml") == 40_000
    heard += [None, exchange(TONE)]
    assert np.flatnonzero(np.abs(heard[-1]) < 0.1).tolist() == list(range(1000, 2000))
    for model in (LINE, PATHS):
        heard.append(exchange(TONE))
        bridge.set(between, model=model)
    heard.append(exchange(TONE))
    gains = PATHS.rows.gains.ravel()[:2] @ np.exp(-0.3j * np.array([0.01, 3]))
    assert abs(heard[-1][-1]) == pytest.approx(abs(gains), rel=1e-2)
    bridge.close()
    Path("line.yaml").unlink()
    x = np.tile(TONE, len(heard))
    if between:
        again = uwbchan.Network("told.yaml", 1e6).process([x, 0 * x])[1]
    else:
        again = uwbchan.Channel("awgn", 1e6, scenario="told.yaml").process(x)
    assert_same(again[40_000:], np.concatenate(heard[2:]))


@pytest.mark.parametrize("node", [None, "b"])
def test_the_power_is_measured_for_a_ratio_that_begins_within_a_message(link, node):
    bridge, exchange = link(room=bool(node))
    bridge.set(node=node, interferer="tone", ci_db=-60, time_s=0.001)
    assert dbfs(exchange(TONE / 100)[1000:]) == pytest.approx(20, abs=0.01)


def test_only_a_recording_that_it_began_with_can_be_asked_for(link):
    for name in ("known.cf32", "other.cf32"):
        TONE.tofile(name)
    bridge, exchange = link(interferer="known.cf32", signal_power=1, model=LINE)
    Path("known.cf32").write_bytes(b"")
    bridge.set(interferer=None)
    assert not exchange(0 * TONE).any()
    with pytest.raises(ValueError, match="one that the bridge began with"):
        bridge.load({"events": [{"time_s": 0, "interferer": "other.cf32"}]})
    bridge.set(interferer="known.cf32", ci_db=20)
    assert dbfs(exchange(0 * TONE)) == pytest.approx(-20, abs=0.01)


def test_lossless_says_what_went_wrong_meanwhile(link):
    bridge, exchange = link(limit=2)
    with pytest.raises(RuntimeError, match=r"199\d\d clipped"), bridge.lossless():
        assert not exchange(9 * TONE).any()  # the failure that a loss may explain
    exchange(0 * TONE)
    with bridge.lossless():
        exchange(TONE)
    os.kill(bridge._process.pid, signal.SIGKILL)
    wait_until(lambda: not bridge.is_running)
    with pytest.raises(OSError, match="the bridge has failed"):
        bridge.counters()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"model": "lab-uz"}, "^unknown model 'lab-uz': did you mean 'lab-us'"),
        ({"snr": 3}, "^unknown keyword 'snr': did you mean 'snr_db'"),
        ({"rx_level_dbm": -20, "output_full_scale_dbm": -35}, "15.0 dB over full scale: raise"),
    ],
)
def test_an_error_at_the_start_has_the_bridges_words(link, flags, words):
    with pytest.raises(ValueError, match=words):
        link(**flags)


@pytest.mark.parametrize("ending", ["os.kill(os.getpid(), 9)", "1 / 0"])
def test_the_transmitter_stops_however_the_program_ends(bench, ending):
    from bench import RADIO, events

    bench.start(
        "-c",
        f"import os; from gnuradio import uwbchan; bridge = uwbchan.Bridge({RADIO!r}, {RADIO!r}, "
        f"samp_rate=1e6); print('pid', bridge._process.pid, flush=True); {ending}",
    )
    pid = int(bench.until_it_says("pid").split()[1])
    stat = Path(f"/proc/{pid}/stat")
    bench.until(lambda: not stat.exists() or " Z " in stat.read_text())
    assert events("output")[-1] == ["stopped", "idle"]
