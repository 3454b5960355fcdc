import copy
import pickle
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uwbchan
from gnuradio.filter import mmse_resampler_cc
from gnuradio.uwbchan import Network, hrp
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, ROOT, assert_same, in_chunks, signal
from scipy.ndimage import binary_dilation, binary_erosion

STILL = {"a": {"position": [0, 0]}, "b": {"position": [3, 4]}, "c": {"position": [0, 9, 2]}}


def route(*points):
    return {"route": [{"time_s": time, "position": place} for time, *place in points]}


def test_each_node_hears_the_sum_of_the_others_through_their_true_taps(engine):
    links = [{"between": ["c", "a"], "model": "ieee3a-cm1", "gain_db": -6}]
    nodes = {**STILL, "b": {**STILL["b"], "antennas": 2}}
    room = {"nodes": nodes, "links": links, "model": "lab-us"}
    network = Network(room, 6e9, engine=engine, path_loss=True)
    x, ports = signal(4, 3000), {"a": [0], "b": [1, 2], "c": [3]}
    assert (network.ports, network.delay) == (["a", "b", "b", "c"], 39)
    expected = np.zeros((4, 3000), complex)
    for sender, receiver in ((s, r) for s in ports for r in ports if s != r):
        taps = network.taps(sender, receiver).reshape(len(ports[receiver]), len(ports[sender]), -1)
        gain = 10 ** (-6 / 20) if {sender, receiver} == {"a", "c"} else 1
        for rx, tx in np.ndindex(taps.shape[:2]):
            heard = np.convolve(x[ports[sender][tx]], taps[rx, tx])[:3000]
            expected[ports[receiver][rx]] += gain * heard
    assert_same(in_chunks(network, x, [1, 700]), expected)
    rays = network.rays("a", "b", rx=1)
    loss = 20 * np.log10(4 * np.pi * 5 * 4.5e9 / LIGHT)
    assert rays.delays[0] == pytest.approx(5 / LIGHT, rel=1e-12, abs=0)
    assert 10 * np.log10(np.sum(rays.gains**2)) == pytest.approx(rays.shadowing_db - loss)


@given(st.integers(0, 10**7), st.sampled_from([None, 0.03]))
def test_the_reverse_is_the_transpose_at_the_same_moment(start, spacing):
    nodes = {
        "z": {**route((0, 1, 1), (9, 5, 8)), "antennas": 2},
        "a": {"position": [0, 0], "antennas": 3},
    }
    heard = []
    for port in (1, 4):
        network, x = Network({"nodes": nodes}, 1e6, spacing=spacing), np.zeros((5, 500), "F")
        network.skip(start)
        x[port] = signal(500)
        heard.append(network.process(x)[5 - port])
    assert_same(*heard)
    assert_same(network.taps("z", "a"), network.taps("a", "z").swapaxes(0, 1))


def test_another_node_or_order_changes_no_link_and_noise_is_each_receivers_own():
    nodes = {"a": route((0, 1, 1), (2, 3, 1)), "b": {"position": [0, 0]}}
    more = {"new": route((0, 5, 5), (1, 9, 5)), "b": nodes["b"], "a": nodes["a"]}
    two, three = (
        Network({"nodes": own, "noise_voltage": 0.1}, 1e5, seed=4) for own in (nodes, more)
    )
    x = signal(2, 20_000)
    assert_same(three.process([0 * x[0], x[1], x[0]])[:0:-1], two.process(x))
    noise = three.process(np.zeros((3, 20_000)))[:, 100:]
    assert np.abs(np.corrcoef(noise) - np.eye(3)).max() < 0.03
    assert noise.std(axis=1) == pytest.approx([0.1] * 3, rel=0.02)


def test_doppler_follows_from_the_route_and_an_offset_from_the_clocks():
    nodes = {"a": {"position": [0, 0], "clock_ppm": 0.01}, "b": route((0.2, -1, 1), (1.2, 1, 1))}
    y = Network({"model": "awgn", "nodes": nodes}, 1e5).process(np.ones((2, 150_000)))[:, 16:]
    time = np.arange(16, 150_000) / 1e5
    flight = np.hypot(np.interp(time, [0.2, 1.2], [-1, 1]), 1) / LIGHT
    for heard, offset in zip(y, (-45 * time, 45 * (time - 16e-5)), strict=True):
        assert np.abs(heard - np.exp(2j * np.pi * (offset - 4.5e9 * flight)))[16:].max() < 0.006


@pytest.mark.parametrize(("speeds", "pace"), [((0, 0), 0), ((2, 0), 2), ((0.6, 0.8), 1)])
def test_a_link_walks_as_fast_as_its_ends_move(speeds, pace):
    # Far apart and side by side, so that the distance hardly changes.
    nodes = {
        name: route((0, 0, y), (9, 9 * v, y))
        for name, v, y in zip("ab", speeds, (0, 900), strict=True)
    }
    network = Network({"nodes": nodes, "model": "lab-us", "shadowing": False}, 1e9)
    assert network.settings(("a", "b"))["speed"] == pytest.approx(pace)
    pairs = [
        [network.taps("a", "b", t + lag)[3035:3100] for lag in (0, 0.008)]
        for t in np.arange(0, 8, 0.1)
    ]
    one, other = np.swapaxes(pairs, 0, 1)
    # Of the late echoes, which come from all round a sphere at each end.
    expected = np.prod(np.sinc(2 * 4.5e9 / LIGHT * np.array(speeds) * 0.008))
    assert abs(np.vdot(one, other)) / np.vdot(one, one).real == pytest.approx(expected, abs=0.1)


def test_events_act_to_the_sample_on_a_link_a_node_or_all():
    events = [
        {"time_s": 0.001, "between": ["b", "a"], "gain_db": -20, "ramp_s": 0.002},
        {"time_s": 0.004, "node": "c", "limit": 0.25},
        {"time_s": 0.005, "gain_db": 6},
    ]
    network = Network({"model": "awgn", "center_freq": 0, "nodes": STILL, "events": events}, 1e6)
    x, n = np.array([[1], [0], [0]]) * np.ones(7000), np.arange(7000)
    y = [network.process(x[:, :6000])]
    network.configure(between=["a", "b"], gain_db=0)
    _, b, c = np.hstack([*y, network.process(x[:, 6000:])])[:, 40:]
    gain_db = np.select([n < 5000, n < 6000], [np.interp(n, [1000, 3000], [0, -20]), 6], 0)
    assert_same(b, 10 ** (gain_db[40:] / 20), 1e-4)
    assert_same(c, np.where(n < 4000, 1, 0.25)[40:], 1e-4)
    assert network.clipped == 3000
    with pytest.raises(ValueError, match="both set the noise"):
        network.configure(gain_db=3, snr_db=3, noise_voltage=1)
    assert network.settings(["a", "b"])["gain_db"] == 0


def test_a_burst_can_be_sent_during_a_slow_ramp_of_gain(engine):
    events = [{"time_s": 0, "gain_db": -20, "ramp_s": 2}]
    network = Network({"model": "awgn", "nodes": STILL, "events": events}, 1e9, engine=engine)
    heard = network.send("a", np.ones(500), at=1)["b"].samples
    assert np.abs(heard[100:400]) == pytest.approx(10 ** (-10 / 20), rel=1e-4)


def pulses(times):
    """Two band-limited pulses, 60 000 samples apart, at any times in samples."""
    return sum(np.exp(-(((times - peak) / 3) ** 2)) for peak in (30, 60_030))


@given(
    st.floats(0, 70),
    st.floats(-20, 20),
    st.floats(-20, 20),
    st.floats(1, 990),
    st.sampled_from([0, 1.5]),
)
def test_a_burst_is_what_the_closed_form_says_between_any_two_clocks(
    at, ours, theirs, metres, speed
):
    rate, nodes = 499.2e6, {"s": {"position": [0, 0], "clock_ppm": ours}}
    nodes["r"] = {**route((0, metres, 0), (5, metres + 5 * speed, 0)), "clock_ppm": theirs}
    at = at / 15 if speed else at
    burst = pulses(np.arange(60_060))
    heard = Network({"model": "awgn", "nodes": nodes}, rate).send("s", burst, at=at)["r"]
    first = round(heard.time * rate)
    assert heard.time == first / rate
    true = (
        (first + np.arange(heard.samples.size, dtype=np.longdouble))
        / rate
        / (1 + np.longdouble(theirs) / 1e6)
    )
    flight, fast = (
        (metres + speed * at / (1 + ours / 1e6) + speed * (true - true[16])) / LIGHT,
        np.longdouble(ours) / 1e6,
    )
    sent = ((true - flight) * (1 + fast) - np.longdouble(repr(at))) * rate
    turns = 4.5e9 * ((true - flight) * fast - true * np.longdouble(theirs) / 1e6 - flight) % 1
    expected = pulses(sent.astype(float)) * np.exp(2j * np.pi * turns.astype(float))
    # The pulse's steepest flank changes by 1.4e-3 in 10 ps.
    assert np.abs(heard.samples - expected).max() < 2e-4


def test_a_burst_is_what_the_streams_would_carry_and_any_order_of_times_will_do():
    room = {"noise_voltage": 0.1, "nodes": {**STILL, "b": {**STILL["b"], "antennas": 2}}}
    no_wait = {"update_rate": 1e6, "coherence_time": 1e-9}
    network, x = Network(room, 1e8, **no_wait), np.zeros((4, 1200), "F")
    x[1:3, 500:800] = signal(2, 300)
    streams = network.process(x)
    network.send("b", signal(2, 9), at=7)
    heard = network.send("b", signal(2, 300), at=5e-6)
    assert list(heard) == ["a", "c"]
    for own, stream in zip(heard.values(), streams[[0, 3]], strict=True):
        assert_same(own.samples, stream[round(own.time * 1e8) + 16 :][: own.samples.size])
    assert network.send("a", [1], to=["b"])["b"].samples.shape[0] == 2


@pytest.mark.parametrize("people", [{}, {"walker": route((0, 9, 9), (30, 9, 20))}])
def test_a_burst_keeps_the_response_that_it_starts_in(people):
    config = hrp.Config(channel=3)
    frame = hrp.transmit(hrp.with_fcs(b"on the second"), config, 998.4e6)
    network = Network({"nodes": STILL, "people": people}, 998.4e6, noise_voltage=0.01)
    for second in range(1, 21):
        (heard,) = network.send("a", frame, second - config.rmarker, "b").values()
        assert [found.fcs_ok for found in hrp.receive(heard.samples, 998.4e6, config)] == [True]
    # 1 MS/s, where the redraw at 1 s comes 100 samples into the burst.
    network = Network({"nodes": STILL, "people": people}, 1e6)
    before, after = (network.taps("a", "b", at).sum() for at in (0.9999, 1))
    for length, last in ((25_000, before), (25_700, after), (1000, before)):
        samples = network.send("a", np.ones(length), 0.9999)["b"].samples
        assert samples[[60, 900]] == pytest.approx([before, last], abs=0.01)
    assert network.send("a", np.ones(999), 1.001)["b"].samples[99] == pytest.approx(after, abs=0.01)


@pytest.mark.parametrize("size", [3, 5000])
def test_a_nan_spoils_only_its_own_echo_at_the_other_nodes(engine, size):
    nodes = {**STILL, "c": {"position": [300, 0]}}
    x, (network, clean) = (
        signal(3, 5001),
        (Network({"nodes": nodes}, 1e9, engine=engine) for _ in "12"),
    )
    expected, x[0, 900] = clean.process(x), np.nan
    y = in_chunks(network, x, range(size, 2400, size))
    spoilt = np.zeros(y.shape, bool)
    for row, name in ((1, "b"), (2, "c")):
        reach = np.flatnonzero(network.taps("a", name))
        spoilt[row, 900 + reach[0] : 901 + reach[-1]] = True
    assert (np.isnan(y) <= binary_dilation(spoilt, [[True] * 3])).all()
    assert np.isnan(y[binary_erosion(spoilt, [[True] * 3])]).all()
    assert_same(y[~np.isnan(y)], expected[~np.isnan(y)])


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))]
)
def test_a_copy_goes_on_from_the_same_sample_on_its_own(engine, twin):
    network, x = Network(ROOT / "examples/room.yaml", 1e6, engine=engine), signal(3, 2000)
    network.process(x)
    network.send("tag", x[0])
    other = twin(network)
    y = other.process(x)
    other.configure(gain_db=-20)
    assert network.position == 2000
    assert_same(network.process(x), y)


def test_an_offset_that_aliases_gets_a_warning(caplog):
    nodes = {**STILL, "b": {**STILL["b"], "clock_ppm": 20}}
    Network({"nodes": nodes}, 2e5)
    assert not caplog.text
    Network({"nodes": nodes}, 1.7e5)
    assert (
        "90000 Hz apart, which aliases at 170000 S/s: raise samp_rate above 180000" in caplog.text
    )


def test_a_hundred_nodes_send_bursts_but_no_streams():
    network = Network({"nodes": {f"n{k}": {"position": divmod(k, 10)} for k in range(100)}}, 1e9)
    assert len(network.send("n0", signal(100), at=3600)) == 99
    with pytest.raises(ValueError, match="streams can have 16"):
        network.process(np.zeros((100, 1)))


def test_the_block_equals_the_class_and_obeys_commands(caplog):
    path, x = ROOT / "examples/room.yaml", signal(3, 30_000)
    block, network = uwbchan.network_cc(path, 1e6, seed=1), Network(path, 1e6, seed=1)
    for command in ({"between": ["tag", "desk"], "gain_db": -9}, {"node": "nobody", "limit": 1}):
        block._post(pmt.intern("cmd"), pmt.to_pmt(command))
    network.configure(["tag", "desk"], gain_db=-9)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in x]
    for port, sink in enumerate(sinks):
        graph.connect(blocks.vector_source_c(x[port]), (block, port), sink)
    graph.run(1000)
    assert_same([sink.data() for sink in sinks], network.process(x))
    assert "unknown node 'nobody'" in caplog.text
    with pytest.raises(ValueError, match=r"ports is 2, but .* has 3"):
        uwbchan.network_cc(path, 1e6, ports=2)


def test_the_file_reads_the_same_as_windows_saves_it_and_is_drawn(command):
    text = (ROOT / "examples/room.yaml").read_text()
    Path("room.yaml").write_text(text, "utf-16", newline="\r\n")
    one, other = (Network(own, 1e6) for own in ("room.yaml", ROOT / "examples/room.yaml"))
    np.testing.assert_array_equal(one.taps("tag", "anchor", 4.2), other.taps("tag", "anchor", 4.2))
    assert "Wrote" in command("plot --network room.yaml")
    assert uwbchan.plot(one).axes[0].lines[4].get_xydata().tolist() == [[3, 0], [8, 0], [8, 6]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[anchor, desk]", "[anchor, dusk]", "link 1: unknown node 'dusk': did you mean 'desk'"),
        ("[6, 4, 0.8]", "[0, 0, 2.3]", "'anchor' and 'desk' are on one spot"),
        ("time_s: 11", "time_s: 4", "node 'tag': its route runs backwards, from 5 s to 4 s"),
        ("time_s: 11", "time_s: 5.01", "moves at 600 m/s"),
        ("[6, 4, 0.8]", "[6, 4, 0,8]", "give [x, y] or [x, y, z]"),
        ("model: haa-us", "distance: 3", "follows from the nodes' positions"),
        ("model: haa-us", "noise_voltage: 3", "noise_voltage belongs to a node"),
        ("[anchor, desk]", "[tag, anchor]", "have a link already"),
        ("clock_ppm: 12", "clock: 12", "did you mean 'clock_ppm'"),
        ("version: 1", "version: 2", "upgrade"),
    ],
)
def test_a_mistake_in_the_file_gets_one_line(refusal, old, new, message):
    Path("room.yaml").write_text((ROOT / "examples/room.yaml").read_text().replace(old, new))
    assert message in refusal("plot --network room.yaml")


def test_a_stock_resampler_adds_the_drift_that_send_has():
    """The manual's recipe for endless streams, at the sender."""
    nodes = {"a": {"position": [0, 0], "clock_ppm": 100}, "b": {"position": [3, 0]}}
    room, rate = {"model": "awgn", "nodes": nodes}, 20e6
    x = np.exp(-(((np.arange(60_000) - 50_000) / 30) ** 2))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    block, drift = uwbchan.network_cc(room, rate), mmse_resampler_cc(0, 1 + 100e-6)
    graph.connect(blocks.vector_source_c(x), drift, block, blocks.null_sink(8))
    graph.connect(blocks.null_source(8), (block, 1), sink)
    graph.run()
    heard = Network(room, rate).send("a", x)["b"]

    def centre(samples):
        return np.average(np.arange(len(samples)), weights=np.abs(samples) ** 2)

    early = 3  # samples, by which GNU Radio's resampler leads
    streamed = centre(sink.data()) - block.delay + early
    assert streamed == pytest.approx(centre(heard.samples) + heard.time * rate, abs=0.02)


def test_like_radios_share_their_settings_through_a_yaml_merge(tmp_path):
    (path := tmp_path / "room.yaml").write_text(
        "version: 1\nnodes:\n  a: &radio {position: [0, 0], clock_ppm: 7}\n"
        "  b: {<<: *radio, position: [3, 0]}\n"
    )
    nodes = {name: {"position": [x, 0], "clock_ppm": 7} for name, x in [("a", 0), ("b", 3)]}
    x = signal(2000).reshape(2, -1)
    merged, plain = (uwbchan.Network(room, 20e6).process(x) for room in (path, {"nodes": nodes}))
    np.testing.assert_array_equal(merged, plain)
