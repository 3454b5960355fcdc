from pathlib import Path

import numpy as np
import pytest
import scipy.special
from flowgraphs import tag, tags_of
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan._fading.scene import Place
from reference import LIGHT, assert_same, in_chunks, redrawn, signal

WAVELENGTH = LIGHT / 4.5e9


def run_block(block, x, tags, outputs):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(outputs)]
    for port, samples in enumerate(x):
        graph.connect(blocks.vector_source_c(samples, False, 1, tags[port]), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run(700)
    return sinks


@pytest.mark.parametrize("spacing", [None, 0.03])
@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (1, 2), (2, 1), (2, 3), (8, 8)])
def test_class_and_block_equal_a_plain_loop(inputs, outputs, spacing, engine):
    arguments = ("lab-us", 499.2e6, inputs, outputs)
    settings = {"update_rate": 1e6, "spacing": spacing, "engine": engine}
    channel, x = uwbchan.MimoChannel(*arguments, **settings), signal(inputs, 1200)
    taps = [channel.taps(k) for k in range(3)]
    expected = np.zeros((outputs, 1200), complex)
    for rx, tx in np.ndindex(outputs, inputs):
        expected[rx] += redrawn(x[tx], [own[rx, tx] for own in taps].__getitem__, 1e6, 499.2e6)
    assert_same(in_chunks(channel, x, [1, 3, 800]), expected)
    sinks = run_block(uwbchan.mimo_channel_cc(*arguments, **settings), x, [[]] * inputs, outputs)
    assert_same([sink.data() for sink in sinks], expected)


def gains(count, **settings):
    """Each link's narrowband gain, as (responses, outputs, inputs)."""
    channel = uwbchan.MimoChannel("lab-us", 1e3, **settings)
    return channel._stream.response.responses.taps(0, count, Place()).sum(axis=-1)


def test_links_are_independent_and_share_shadowing_by_user_antenna():
    correlation = np.corrcoef(gains(4000, shadowing=False).reshape(4000, 8).T)
    assert np.abs(correlation - np.eye(8)).max() < 0.06
    channel = uwbchan.MimoChannel("lab-us", 1e3)
    levels = np.array(
        [[channel.rays(0, rx, tx).shadowing_db for tx in range(2)] for rx in range(4)]
    )
    assert np.all(levels == levels[0])
    assert levels[0, 0] != levels[0, 1]


@pytest.mark.parametrize("wavelengths", [0.1, 0.25, 0.5, 1.0])
def test_elements_correlate_as_j0(wavelengths):
    h = gains(4000, shadowing=False, spacing=wavelengths * WAVELENGTH)
    for (rx, tx), apart in (((1, 0), 1), ((3, 0), 3), ((0, 1), 1)):
        measured = np.corrcoef(h[:, 0, 0], h[:, rx, tx])[0, 1]
        assert abs(measured - scipy.special.j0(2 * np.pi * apart * wavelengths)) < 0.06


@pytest.mark.parametrize("angle", [-60, 0, 25])
def test_the_first_paths_phase_difference_gives_back_the_angle(angle):
    settings = {"spacing": WAVELENGTH / 2, "first_path_angle_deg": angle}
    channel = uwbchan.MimoChannel("ieee4a-cm1", 6e9, 1, 2, **settings)
    first = channel.rays(0, 1).gains[0] / channel.rays(0, 0).gains[0]
    assert np.degrees(np.arcsin(np.angle(first) / np.pi)) == pytest.approx(angle, abs=1e-6)
    taps = np.array([channel.taps(k)[:, 0, channel.delay] for k in range(50)])
    found = np.degrees(np.arcsin(np.angle(taps[:, 1] / taps[:, 0]) / np.pi))
    assert np.median(np.abs(found - angle)) < 1


def test_noise_is_independent_per_receiver(engine):
    y = uwbchan.MimoChannel("lab-us", 1e6, noise_voltage=2, engine=engine).process(
        np.zeros((2, 10**5))
    )
    assert np.abs(y @ y.conj().T / 10**5 - 4 * np.eye(4)).max() < 0.06


def test_tags_reach_each_output_once_and_steer_once():
    shared = [tag(50, "both", 1), tag(300, "uwb_cmd", {"redraw": True})]
    tags = [[*shared, tag(70, "own", 0)], [*shared, tag(70, "own", 1)]]
    block = uwbchan.mimo_channel_cc("lab-us", 1e6)
    for sink in run_block(block, signal(2, 1000), tags, 4):
        assert tags_of(sink, "both") == [(50 + block.delay, 1)]
        assert tags_of(sink, "own") == [(70 + block.delay, 0), (70 + block.delay, 1)]
        assert tags_of(sink, "uwb_cir") == [(0, 0), (300, 1)]


@pytest.mark.parametrize("spacing", [None, 0.03])
def test_walking_distance_and_scenarios_are_the_single_links(folder, spacing, engine):
    Path("s.yaml").write_text("version: 1\nevents: [{time_s: 0.1, distance: 3, ramp_s: 0.2}]")
    settings = {"dynamics": "walk", "distance": 2.9, "scenario": "s.yaml", "noise_voltage": 0.1}
    x = signal(2, 8000) * np.array([[1], [0]])
    several = uwbchan.MimoChannel("lab-us", 2e4, spacing=spacing, engine=engine, **settings)
    y = in_chunks(several, x, [2500])
    assert_same(y[0], uwbchan.Channel("lab-us", 2e4, **settings).process(x[0]))
    assert not np.allclose(y[0], y[1], atol=0.5)


def test_a_bad_sample_on_each_input_spoils_only_its_echo(engine):
    channel, x = uwbchan.MimoChannel("lab-us", 1e6, engine=engine), signal(2, 5000)
    x[0, 150], x[1, 100] = np.nan, np.inf
    echo = [*range(100, 134), *range(150, 184)]
    for y in channel.process(x):
        assert list(np.flatnonzero(~np.isfinite(y))) == echo


def test_wrong_arrays_are_refused():
    with pytest.raises(ValueError, match="num_rx is 9"):
        uwbchan.MimoChannel("lab-us", 1e6, 2, 9)
    with pytest.raises(ValueError, match="give spacing too"):
        uwbchan.MimoChannel("lab-us", 1e6, first_path_angle_deg=10)
    with pytest.raises(ValueError, match=r"give the shape \(2, samples\)"):
        uwbchan.MimoChannel("lab-us", 1e6).process(np.zeros((100, 2)))
