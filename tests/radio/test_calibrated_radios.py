"""Calibrated levels between radios, whose gains change."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from bench import RADIO, events, sent
from gnuradio import uwbchan

BRIDGE = f"bridge {RADIO} {RADIO} --samp-rate 1M --output-freq 2.4G --model awgn"


@pytest.mark.parametrize("is_a_room", [False, True])
def test_the_level_and_the_counters_follow_the_gains(bench, ports, is_a_room):
    nodes = {"a": {"position": [0, 0], "input": RADIO}, "b": {"position": [1, 0], "output": RADIO}}
    Path("room.yaml").write_text(json.dumps({"version": 1, "nodes": nodes}))
    bench.bridge(
        "--network room.yaml" if is_a_room else f"{RADIO} {RADIO}",
        "--output-freq 2.4G --model awgn --output-gain-db 40 --output-full-scale-dbm -35",
        f"--input-full-scale-dbm -10 --rx-level-dbm -70 --record told.yaml --control {ports[0]}",
    )
    control, (a, b) = uwbchan.Control(ports[0], 30), "ab" if is_a_room else (None, None)

    def at_the_connector():
        bench.run(0.15, 5e-3)
        counters = control.counters()
        gain_db = float(events("output", "gain")[-1][0])
        level = 20 * np.log10(np.abs(sent()[1][-1])) - 35 + gain_db - 40
        assert (counters["nodes"]["b"] if b else counters)["output_dbm"] == pytest.approx(
            level, abs=0.1
        )
        return gain_db, pytest.approx(level, abs=0.01)

    assert at_the_connector() == (40, -70)
    control.set(node=b, output_gain_db=25)
    assert at_the_connector() == (25, -70)
    control.set(node=b, output_gain_db=30, time_s=control.counters()["time_s"] + 0.005)
    bench.until(lambda: events("output", "gain")[-1] == ["30"])
    assert at_the_connector() == (30, -70)
    with pytest.raises(ValueError, match="give 0 to 60 dB"):
        control.set(node=b, output_gain_db=61)
    with pytest.raises(ValueError, match="over full scale: set output_gain_db to 55"):
        control.set(node=b, rx_level_dbm=-40)
    control.set(node=a, input_gain_db=10)
    now = control.get(node=a)
    assert (now["input_full_scale_dbm"], now["signal_power"]) == pytest.approx((-20, 0.625))
    assert events("input", "gain")[-1] == ["10"]
    bench.stop()
    if is_a_room:
        again = uwbchan.Network("told.yaml", 1e6).settings(node="b", at=9)
    else:
        (channel := uwbchan.Channel("awgn", 1e6, scenario="told.yaml")).skip(10**7)
        again = channel.settings
    assert again["output_full_scale_dbm"] == -45


def test_a_level_under_one_step_is_refused_and_the_cure_works(bench):
    far = "--tx-power-dbm 0 --distance 30"
    line = bench.refusal(BRIDGE, far)
    assert "-75 dBFS, where one step of the converter is -66: change gain_db by +55 dB" in line
    assert not events("sent")
    assert "no calibration" in bench.refusal(BRIDGE, "--rx-level-dbm -30")
    line = bench.refusal(BRIDGE, far, "--output-gain-db 60 --output-full-scale-dbm -5")
    gain, scale = re.search(r"gain_db to (\S+), which makes \S+ (\S+)", line).groups()
    bench.uwbchan(BRIDGE, far, "--output-gain-db", gain, "--output-full-scale-dbm", scale)
    bench.until_it_says("Ctrl-C")
    bench.run(0.1, 5e-3)
    assert 20 * np.log10(np.abs(sent()[1][-1])) == pytest.approx(-20, abs=0.5)
