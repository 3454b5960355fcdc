import json
import shlex

import pytest
from bench import RADIO, events, sent

QUICK = "--samp-rate 1M --seconds 0.01 --input-freq 2.45G"


def test_it_measures_the_cable_and_its_command_then_runs(bench):
    radio = f"{RADIO},cable_db=-41.5,cable_delay=37,dc=0.02,tone=-31234,fastest=2e6,packet=4000"
    bench.uwbchan("selftest", radio, RADIO, QUICK, "--json --input-gain-db 20")
    assert bench.wait() == 0
    assert bench.said.startswith("This sends noise at -30 dBFS")
    result = json.loads(bench.said[bench.said.index("{") :])
    assert (result["loop_gain_db"], result["loop_delay_samples"]) == pytest.approx(
        (-41.5, 37), abs=0.02
    )
    assert result["freq_offset_hz"] == pytest.approx(-31234, abs=1)
    assert result["dc_offset"] == pytest.approx([0.02, 0], abs=1e-6)
    assert (result["highest_samp_rate"], result["lowest_latency_s"]) == (2e6, 0.008)
    assert abs(sent()[1]).max() < 0.15

    bench.uwbchan(*shlex.split(result["command"])[1:])
    assert "latency 16 ms" in bench.until_it_says("Ctrl-C")
    assert "--input-gain-db 20" in result["command"]
    assert "share a frequency" not in bench.said


def test_it_raises_a_b210s_gains_in_steps_and_keeps_below_a_ceiling(bench):
    radio = f"{RADIO},cable_db=-85,gains_act=1,tone=0,packet=4000"
    bench.uwbchan("selftest", radio, RADIO, QUICK, "--json --max-samp-rate 1M")
    bench.until(lambda: bench.process.poll() is not None, step=0.004)
    assert bench.wait() == 0, bench.said
    result = json.loads(bench.said[bench.said.index("{") :])
    assert (result["input_gain_db"], result["output_gain_db"]) == (45, 40)
    assert result["loop_gain_db"] == pytest.approx(0, abs=0.02)
    assert [int(db) for (db,) in events("output", "gain")][:5] == [0, 10, 20, 30, 40]
    assert "--input-gain-db 45 --output-freq 2.45G --output-gain-db 40" in result["command"]
    assert result["highest_samp_rate"] == 1e6


def test_it_notices_clipping(bench):
    gains = "--input-gain-db 60 --output-gain-db 5"
    line = bench.refusal("selftest", f"{RADIO},cable_db=-30,gains_act=1", RADIO, QUICK, gains)
    assert "so it clips: put in more attenuation" in line


@pytest.mark.parametrize("keys", ["tone=1e5", "level=0"])
def test_no_cable_gets_a_clear_error(bench, keys):
    assert "cable the output to the input" in bench.refusal(
        "selftest", f"{RADIO},{keys}", RADIO, QUICK, "--input-gain-db 9 --output-gain-db 9"
    )


def test_mistakes_get_one_line(refusal):
    assert "give a radio" in refusal(f"selftest 5555 {RADIO}")
    assert "give one frequency" in refusal(f"selftest {RADIO} {RADIO} {QUICK} --output-freq 2.4G")
