"""Skips, the carrier offset and the first path, while everything else moves too."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import wait_until, wire
from gnuradio import blocks, uwbchan
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, FixedRays, assert_same, convolve, in_chunks, signal

BUSY = """version: 1
events:
  - {time_s: 0.01, distance: 2.3, gain_db: -6, ramp_s: 0.2}
  - {time_s: 0.03, first_path_db: -12, snr_db: 10, ramp_s: 0.05}
  - {time_s: 0.1, model: haa-fs, redraw: true, freq_offset: -77.7}
  - {time_s: 0.25, distance: 900}
"""


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    (path := tmp_path_factory.mktemp("busy") / "busy.yaml").write_text(BUSY)
    return {"scenario": path, "distance": 2, "snr_db": 20, "freq_offset": 12.3, "path_loss": True}


@given(
    st.lists(st.integers(0, 40) | st.integers(0, 12_000), min_size=2, max_size=4),
    st.sampled_from(["walk", "redraw"]),
    st.sampled_from(["native", "numpy"]),
)
def test_a_skip_equals_as_many_zeros(busy, gaps, dynamics, engine):
    one, other = (
        uwbchan.Channel("lab-us", 1e5, dynamics=dynamics, engine=engine, **busy) for _ in "12"
    )
    for gap in gaps:
        one.skip(gap)
        other.process(np.zeros(gap))
        assert (one.position, one.settings) == (other.position, other.settings)
        assert_same(one.process(signal(300)), other.process(signal(300)))


def test_ten_minutes_of_silence_pass_at_once_and_keep_the_phase():
    channel = uwbchan.MimoChannel("awgn", 499.2e6, 1, 2, freq_offset=1000.0625)
    channel.skip(600 * 499_200_000)
    assert channel.position == 299_520_000_000
    assert_same(
        channel.process([[1] + [0] * 16])[:, 16], [-np.exp(32j * np.pi * 1000.0625 / 499.2e6)] * 2
    )
    for count in (-1, 0.5, 2**62):
        with pytest.raises(ValueError, match="n is"):
            channel.skip(count)


@pytest.mark.parametrize("dynamics", ["walk", "redraw"])
def test_the_offset_turns_the_signal_with_no_jump_in_phase(engine, dynamics):
    x, settings = signal(2, 9000), {"dynamics": dynamics, "engine": engine}
    channel = uwbchan.MimoChannel("lab-us", 1e5, freq_offset=123.4, **settings)
    y = [in_chunks(channel, x[:, :3000], [1, 1111])]
    for start, offset in ((3000, 0), (6000, -5e4)):
        channel.configure(freq_offset=offset)
        y.append(channel.process(x[:, start : start + 3000]))
    turns = np.cumsum([0, *np.repeat([123.4, 0, -5e4], 3000)[:-1]]) / 1e5
    plain = uwbchan.MimoChannel("lab-us", 1e5, **settings).process(x)
    assert_same(np.hstack(y), plain * np.exp(2j * np.pi * turns))


@pytest.mark.parametrize("settings", [{"freq_offset": 6e5}, {"freq_offset": 1, "real": True}])
def test_an_offset_that_cannot_be_is_refused(settings):
    with pytest.raises(ValueError, match="freq_offset is"):
        uwbchan.Channel("lab-us", 1e6, **settings)


@pytest.mark.parametrize("model", ["can-us", "ieee3a-cm2", "ieee4a-cm4", "awgn"])
@pytest.mark.parametrize("spacing", [None, 0.03])
def test_only_the_first_ray_is_obstructed(model, spacing):
    clear, blocked = (
        uwbchan.MimoChannel(model, 1e9, spacing=spacing, first_path_db=db).rays(3, 2, 1)
        for db in (0, -20)
    )
    np.testing.assert_array_equal(blocked.delays, clear.delays)
    np.testing.assert_allclose(blocked.gains, [clear.gains[0] / 10, *clear.gains[1:]], rtol=1e-12)


def test_a_walk_is_obstructed_all_the_way():
    clear, blocked = (
        uwbchan.Channel("lab-us", 1e9, dynamics="walk", first_path_db=db) for db in (0, -20)
    )
    for k in range(0, 400, 37):
        rays = clear.rays(k)
        assert_same(blocked.rays(k).gains, np.where(rays.delays == 0, 0.1, 1) * rays.gains, 1e-12)


def test_the_first_path_ramps_in_decibels(folder, engine):
    Path("s.yaml").write_text(
        "version: 1\nevents: [{time_s: 1e-6, first_path_db: -30, ramp_s: 5e-6}]"
    )
    model, x = FixedRays([0, 7e-9], [1, 0.5]), signal(8000)
    y = in_chunks(uwbchan.Channel(model, 1e9, scenario="s.yaml", engine=engine), x, [1500, 5999])
    first, echo = (
        uwbchan.Channel(FixedRays([0, 7e-9], g), 1e9).taps(0) for g in ([1, 0], [0, 0.5])
    )
    gain = 10 ** (np.interp(np.arange(8000), [1000, 6000], [0, -30]) / 20)
    assert_same(y, convolve(x, lambda n: gain[n] * first + echo))


def test_ground_truth_gives_the_true_first_path_however_weak():
    block = uwbchan.channel_cc("lab-us", 1e9, dynamics="walk", distance=6, first_path_db=-200)
    (graph, _), store = wire(block, signal(100)), blocks.message_debug()
    graph.msg_connect(block, "cir", store, "store")
    graph.start()
    wait_until(store.num_messages)
    graph.stop()
    graph.wait()
    assert pmt.to_python(store.get_message(0))[0]["first_path_delay"] == pytest.approx(
        6 / LIGHT, rel=1e-12, abs=0
    )


@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
def test_awgn_passes_the_signal_as_it_is(dynamics):
    x = signal(5000)
    assert_same(uwbchan.Channel("awgn", 1e3, dynamics=dynamics).process(x)[16:], x[:-16])


@pytest.mark.parametrize("rate", [20e6, 499.2e6])
def test_on_the_move_the_taps_are_those_of_each_distance_passed(folder, rate):
    # 100 samples for each 1/32 wavelength, so that the cross-fades end on known samples.
    step = LIGHT / (4.5e9 + rate / 2) / 32 * 0.9999
    event = f"time_s: 0, distance: {14.8 + 200 * step}, ramp_s: {19_999.5 / rate}"
    Path("s.yaml").write_text(f"version: 1\nevents: [{{{event}}}]")
    x, settings = signal(20_000), {"path_loss": True, "update_rate": 0}
    y = uwbchan.Channel("haa-us", rate, distance=14.8, scenario="s.yaml", **settings).process(x)
    corners = range(300, 20_000, 700)
    still = (
        uwbchan.Channel("haa-us", rate, distance=14.8 + step * n / 100, **settings) for n in corners
    )
    expected = [np.convolve(x, own.taps(0))[n] for n, own in zip(corners, still, strict=True)]
    assert_same(y[corners], expected)
