"""Traced paths, against the exact response of a box room by the image method."""

import itertools
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Channel, MimoChannel, Network, Paths
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, assert_same, in_chunks, signal

CARRIER, RATE = 6489.6e6, 998.4e6
BOX, SENDER = np.array([9.0, 7.0, 3.0]), np.array([1.3, 2.1, 2.2])
ORDERS = np.array([n for n in itertools.product(range(-2, 3), repeat=3) if np.abs(n).sum() <= 2])
IMAGES = ORDERS * BOX + np.where(ORDERS % 2, BOX - SENDER, SENDER)
NODES = {"a": {"position": [0, 0]}, "b": {"route": [[0, 50, 0], [3, 53, 0]]}}


def traced(time):
    """Delays, gains and Doppler shifts for a receiver that walks an arc at 1 m/s."""
    angle = time / 2
    place = np.array([5 + 2 * np.cos(angle), 3 + 2 * np.sin(angle), 1.1])
    ways = place - IMAGES
    metres, wavelength = np.linalg.norm(ways, axis=1), LIGHT / CARRIER
    sizes = (-0.6) ** np.abs(ORDERS).sum(axis=1) * wavelength / (4 * np.pi * metres)
    growth = ways @ [-np.sin(angle), np.cos(angle), 0] / metres
    return metres / LIGHT, sizes * np.exp(-2j * np.pi * metres / wavelength), -growth / wavelength


def box(step=0.1, dopplers=True, seconds=3):
    """Each time's paths in an order of their own."""
    times, rng = np.arange(round(seconds / step) + 1) * step, np.random.default_rng(0)
    rows = [[each[order] for each in traced(t)] for t in times for order in [rng.permutation(25)]]
    delays, gains, shifts = zip(*rows, strict=True)
    return Paths(times, delays, gains, CARRIER, shifts if dopplers else None)


def room(model, **keys):
    return Network(
        {"nodes": NODES, "links": [{"between": ["a", "b"], "model": model}], **keys}, RATE
    )


def narrow(model, seconds, **settings):
    """What a constant becomes at 10 kS/s, and the times of the taps that made it."""
    y = Channel(model, 1e4, **settings).process(np.ones(round(seconds * 1e4)))
    return np.arange(40, y.size) / 1e4, y[40:]


@pytest.mark.parametrize(
    ("dopplers", "total_db", "median_db"), [(True, -50, -50), (False, -23, -33)]
)
def test_a_coarse_trace_of_a_box_gives_its_exact_response(dopplers, total_db, median_db):
    network, hertz, errors = (
        room(box(dopplers=dopplers)),
        np.linspace(-2.5e8, 2.5e8, 64)[:, None],
        [],
    )
    for time in np.random.default_rng(0).uniform(0, 3, 60):
        taps, (delays, gains, _) = network.taps("a", "b", time), traced(time)
        tap_delays = (np.arange(taps.size) - network.delay) / RATE
        found = np.exp(-2j * np.pi * hertz * tap_delays) @ taps
        exact = np.exp(-2j * np.pi * hertz * delays) @ gains
        errors.append(np.sum(np.abs(found - exact) ** 2) / np.sum(np.abs(exact) ** 2))
    assert 10 * np.log10(np.mean(errors)) < total_db
    assert 10 * np.log10(np.median(errors)) < median_db


def test_a_stream_has_the_exact_level_and_phase():
    times, y = narrow(box(), 3)
    exact = np.array([traced(time)[1].sum() for time in times[::50]])
    assert np.linalg.norm(y[::50] - exact) < 0.005 * np.linalg.norm(exact)


@pytest.mark.parametrize("frames", [False, True])
def test_a_range_follows_the_paths_and_not_the_positions(frames):
    network = room(box(), radio="dw1000", room_volume=100, people={"p": {"position": [20, 0]}})
    for time in (0.33, 2.71):
        found, (delays, gains, _) = network.range("a", "b", time, frames=frames), traced(time)
        assert found.distance == pytest.approx(delays.min() * LIGHT, abs=0.15)
        assert found.true_distance == pytest.approx(50 + time)
        level_dbm = -14.3 + 10 * np.log10(np.sum(np.abs(gains) ** 2))
        assert found.rx_power_dbm == pytest.approx(level_dbm, abs=2)


@pytest.mark.parametrize("frames", [False, True])
@pytest.mark.parametrize("metres", [0.5, 40, 170, 700])
def test_a_long_detour_is_the_range(frames, metres):
    network = room(Paths([0], [[metres / LIGHT]], [[1e-3]], CARRIER))
    assert network.range("a", "b", 1, frames=frames).distance == pytest.approx(metres, abs=0.005)


def test_an_event_changes_a_link_to_paths_and_back():
    network = Network({"nodes": NODES, "model": "awgn"}, RATE, center_freq=CARRIER)
    network.configure(model=Paths([0], [[9 / LIGHT]], [[1]], CARRIER), time_s=1)
    network.configure(model="awgn", time_s=2)
    for time, metres in ((0.5, 50.5), (1, 9), (1.5, 9), (2.5, 52.5)):
        assert network.range("a", "b", time).distance == pytest.approx(metres, abs=0.005)
        assert network.rays("a", "b", time).delays[0] * LIGHT == pytest.approx(metres)


def blinking():
    """Three ways to say that there is no path."""
    delays = [[1e-8], [1e-8], [], [-1, np.nan], [1e-8], [1e-8], [1e-8]]
    gains = [[1], [1], [], [0, 1], [0], [0.5j], [0.5j]]
    return Paths(np.arange(7) / 10, delays, gains, CARRIER)


@pytest.mark.parametrize(("replay", "later"), [("loop", [1, 0]), ("hold", [0.5j, 0.5j])])
def test_an_outage_lasts_its_time_and_replay_says_what_follows(replay, later):
    times, y = narrow(blinking(), 1.1, replay=replay)
    found = np.interp([0.05, 0.21, 0.39, 0.55, 0.75, 1], times, y)
    assert found == pytest.approx([1, 0, 0, 0.5j, *later], abs=1e-3)


@pytest.mark.parametrize("frames", [False, True])
def test_a_frame_is_lost_in_an_outage(frames):
    assert np.isnan(room(blinking()).range("a", "b", 0.3, frames=frames).distance)


def test_snr_counts_from_the_paths_own_level():
    _, y = narrow(Paths([0], [[0]], [[1e-4]], CARRIER), 2, snr_db=20)
    assert np.std(y) == pytest.approx(1e-5, rel=0.03)


def test_first_path_db_weakens_the_earliest_path():
    paths = Paths([0, 1], [[2e-8, 1e-8]] * 2, [[1, 1]] * 2, CARRIER)
    rays = Channel(paths, RATE, first_path_db=-20).rays(3)
    assert np.abs(rays.gains) == pytest.approx([0.1, 1])


def test_sionnas_axes_serve_antennas_in_both_directions():
    gains = signal(2, 3, 4).reshape(1, 2, 1, 3, 4, 1)
    gains[..., 3, :] = 0
    paths = Paths([0], [np.array([[[3e-9, 1e-9, 2e-9, -1]]])], [gains], CARRIER)
    y = MimoChannel(paths, 1e4, num_tx=3, num_rx=2).process(np.outer([1, 2, 3], np.ones(99)))
    assert y[:, -1] == pytest.approx(gains[0, :, 0].sum(axis=(2, 3)) @ [1, 2, 3], abs=1e-3)
    nodes = {"a": {"position": [0, 0], "antennas": 2}, "z": {"position": [1, 0], "antennas": 3}}
    network = Network({"nodes": nodes, "links": [{"between": ["z", "a"], "model": paths}]}, 1e4)
    assert_same(network.taps("z", "a").sum(axis=-1), gains[0, :, 0].sum(axis=(2, 3)), 1e-3)
    with pytest.raises(ValueError, match="goes from 3 antennas to 2, and the link from 1 to 1"):
        Channel(paths, 1e4)


def test_every_kind_of_file_plays_the_same_in_a_flowgraph(folder):
    paths, x = box(seconds=0.3), signal(30_000)
    paths.save("ours.npz")
    times = np.arange(4) * 0.1
    delays, gains, dopplers = np.transpose([traced(time) for time in times], (1, 0, 2))
    np.savez("theirs.npz", times=times, delays=delays.real, gains=gains, dopplers=dopplers.real)
    columns = [times.repeat(25), delays.real, gains.real, gains.imag, dopplers.real]
    header = "time_s,delay_s,real,imag,doppler_hz"
    np.savetxt(
        "table.csv",
        np.transpose([c.ravel() for c in columns]),
        "%.17g",
        ",",
        header=header,
        comments="",
    )
    wanted = in_chunks(Channel(pickle.loads(pickle.dumps(paths)), 1e5), x, [7, 999])
    for name, carrier in (("ours.npz", None), ("theirs.npz", CARRIER), ("table.csv", CARRIER)):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        block = uwbchan.channel_cc(name, 1e5, center_freq=carrier)
        graph.connect(blocks.vector_source_c(x), block, sink)
        graph.run()
        assert_same(np.array(sink.data()) * 1e3, wanted * 1e3)
    for name in ("theirs.npz", "table.csv"):
        with pytest.raises(ValueError, match="does not say the carrier of its paths: give"):
            Channel(name, 1e5)


def test_a_tables_outage_is_kept(folder):
    Path("t.csv").write_text("time_s,delay_ns,real,imag\n0,5,1,0\n0.1,-1,0,0\n0.2,,,\n0.3,5,0,1\n")
    times, y = narrow("t.csv", 0.5, center_freq=CARRIER, replay="hold")
    assert np.interp([0.15, 0.4], times, y) == pytest.approx([0, 1j], abs=1e-3)


def test_a_newer_file_is_refused(folder):
    box(seconds=0.1).save("ours.npz")
    np.savez("ours.npz", **{**np.load("ours.npz"), "version": 2})
    with pytest.raises(ValueError, match="version"):
        Channel("ours.npz", 1e5)


def test_commands_take_paths_and_delay_lines(command):
    box(seconds=0.3).save("box.npz")
    Path("line.yaml").write_text(
        "{version: 1, base: tdl, parameters: {delays_ns: 9, powers_db: 0}}"
    )
    (x := signal(9000).astype(np.complex64)).tofile("in.cf32")
    for name in ("box.npz", "line.yaml"):
        command(f"apply in.cf32 out.sigmf-meta --samp-rate 1e5 --model {name}")
        y = np.fromfile("out.sigmf-data", np.complex64)
        assert np.std(y) == pytest.approx(np.std(Channel(name, 1e5).process(x)), rel=0.02)


@pytest.mark.parametrize(("step", "warns"), [(0.1, False), (0.6, True)])
@pytest.mark.parametrize("dopplers", [False, True])
def test_times_that_are_too_far_apart_get_a_warning(caplog, step, warns, dopplers):
    box(step, dopplers)
    assert ("too far apart to follow" in caplog.text) == warns


def test_another_carrier_gets_a_warning(caplog):
    assert Channel(box(seconds=0.1), 1e5).settings["center_freq"] == CARRIER
    assert not caplog.text
    Channel(box(seconds=0.1), 1e5, center_freq=4.5e9)
    assert "was traced at 6489.6 MHz, and is played at 4500 MHz" in caplog.text


def test_a_long_stream_holds_no_more_memory():
    channel, x = Channel(box(seconds=0.5), 1e4), np.ones(10_000)
    tracemalloc.start()
    held = [(channel.process(x), tracemalloc.get_traced_memory()[0])[1] for _ in range(8)]
    tracemalloc.stop()
    assert max(held[5:]) < 1.2 * max(held[:3])


@given(
    st.lists(
        st.lists(st.tuples(st.floats(0, 1e-7), st.floats(0.1, 2)), max_size=4),
        min_size=1,
        max_size=4,
    )
)
def test_at_each_traced_time_the_paths_are_as_given(rows):
    rows = [[(1e-8, 1)], *rows]
    delays, gains = ([[path[n] * 1j**n for path in row] for row in rows] for n in (0, 1))
    delays = [np.real(row) for row in delays]
    network = Network(
        {"nodes": NODES, "model": Paths(range(len(rows)), delays, gains, CARRIER)}, 1e4
    )
    for time, row in enumerate(gains):
        assert network.taps("a", "b", time).sum() == pytest.approx(sum(row), abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [1, 0]}, "out of order, from 1 s to 0 s"),
        ({"times": [0, 1.7e9]}, "give seconds of the stream"),
        ({"times": [0]}, "give 1 row, one for each time"),
        (
            {"gains": [[1], [1, 2]]},
            r"at 1 s: its delays have the shape \(1,\) and its gains \(2,\)",
        ),
        (
            {"gains": [np.ones((2, 1, 1, 1, 1, 1))] * 2},
            "give one sender, one receiver and one time",
        ),
        ({"gains": [[1], [np.nan]]}, "its gains have nan"),
        ({"gains": [[0], [0]]}, "no time has a path"),
        ({"delays": [[10], [20]]}, "its delays have 10: give seconds"),
        ({"center_freq": None}, "center_freq is missing"),
    ],
)
def test_bad_paths_name_their_cure(change, message):
    good = {"times": [0, 1], "delays": [[0], [0]], "gains": [[1], [1]], "center_freq": CARRIER}
    with pytest.raises(ValueError, match=message):
        Paths(**good | change)


@pytest.mark.parametrize("link", ["ranging", "ds-twr"])
def test_a_sweep_of_ranges_counts_from_the_first_path(command, refusal, link):
    box(seconds=0.3).save("box.npz")
    command(f"sweep {link} -o errors.csv --models box.npz --snr-db 20 --seeds 2")
    errors = np.genfromtxt("errors.csv", delimiter=",", names=True)["error_m"]
    assert np.abs(errors).max() < 0.1
    assert "as traced paths do: give it as a model" in refusal("analyze box.npz")


@pytest.mark.parametrize("before", ["lab-fs", box(0.05, seconds=1)])
def test_paths_that_come_later_keep_the_streams_time(before):
    paths, x = box(), np.ones(7000)
    late, early = Channel(before, 1e4, center_freq=CARRIER), Channel(paths, 1e4)
    late.process(x), early.process(x)
    late.configure(model=paths)
    assert_same(1e3 * late.process(x)[2000:], 1e3 * early.process(x)[2000:])
