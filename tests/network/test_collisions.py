"""Bursts that share the air, through `send_all`."""

import numpy as np
import pytest
from gnuradio.uwbchan import Network, hrp
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_same, signal

RATE = 998.4e6
NODES = {
    "anchor": {"position": [0, 0]},
    "one": {"position": [3, 4], "clock_ppm": 12},
    "two": {"position": [-4, 3], "clock_ppm": -7, "antennas": 2},
}


def room(rate=RATE, **settings):
    return Network({"nodes": NODES}, rate, **settings)


def test_one_burst_is_what_send_gives():
    network, x = room(noise_voltage=0.3, limit=1.0), signal(3000)
    alone, together = network.send("one", x, 1.25), network.send_all([("one", x, 1.25)])
    assert list(together) == ["anchor", "two"]
    for name, heard in together.items():
        assert heard.time == alone[name].time
        assert_same(heard.samples, alone[name].samples)
    assert network.send_all([]) == {}


@given(st.floats(-5e-6, 5e-6))
def test_a_node_hears_the_sum_of_what_send_gives(later):
    network = room()
    bursts = [("one", signal(3000), 0.01), ("two", signal(2, 900), 0.01 + later)]
    heard = network.send_all(bursts, to="anchor")["anchor"]
    expected = np.zeros_like(heard.samples)
    for burst in bursts:
        alone = network.send(*burst)["anchor"]
        first = round((alone.time - heard.time) * RATE)
        expected[first : first + alone.samples.size] += alone.samples
    assert_same(heard.samples, expected)


def test_the_noise_comes_once_also_between_the_bursts():
    silence = np.zeros((2, 20_000))
    bursts = [("one", silence[0], 0.01), ("two", silence, 0.01), ("one", silence[0], 0.01004)]
    heard = room(noise_voltage=0.5).send_all(bursts)["anchor"].samples
    assert np.mean(np.abs(heard[:60_000].reshape(3, -1)) ** 2, axis=1) == pytest.approx(
        [0.25] * 3, rel=0.03
    )


def test_a_node_hears_nothing_while_it_sends():
    bursts = [("one", signal(5000), 0.0), ("anchor", signal(1000), 2000 / RATE)]
    heard = room(noise_voltage=0.1).send_all(bursts)["anchor"]
    silent = np.flatnonzero(heard.samples == 0) + round(heard.time * RATE)
    assert (silent.size, silent[0]) == pytest.approx((1000, 2000), abs=1)


def test_pure_aloha_leaves_the_share_of_clean_bursts_that_theory_gives():
    load, length, count, rng = 0.5, 400, 1500, np.random.default_rng(0)
    ring = np.exp(2j * np.pi * np.arange(20) / 20)
    nodes = {f"tag{n}": {"position": [z.real, z.imag]} for n, z in enumerate(ring)}
    network = Network({"nodes": {"hub": NODES["anchor"], **nodes}}, 1e6, model="awgn")
    starts = 100 + np.cumsum(rng.exponential(length / load, count)).astype(int)
    chips = rng.choice([-1.0, 1.0], (count, length))
    bursts = [(f"tag{n % 20}", chips[n], starts[n] / 1e6) for n in range(count)]
    hub = network.send_all(bursts, to="hub")["hub"]
    places = (starts - round(hub.time * 1e6))[:, None] + np.arange(length)
    heard = hub.samples[places]
    gains = np.mean(heard * chips, axis=1, keepdims=True)
    is_clean = np.abs(heard - gains * chips).max(axis=1) < 0.2
    assert is_clean.mean() == pytest.approx(np.exp(-2 * load), abs=0.04)
    gaps = np.diff(starts, prepend=-length, append=10**9) >= length
    assert np.array_equal(is_clean, gaps[:-1] & gaps[1:])


@pytest.mark.parametrize(("weaker_db", "wanted"), [(0, []), (20, [b"one" * 5])])
def test_equal_frames_destroy_each_other_and_a_stronger_one_captures(weaker_db, wanted):
    nodes = {**NODES, "two": {"position": [-4, 3], "clock_ppm": -7}}
    network = Network({"nodes": nodes}, RATE, model="awgn", center_freq=6489.6e6)
    one, two = (hrp.transmit(hrp.with_fcs(name * 5), None, RATE) for name in (b"one", b"two"))
    heard = network.send_all([("one", one, 0), ("two", two * 10 ** (-weaker_db / 20), 0)])
    frames = hrp.receive(heard["anchor"].samples, RATE)
    assert [frame.psdu[:-2] for frame in frames if frame.fcs_ok] == wanted


@pytest.mark.parametrize(
    ("bursts", "message"),
    [
        (("one", [1], 0), "burst 1: it is 'one': give a list of"),
        ([("one", [1], 0), ("three", [1], 0)], "burst 2: unknown node 'three'"),
        ([("one", [1], 0), ("one", [1], 9)], "in separate calls"),
    ],
)
def test_a_mistake_is_named(bursts, message):
    with pytest.raises(ValueError, match=message):
        room().send_all(bursts)
