import numpy as np
import pytest
from flowgraphs import run
from gnuradio import uwbchan
from reference import ROOT, assert_same, convolve, in_chunks, signal

SCENARIO = """version: 1
events:
  - {time_s: 0.003, model: haa-fs}
  - {time_s: 0.0010005, gain_db: -20, ramp_s: 0.001}
  - {time_s: 0.0035, noise_voltage: 0.5, ramp_s: 1e-3}
  - {time_s: 0.004, redraw: true}
"""


@pytest.fixture
def expected(folder):
    (folder / "test.yaml").write_text(SCENARIO)
    x, n = signal(6000), np.arange(6000)
    lab, hall = (uwbchan.Channel(model, 1e6) for model in ("lab-us", "haa-fs"))
    taps = [lab.taps(0), hall.taps(0), hall.taps(1)]
    gain = 10 ** (np.interp(n, [1001, 2001], [0, -20]) / 20)
    noise = uwbchan.Channel("lab-us", 1e6, noise_voltage=1).process(np.zeros(6000))
    filtered = convolve(x, lambda n: taps[(n >= 3000) + (n >= 4000)])
    return gain * filtered + np.interp(n, [3500, 4500], [0, 0.5]) * noise


@pytest.mark.parametrize("cuts", [[], [1, 1001, 1500, 3000, 4499]])
def test_a_scenario_acts_to_the_sample_and_again_after_reset(expected, engine, cuts):
    channel = uwbchan.Channel("lab-us", 1e6, scenario="test.yaml", engine=engine)
    for _ in range(2):
        assert_same(in_chunks(channel, signal(6000), cuts), expected)
        channel.reset()


def test_the_block_and_the_command_follow_it_alike(expected, command):
    block = uwbchan.channel_cc("lab-us", 1e6, scenario="test.yaml")
    assert_same(run(block, signal(6000), chunk=333).data(), expected)
    signal(6000).tofile("in.cf32")
    command("apply in.cf32 out.cf32 --samp-rate 1M --scenario test.yaml")
    assert_same(np.fromfile("out.cf32", np.complex64), expected)


def test_a_live_change_ends_a_ramp(expected):
    channel, x = uwbchan.Channel("lab-us", 1e6, scenario="test.yaml"), signal(2500)
    channel.process(x[:1500])
    channel.configure(gain_db=0)
    assert_same(channel.process(x[1500:]), uwbchan.Channel("lab-us", 1e6).process(x)[1500:])


def test_the_example_plays_to_its_end():
    channel = uwbchan.Channel("can-fs", 1e4, scenario=ROOT / "examples/scenario.yaml")
    assert np.all(np.isfinite(channel.process(signal(80_000))))
    assert [channel.settings[name] for name in ("model", "distance")] == ["haa-us", 6]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("{time_s: 1, gain: 3}", "event 1: unknown key 'gain': did you mean 'gain_db'"),
        ("{gain_db: 3}", "time_s is missing"),
        ("{time_s: -1}", "time_s is -1"),
        ("{time_s: 1, model: haa}", "did you mean 'haa-"),
        ("{time_s: 1, model: haa-us, ramp_s: 1}", "nothing to ramp"),
        ("{time_s: 1, distance: 3, ramp_s: 1}", "cannot ramp from or to none"),
        ("{time_s: 1, path_loss: true}", "path_loss needs"),
        ("{time_s: 1, samp_rate: 2e6}", "samp_rate cannot change"),
        ("{time_s: 1, engine: numpy}", "fixed when a channel is made"),
        ("7", "events must be a list"),
    ],
)
def test_a_bad_event_is_refused_before_the_first_sample(folder, event, message):
    (folder / "bad.yaml").write_text(f"version: 1\nevents:\n- {event}\n")
    with pytest.raises(ValueError, match=f"bad.yaml: .*{message}"):
        uwbchan.Channel("lab-us", 1e6, scenario="bad.yaml")


@pytest.mark.parametrize(("more", "arrives"), [("", 2 * 1024), (", ramp_s: 0.002", 2000)])
def test_a_change_to_a_ramps_own_target_ends_that_ramp(folder, more, arrives):
    (folder / "s.yaml").write_text(
        "version: 1\nevents:\n- {time_s: 0, distance: 30, ramp_s: 10}\n"
        f"- {{time_s: 0.001, distance: 30{more}}}\n"
    )
    # A step first ends the cross-fade that is under way, then makes its own.
    x, settled = signal(6000), 1000 + arrives
    y = uwbchan.Channel("lab-us", 1e6, distance=1, scenario="s.yaml").process(x)
    assert_same(y[settled:], uwbchan.Channel("lab-us", 1e6, distance=30).process(x)[settled:])
