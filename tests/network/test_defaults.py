"""The shortest call to a room gives the right answer."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import tag
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Network
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, assert_same, signal, spectrum_of_taps

RATE = 998.4e6


def room(a=(), b=(), metres=3, **keys):
    nodes = {"a": {"position": [0, 0], **dict(a)}, "b": {"position": [metres, 0], **dict(b)}}
    return {"nodes": nodes, **keys}


def test_two_radios_at_rest_scatter_as_real_ones_do_and_each_exchange_follows_the_last():
    network = Network(room(radio="dw1000"), RATE, seed=1)
    results = [network.range("a", "b") for _ in range(100)]
    assert 0.012 < np.std([result.distance for result in results]) < 0.022
    assert [result.at for result in results] == pytest.approx(np.arange(100) * 3e-3)
    assert [network.blink("a")["b"].sent for _ in range(2)] == pytest.approx([0.3, 0.301])
    network.range("a", "b", at=9)
    assert network.range("a", "b").at == pytest.approx(9.003)


def test_each_burst_follows_the_last_on_any_clock_with_noise_of_its_own():
    network = Network(room({"clock_offset_s": 1000}, noise_voltage=1), 1e6, seed=1)
    one, other = (network.send("a", np.zeros(500))["b"] for _ in range(2))
    assert other.time - one.time == pytest.approx(one.samples.size / 1e6)
    assert not set(one.samples) & set(other.samples)


@pytest.mark.parametrize(
    ("model", "volume"),
    [(None, 8 * 14 * 2.3), ("can-fs", 15 * 17 * 2.3), ("haa-fs", 12 * 17 * 11), ("lab-us", None)],
)
def test_a_free_space_room_has_the_volume_of_the_papers_table(model, volume):
    network = Network(room(**{"model": model} if model else {}), RATE)
    assert network.settings(["a", "b"])["room_volume"] == (
        volume and pytest.approx(volume, abs=0.6)
    )
    network.configure(model="ieee4a-cm4")
    assert network.settings(["a", "b"])["room_volume"] is None
    assert uwbchan.Channel(model or "lab-fs", RATE).settings["room_volume"] is None


def test_an_exponent_acts_in_the_default_room():
    near, far = (Network(room(metres=d, path_loss_exponent=3.5), RATE) for d in (2, 20))
    assert_same(near.rays("a", "b").gains / 10**1.75, far.rays("a", "b").gains)


@pytest.mark.parametrize("degrees", [-50, 0, 35])
def test_an_array_without_a_heading_faces_x(degrees):
    place = [3 * np.cos(np.radians(degrees)), 3 * np.sin(np.radians(degrees))]
    keys = room({"antennas": 2}, {"position": place}, model="awgn", radio="dw1000")
    made, told = Network(keys, RATE, spacing=0.03), Network(keys, RATE)
    told.configure(spacing=0.03)
    for network in (made, told):
        assert network.range("b", "a").angle_deg == pytest.approx(degrees, abs=2)
    fixed = Network(keys, RATE, spacing=0.03, first_path_angle_deg=10)
    assert fixed.range("b", "a").angle_deg == pytest.approx(10, abs=2)
    keys["nodes"]["a"]["heading_deg"] = 0
    with pytest.raises(ValueError, match="headings give the angles"):
        Network(keys, RATE, spacing=0.03, first_path_angle_deg=10)


def test_without_a_transmit_power_there_is_no_level():
    network = Network(room(), RATE)
    for reading in (network.range("a", "b"), network.blink("a")["b"]):
        assert np.isnan([reading.rx_power_dbm, reading.first_path_dbm]).all()
        assert "dBm" not in repr(reading)


HALF_POWERED = room({"tx_power_dbm": 0}, model="awgn")


@pytest.mark.parametrize(
    "send",
    [
        lambda network: network.send("b", [1]),
        lambda network: network.blink("b"),
        lambda network: network.range("a", "b"),
        lambda network: network.process(np.ones((2, 9))),
    ],
)
def test_a_node_without_a_power_among_those_with_one_only_listens(send):
    network = Network(HALF_POWERED, RATE)
    assert network.blink("a")["b"].rx_power_dbm == pytest.approx(-55.05, abs=0.1)
    with pytest.raises(ValueError, match="b sends and has no tx_power_dbm, though a has one"):
        send(network)
    network.configure(node="b", tx_power_dbm=0)
    send(network)


@pytest.mark.parametrize("bursts", [False, True])
def test_a_block_says_so_and_nobody_hears_that_node(bursts, caplog):
    block, graph = uwbchan.network_cc(HALF_POWERED, 1e6, bursts=bursts), gr.top_block()
    sinks, tags = [blocks.vector_sink_c() for _ in "ab"], [tag(0, "packet_len", 500)] * bursts
    for port, sink in enumerate(sinks):
        graph.connect(blocks.vector_source_c(np.ones(500), False, 1, tags), (block, port), sink)
    graph.run()
    assert [np.any(sink.data()) for sink in sinks] == [False, True]
    errors = [record.message for record in caplog.records if record.levelno == logging.ERROR]
    assert ["b sends and has no tx_power_dbm" in error for error in errors] == [True]


def test_the_commands_refuse_that_sender_and_frames_of_another_channel(refusal, ports):
    keys = room({"tx_power_dbm": 0, "output": ports[0]}, {"input": ports[1]}, version=1)
    Path("room.yaml").write_text(json.dumps(keys))
    assert "give b one too" in refusal("bridge --network room.yaml --samp-rate 1M")
    assert "or channel 3" in refusal("sweep frames -o f.csv --channel 5 --center-freq 4.5G")


@given(st.floats(-1e-6, 1e-6), st.floats(-1e-8, 1e-8), st.sampled_from([1e6, 20e6, RATE]))
def test_antenna_delays_delay_a_stream_as_they_do_a_burst(one, other, rate):
    delays = [{"antenna_delay_s": seconds} for seconds in (one, other)]
    network = Network(room(*delays, model="awgn"), rate)
    x = np.zeros((2, 5000))
    x[0, 0] = 1
    heard, offsets = network.process(x)[1], np.linspace(-0.35, 0.35, 15)
    taps = network.taps("a", "b")
    assert_same(heard[: taps.size], taps)
    wanted = np.exp(-2j * np.pi * (4.5e9 + rate * offsets) * (3 / LIGHT + one + other))
    assert_same(spectrum_of_taps(heard, network.delay, offsets), wanted, 1e-3)
    burst = network.send("a", [1], 0)["b"]
    assert_same(spectrum_of_taps(burst.samples, -burst.time * rate, offsets), wanted, 1e-3)


def test_a_modules_own_delay_follows_the_seed_in_streams_too():
    network = Network(room(radio="dw1000-module", model="awgn", noise_voltage=0), RATE, seed=1)
    x = signal(2, 400) / np.sqrt(2)
    for seed in (2, 3):
        network.configure(seed=seed)
        taps = network.taps("a", "b") * 10 ** (-14.3 / 20)
        assert_same(network.process(x)[1, 200:], np.convolve(x[0], taps)[200:400])


@pytest.mark.parametrize(
    ("first", "given", "waits"), [(1234.5, None, 0), (1234.5, 0, 1234.5), (30, None, 30)]
)
def test_a_long_wait_for_the_first_route_is_skipped_and_its_events_with_it(first, given, waits):
    keys = room(events=[{"time_s": first + 1, "gain_db": -9}], start_s=given)
    keys["nodes"]["b"] = {"route": [[first, 3, 0], [first + 2, 5, 0]]}
    network = Network(keys, 1e4)
    network.skip(round(1e4 * (waits + 0.5)))
    for gain_db, metres in ((0, 3.5), (-9, 4.5)):
        link = network.settings(["a", "b"])
        assert (link["gain_db"], link["distance"]) == pytest.approx((gain_db, metres))
        network.skip(10_000)


def test_traced_paths_hold_after_their_last_time_as_the_route_does():
    times = np.arange(21) / 10
    delays = (3 + times[:, None]) / LIGHT
    paths = uwbchan.Paths(times, delays, 1e-3 * np.exp(-2j * np.pi * 6489.6e6 * delays), 6489.6e6)
    keys = room(model=paths)
    keys["nodes"]["b"] = {"route": [[0, 3, 0], [2, 5, 0]]}
    assert Network(keys, RATE).range("a", "b", 2.2).distance == pytest.approx(5, abs=0.01)
