"""A tapped delay line, against the closed forms of Rayleigh, Rice and Clarke."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Channel, DelayLine, MimoChannel, Network
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, assert_same, in_chunks, signal
from scipy import special, stats

ITU = Path(__file__).parents[2] / "examples" / "itu_indoor_a.yaml"
LINE = DelayLine([10, 40, 95], [0, -3, -10], k_factor_db=6)
POWERS = 10 ** (np.array([0, -3, -10]) / 10) / (1 + 10**-0.3 + 0.1)
RATE, SPEED = 1e4, 10
DOPPLER = SPEED * 4.5e9 / LIGHT


def flat_gain(model, seconds, **settings):
    """What a constant becomes, in one run."""
    channel = Channel(model, RATE, dynamics="walk", speed=SPEED, **settings)
    return channel.process(np.ones(round(seconds * RATE)))[100:]


@pytest.fixture(scope="module")
def redrawn():
    channel = Channel(LINE, 1e6)
    return np.array([channel.rays(k).gains for k in range(4000)])


@pytest.fixture(scope="module")
def walked():
    return flat_gain(DelayLine([0], [0]), 40)


def test_redrawn_taps_keep_their_delays_and_are_independent_with_their_powers(redrawn):
    assert Channel(LINE, 1e6).rays(5).delays * 1e9 == pytest.approx([10, 40, 95])
    assert np.mean(np.abs(redrawn) ** 2, axis=0) == pytest.approx(POWERS, rel=0.06)
    correlations = np.corrcoef(np.hstack([redrawn[1:], redrawn[:-1]]).T)
    assert np.abs(correlations - np.eye(6)).max() < 0.06


@pytest.mark.parametrize(("tap", "k"), [(0, 10**0.6), (1, 0), (2, 0)])
def test_a_redrawn_taps_size_is_rices(redrawn, tap, k):
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(POWERS[tap] / (2 * k + 2)))
    assert stats.kstest(np.abs(redrawn[:, tap]), rice.cdf).pvalue > 1e-3


def test_one_walk_has_clarkes_correlation(walked):
    lags = np.arange(0, 300, 5)
    found = [np.mean(walked[lag:] * walked[: walked.size - lag].conj()) for lag in lags]
    assert np.abs(found - special.j0(2 * np.pi * DOPPLER * lags / RATE)).max() < 0.03


@pytest.mark.parametrize("level", [0.1, 0.3, 1, 1.5])
def test_one_walk_has_rayleighs_fades_and_rices_crossings(walked, level):
    below = np.abs(walked) < level
    assert below.mean() == pytest.approx(1 - np.exp(-(level**2)), rel=0.1)
    crossings = np.sum(below[:-1] & ~below[1:]) / (walked.size / RATE)
    wanted = np.sqrt(2 * np.pi) * DOPPLER * level * np.exp(-(level**2))
    assert crossings == pytest.approx(wanted, rel=0.1)


def test_a_rice_taps_steady_part_stays_steady_on_a_walk():
    gain = flat_gain(DelayLine([0], [0], 20), 8)
    for part in np.array_split(gain, 4):
        assert part.mean() == pytest.approx(np.sqrt(100 / 101), abs=0.02)
    assert np.var(gain) == pytest.approx(1 / 101, rel=0.1)


def test_bpsk_has_its_error_rate_in_rayleigh_fading(walked):
    received = flat_gain(DelayLine([0], [0]), 40, snr_db=10)
    errors = np.mean((received * walked.conj()).real < 0)
    assert errors == pytest.approx((1 - np.sqrt(10 / 11)) / 2, rel=0.08)


def test_the_example_has_the_recommendations_delay_spread():
    channel = Channel(ITU, 1e6)
    powers = np.mean([np.abs(channel.rays(k).gains) ** 2 for k in range(2000)], axis=0)
    spread = np.sqrt(np.cov(channel.rays(0).delays, aweights=powers, ddof=0))
    assert spread == pytest.approx(35e-9, rel=0.1)


@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
def test_a_file_is_the_same_model_in_a_flowgraph(folder, dynamics):
    taps = "{delays_ns: [10, 40, 95], powers_db: [0, -3, -10], k_factor_db: 6}"
    Path("line.yaml").write_text(f"{{version: 1, base: tdl, parameters: {taps}}}")
    x, graph, sink = signal(30_000), gr.top_block(), blocks.vector_sink_c()
    block = uwbchan.channel_cc("line.yaml", 1e5, dynamics=dynamics)
    graph.connect(blocks.vector_source_c(x), block, sink)
    graph.run()
    assert_same(sink.data(), in_chunks(Channel(LINE, 1e5, dynamics=dynamics), x, [7, 999]))


def test_antennas_fade_apart_and_a_link_fades_as_its_node_walks():
    channel = MimoChannel(
        DelayLine([0], [0]), RATE, num_tx=1, num_rx=2, dynamics="walk", speed=SPEED
    )
    assert abs(np.corrcoef(channel.process(np.ones((1, 50_000))))[0, 1]) < 0.1
    nodes = {"a": {"position": [0, 0]}, "b": {"route": [[1, 3, 0], [2, 3, 1]], "body_gap": 0.3}}
    network = Network({"nodes": nodes, "links": [{"between": ["a", "b"], "model": LINE}]}, 998.4e6)
    assert_same(network.taps("a", "b", 0.1), network.taps("a", "b", 0.9))
    assert not np.allclose(network.rays("a", "b", 1.5).gains, network.rays("a", "b", 1.55).gains)
    assert network.range("a", "b", 0.5).distance == pytest.approx(3 + 10e-9 * LIGHT, abs=0.02)


@given(st.lists(st.tuples(st.floats(1, 1000), st.floats(-40, 40)), min_size=1, max_size=9))
def test_steady_taps_in_any_order_have_their_share_of_the_power(taps):
    delays, powers_db = np.transpose(taps)
    rays = Channel(DelayLine(delays, powers_db, [np.inf] * len(taps)), 1e6).rays(0)
    powers, order = 10 ** (powers_db / 10), np.argsort(delays, kind="stable")
    assert np.abs(rays.gains) ** 2 == pytest.approx((powers / powers.sum())[order], abs=1e-14)


@pytest.mark.parametrize(
    ("taps", "message"),
    [
        ("delays_ns: [0, 5], powers_db: [0]", "powers_db has 1 value and delays_ns has 2"),
        ("delays_ns: [0, 5, 9], powers_db: [0, 0, 0], k_factor_db: [1, 2]", "one for each tap"),
        ("delays_ns: [0, -5], powers_db: [0, 0]", "delays_ns is -5"),
        ("delays_ns: [0, 5e-8], powers_db: [0, 0]", "give nanoseconds"),
        ("delays_ns: [], powers_db: []", "give a list of 1 to"),
        ("delays_ns: [0]", "needs the parameters delays_ns and powers_db"),
    ],
)
def test_a_bad_table_names_its_cure(folder, taps, message):
    Path("line.yaml").write_text(f"{{version: 1, base: tdl, parameters: {{{taps}}}}}")
    with pytest.raises(ValueError, match=f"line.yaml: .*{message}"):
        Channel("line.yaml", 1e6)
