"""A steady direct path, and echoes that fill a room."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Channel, MimoChannel, Network
from hypothesis import given, settings
from hypothesis import strategies as st
from measurements import write_log
from reference import LIGHT, FixedRays, assert_same, in_chunks, signal

# The echoes' mean delay by power, from a separate implementation.
ECHO_DELAYS = {"lab-fs": 14.1e-9, "can-fs": 26.6e-9, "haa-fs": 38.2e-9}
ONE_ECHO = FixedRays((0, 20e-9), (-0.3, 5))


def echoes_over_direct(echo_delay, metres, volume):
    decay = LIGHT * echo_delay
    return 4 * np.pi * decay * metres**2 * np.exp(-metres / decay) / volume


def friis(metres, carrier):
    return LIGHT / carrier / (4 * np.pi * metres)


def one_echo_at(metres, volume, path_loss=False):
    """The narrow-band gain of `ONE_ECHO`, whose 20 ns are a whole number of cycles."""
    ratio = echoes_over_direct(20e-9, metres, volume)
    level = friis(metres, 4.5e9) if path_loss else 1 / np.sqrt(1 + ratio)
    return level * (1 + np.sqrt(ratio)) * np.exp(-2j * np.pi * 4.5e9 * metres / LIGHT)


def walking_away(**more):
    route = [{"time_s": 0, "position": [1, 0]}, {"time_s": 4, "position": [9, 0]}]
    return {"nodes": {"a": {"position": [0, 0]}, "b": {"route": route}}, **more}


@given(
    st.sampled_from(list(ECHO_DELAYS)),
    st.one_of(st.none(), st.floats(0.3, 13)),
    st.floats(20, 2000),
    st.sampled_from(["redraw", "walk"]),
    st.integers(0, 10**6),
)
def test_the_echoes_follow_their_law(model, metres, volume, dynamics, index):
    given = {"distance": metres, "room_volume": volume, "dynamics": dynamics, "shadowing": False}
    powers = np.abs(Channel(model, 1e9, **given).rays(index).gains) ** 2
    wanted = echoes_over_direct(ECHO_DELAYS[model], metres or 4, volume)
    assert 10 * np.log10(powers[1:].sum() / powers[0] / wanted) == pytest.approx(0, abs=0.1)
    assert powers.sum() == pytest.approx(1)


@pytest.mark.parametrize("model", ["lab-fs", "lab-us", "ieee3a-cm1", "ieee4a-cm3", "awgn"])
@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
def test_with_path_loss_the_direct_path_is_friiss_and_never_fades(model, dynamics):
    for metres, carrier in ((0.5, 3993.6e6), (30, 7987.2e6)):
        given = {"distance": metres, "center_freq": carrier, "dynamics": dynamics}
        channel = Channel(model, 1e9, room_volume=150, path_loss=True, **given)
        for index in range(0, 2000, 97):
            rays = channel.rays(index)
            assert rays.delays[0] == metres / LIGHT
            assert rays.gains[0] == pytest.approx(friis(metres, carrier), rel=1e-9, abs=0)


def test_the_echoes_are_the_models_own_and_shadowing_acts_on_them_alone():
    plain, steady = (Channel("lab-us", 1e9, room_volume=volume) for volume in (None, 100))
    levels = []
    for index in (0, 50, 100):
        before, after = plain.rays(index), steady.rays(index)
        assert after.delays.tolist() == before.delays.tolist()
        assert np.ptp(after.gains[1:] / before.gains[1:]) < 1e-12
        levels.append(10 * np.log10(np.sum(after.gains[1:] ** 2)) - before.shadowing_db)
    assert np.ptp(levels) < 1e-9


@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
def test_a_body_and_first_path_db_act_afterwards(dynamics):
    given = {"distance": 3, "room_volume": 100, "dynamics": dynamics}
    clear = Channel("lab-fs", 1e9, **given).rays(7)
    dimmed = Channel("lab-fs", 1e9, first_path_db=-20, **given).rays(7)
    assert dimmed.gains == pytest.approx(np.append(clear.gains[0] / 10, clear.gains[1:]))
    turned = Channel("lab-fs", 1e9, body_angle_deg=180, **given).rays(7)
    shadow = Channel("awgn", 1e9, body_angle_deg=180, distance=3).rays(0).gains[0]
    assert turned.gains[0] == pytest.approx(clear.gains[0] * shadow)


@pytest.mark.parametrize("path_loss", [False, True])
@pytest.mark.parametrize("rate", [1e4, 1e5])
def test_the_share_follows_a_ramp_of_distance(folder, engine, path_loss, rate):
    events = [{"time_s": 0, "distance": 9, "ramp_s": 8}]
    Path("away.yaml").write_text(json.dumps({"version": 1, "events": events}))
    given = {"scenario": "away.yaml", "engine": engine, "path_loss": path_loss}
    y = Channel(ONE_ECHO, rate, distance=1, room_volume=60, **given).process(np.ones(int(8 * rate)))
    wanted = one_echo_at(1 + np.arange(y.size) / rate, 60, path_loss)
    # Between steps of 1/32 wavelength a straight line loses up to 0.5 %.
    assert np.abs(y / wanted - 1)[40:].max() < (0.006 if rate > 1e4 else 0.012)


@pytest.mark.parametrize("path_loss", [False, True])
def test_the_share_follows_a_route_in_streams_and_in_bursts(engine, path_loss):
    given = {"model": ONE_ECHO, "room_volume": 60, "path_loss": path_loss, "update_rate": 0}
    network = Network(walking_away(), 1e5, engine=engine, **given)
    wanted = one_echo_at(1 + 2 * np.arange(300_000) / 1e5, 60, path_loss)
    assert np.abs(network.process(np.ones((2, wanted.size)))[0] / wanted - 1)[40:].max() < 0.006
    burst = network.send("b", np.ones(100_000), at=1)["a"].samples[16:]
    assert np.abs(burst[40:99_000]) == pytest.approx(np.abs(wanted[100_040:199_000]), rel=1e-3)


@settings(max_examples=8)
@given(st.lists(st.integers(1, 20_000), max_size=4), st.sampled_from(["native", "numpy"]))
def test_a_walk_does_not_depend_on_chunking_or_the_engine(cuts, engine):
    one, other = (
        Network(walking_away(), 1e5, model="lab-fs", room_volume=80, engine=name)
        for name in ("native", engine)
    )
    x = signal(2, 20_000)
    assert_same(in_chunks(other, x, cuts), one.process(x))


@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
def test_an_arrays_direct_path_keeps_its_angle_and_each_link_has_one(dynamics):
    given = {"room_volume": 100, "dynamics": dynamics}
    for spacing in (None, 0.03):
        array = MimoChannel("lab-fs", 1e9, 2, 2, spacing=spacing, **given)
        first, *later = (array.rays(index, 1, 1).gains[0] for index in (0, 9, 500, 900))
        assert later == pytest.approx([first] * 3)
        assert abs(first) == pytest.approx(array.rays(0).gains[0])


def test_snr_db_counts_the_echoes_too():
    given = {"distance": 8, "room_volume": 60, "path_loss": True, "snr_db": 10}
    channel = Channel(ONE_ECHO, 1e9, **given)
    noise = np.mean(np.abs(channel.process(np.zeros(100_000))) ** 2)
    assert noise == pytest.approx(np.sum(channel.rays(0).gains ** 2) / 10, rel=0.02)


def test_awgn_stays_as_it_is_and_a_room_with_a_user_warns_once(caplog):
    assert Channel("awgn", 1e9, room_volume=50).rays(3).gains.tolist() == [1]
    Channel("lab-fs", 1e9, room_volume=50)
    assert not caplog.text
    Channel("can-us", 1e9, room_volume=50).configure(room_volume=60)
    assert caplog.text.count("never hides the direct path: use can-fs") == 1


def test_an_exponent_of_path_loss_is_refused():
    with pytest.raises(ValueError, match="path_loss_exponent is 3, but with room_volume"):
        Channel("lab-fs", 1e9, room_volume=50, distance=9, path_loss_exponent=3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *(({"model": f"ieee3a-cm{n}"}, "has no direct ray") for n in (2, 3, 4)),
        *(({"model": f"ieee4a-cm{n}"}, "has no direct ray") for n in (2, 4, 6, 8, 9)),
        ({"model": FixedRays((1e-9,), (1,))}, "has no direct ray"),
        ({"model": "radio.log"}, "holds measured responses"),
        ({"distance": 0}, "distance is 0"),
        ({"room_volume": 0}, "room_volume is 0: give a number from 1"),
    ],
)
def test_it_is_refused_where_it_means_nothing(folder, changes, message):
    write_log("radio.log", 2)
    with pytest.raises(ValueError, match=message):
        Channel("lab-fs", 1e9, room_volume=100).configure(**changes)


@pytest.mark.parametrize(
    ("given", "holds"),
    [
        ({"room_volume": 100}, True),
        ({"room_volume": 100, "update_rate": 39}, False),
        ({"room_volume": 100, "dynamics": "redraw"}, False),
        ({}, True),
        ({"room_volume": None}, False),
        ({"model": "lab-us"}, False),
    ],
)
def test_a_link_between_nodes_at_rest_holds_its_response(given, holds):
    room = {"model": "lab-fs", "nodes": {"a": {"position": [0, 0]}, "b": {"position": [3, 0]}}}
    made, told = Network({**room, **given}, 1e4), Network(room, 1e4)
    told.configure(**given)
    for network in (made, told):
        assert (np.ptp(np.abs(network.process(np.ones((2, 9000)))[0, 99:])) < 1e-5) == holds
        assert np.array_equal(network.taps("a", "b", 1), network.taps("a", "b", 60)) == holds
        assert network.settings(["a", "b"])["dynamics"] == ("walk" if holds else "redraw")


def test_one_link_of_a_room_can_go_without_it():
    links = [{"between": ["a", "b"], "model": "ieee4a-cm4"}]
    with pytest.raises(ValueError, match=r"a to b: ieee4a-cm4 has no direct ray"):
        Network(walking_away(links=links, room_volume=100), 1e9)
    links[0]["room_volume"] = "none"
    network = Network(walking_away(links=links, room_volume=100), 1e9)
    assert network.settings(["a", "b"])["room_volume"] is None


def test_the_block_and_the_commands_take_it(command):
    x, given = signal(3000), {"distance": 2, "room_volume": 70}
    wanted = Channel("lab-fs", 1e9, **given)
    block, graph = uwbchan.channel_cc("lab-fs", 1e9, distance=2), gr.top_block()
    block.set_room_volume(70)
    graph.connect(blocks.vector_source_c(x), block, sink := blocks.vector_sink_c())
    graph.run()
    assert_same(sink.data(), y := wanted.process(x))
    flags = "--model lab-fs --samp-rate 1G --distance 2 --room-volume 70"
    x.tofile("in.cf32")
    command(f"apply in.cf32 out.cf32 {flags}")
    assert_same(np.fromfile("out.cf32", np.complex64), y)
    command(f"generate taps.npz -n 3 {flags}")
    assert_same(np.load("taps.npz")["taps"][2], wanted.taps(2))
    assert "Wrote" in command(f"plot {flags}")


@pytest.mark.parametrize("link", ["ranging", "ds-twr"])
def test_in_a_sweep_a_room_without_end_is_free_space(command, link):
    flags = "--models lab-fs --snr-db 30 --seeds 8 --distance 3 --samp-rate 998.4M"
    worst = []
    for name, more in (("fading", ""), ("steady", "--room-volume 1e9")):
        command(f"sweep {link} -o {name}.csv {flags} {more}")
        errors = np.genfromtxt(f"{name}.csv", delimiter=",", names=True)["error_m"]
        worst.append(np.abs(errors).max())
    assert worst[1] < 0.01 < worst[0]
