"""A room with bodies in it, and with arrays that face somewhere."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from cylinder import bounce_of, exact_gain, mirror_of, ray_gain, without_echoes_of_people
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Network, hrp
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, assert_same, in_chunks, signal, spectrum_of_rays, spectrum_of_taps

ROOM = """
version: 1
model: lab-fs
spacing: 0.023
nodes:
  anchor: {position: [0, 0, 1.2], antennas: 2, heading_deg: 0}
  tag:
    route:
      - {time_s: 0, position: [3, 0, 1.2], heading_deg: 180}
      - {time_s: 5, position: [8, 0, 1.2], heading_deg: 0}
    body_gap: 0.02
    body_side_deg: 0
people:
  visitor: {route: [{time_s: 0, position: [1.5, -2]}, {time_s: 4, position: [1.5, 2]}]}
"""


def route(*points):
    return {"route": [{"time_s": time, "position": place} for time, *place in points]}


def link(metres, people=(), heights=(1, 1), model="awgn", **settings):
    nodes = {"a": {"position": [0, 0, heights[0]]}, "b": {"position": [metres, 0, heights[1]]}}
    return Network(
        {"nodes": nodes, "people": dict(enumerate(people))}, 1e5, model=model, **settings
    )


@pytest.mark.parametrize(
    ("carrier", "known"),
    [(3993.6e6, (-25.1, -15.4, -10.0, -5.9)), (6489.6e6, (-29.0, -17.9, -11.7, -7.0))],
)
def test_a_person_midway_costs_what_is_known(carrier, known):
    for metres, loss in zip((1, 2, 4, 10), known, strict=True):
        network = link(metres, [{"position": [metres / 2, 0]}], center_freq=carrier)
        heard = network.process(np.ones((2, 99)))[:, -1]
        assert 20 * np.log10(np.abs(heard)) == pytest.approx([loss] * 2, abs=0.1)


def test_a_passer_by_casts_a_smooth_shadow_that_ends_with_the_walk(engine):
    network = link(3, [route((0.5, 1, -1), (2.5, 1, 0.1))], engine=engine, update_rate=0)
    y = network.process(np.ones((2, 300_000)))[1] * np.exp(2j * np.pi * 4.5e9 * 3 / LIGHT)
    across = np.interp(np.arange(100, y.size, 997), [50_000, 250_000], [-1, 0.1])
    assert np.abs(y[100::997] - [exact_gain(0, 3, 1 + 1j * v, 4.5e9) for v in across]).max() < 0.005
    assert np.abs(np.diff(y[100:])).max() < 0.001


def test_a_leg_over_a_head_is_not_shaded_and_the_change_is_smooth():
    def gain(*heights):
        return link(4, [{"position": [1, 0]}], heights).rays("a", "b").gains[0]

    gains = np.array([gain(z, z) for z in np.arange(1.4, 1.8, 0.01)])
    assert gains[0] == pytest.approx(exact_gain(0, 4, 1, 4.5e9), 1e-3)
    assert gains[-4:].tolist() == [1] * 4
    assert np.abs(np.diff(gains)).max() < 0.1 * abs(gains[0] - 1)  # in 1 cm
    assert (gain(2.1, 1), gain(1, 2.1)) == pytest.approx((1, gains[0]))


def test_every_body_shades_every_link_and_a_far_one_hardly_at_all():
    nodes = {
        "a": {"position": [0, 0, 1]},
        "b": {"position": [5, 0, 1]},
        "c": {"position": [2, 0.3], "heading_deg": 0, "body_gap": 0.1, "body_side_deg": 90},
    }
    room = {"model": "lab-fs", "nodes": nodes, "people": {"p": {"position": [4, 1]}}}
    rays, plain = Network(room, 1e9).rays("a", "b"), link(5, model="lab-fs").rays("a", "b")
    rays = without_echoes_of_people(rays, plain)
    for n in range(plain.delays.size):
        places = [0, bounce_of(rays, n, 0, 5), 5] if n else [0, 5]
        gain = ray_gain(places, [2 + 0.05j, 4 + 1j], 4.5e9)
        assert rays.gains[n] / plain.gains[n] == pytest.approx(gain, abs=2e-3)
    far = link(5, [{"position": [2, 30]}], model="lab-fs").rays("a", "b")
    assert np.sum(np.abs(far.gains - plain.gains) ** 2) < 0.002


def decibels(gain):
    return 20 * np.log10(np.abs(gain))


@pytest.mark.parametrize("aside", np.linspace(2, 2.04, 5))
def test_a_person_beside_a_link_is_a_later_ray_from_their_direction(engine, aside):
    network = link(4, [{"position": [2, aside]}], engine=engine)
    rays, way = network.rays("a", "b"), 2 * np.hypot(2, aside - 0.15)
    assert rays.gains[0] == 1
    assert rays.delays * LIGHT == pytest.approx([4, way], abs=1e-5)
    angle = np.degrees(np.arctan2(aside - 0.15, 2))
    assert (rays.departure_deg[1], rays.arrival_deg[1]) == pytest.approx((angle, 180 - angle))
    narrow = network.process(np.ones((2, 99)))[1, -1] * np.exp(2j * np.pi * 4.5e9 * 4 / LIGHT)
    assert narrow == pytest.approx(exact_gain(0, 4, 2 + 1j * aside, 4.5e9), abs=1e-3)


def test_the_taps_hold_a_persons_echo_with_its_lead_at_each_element(engine):
    nodes = {"a": {"position": [0, 0, 0.4]}, "b": {"position": [4, 0, 1.4], "antennas": 2}}
    people = {"near": {"position": [1, 2]}, "far": {"position": [9, -7]}}
    for heading in ({}, {"heading_deg": 150}):
        room = {"nodes": {**nodes, "b": {**nodes["b"], **heading}}, "people": people}
        network = Network(room, 2e9, model="awgn", spacing=0.03, engine=engine)
        first, second = (network.rays("a", "b", rx=rx) for rx in (0, 1))
        detours = np.array([0, *(mirror_of(0, 4, axis)[1] for axis in (1 + 2j, 9 - 7j))])
        assert first.delays * LIGHT == pytest.approx(np.hypot(4 + detours, 1), abs=1e-4)
        assert (first.arrival_deg[2] - first.arrival_deg[0]) % 360 == pytest.approx(126, abs=1)
        level = np.cos(np.arctan(1 / (4 + detours)))
        turns = 0.03 * 4.5e9 / LIGHT * np.sin(np.radians(first.arrival_deg)) * level
        assert second.gains / first.gains == pytest.approx(np.exp(2j * np.pi * turns), abs=1e-4)
        offsets, taps = np.linspace(-0.3, 0.3, 50), network.taps("a", "b")[1, 0]
        wanted = spectrum_of_rays(second, 4.5e9 + 2e9 * offsets)
        assert_same(spectrum_of_taps(taps, network.delay, offsets), wanted, 1e-3)


def test_a_walkers_echo_has_its_own_doppler(engine):
    network = link(4, [route((0, 2, 3), (1, 2, 4))], engine=engine)
    y = network.process(np.ones((2, 100_000)))[1, 100:]
    echo = y - np.exp(-2j * np.pi * 4.5e9 * 4 / LIGHT)
    way = 2 * np.hypot(2, 2.85 + np.arange(100, 100_000) / 1e5)
    turns = np.unwrap(np.angle(echo)) / (2 * np.pi)
    assert np.abs(turns - turns[0] + (way - way[0]) * 4.5e9 / LIGHT).max() < 0.01


def test_a_body_in_the_way_shades_another_persons_echo():
    alone = link(4, [{"position": [2, 2]}]).rays("a", "b")
    hidden = link(4, [{"position": [2, 2]}, {"position": [1, 0.925]}]).rays("a", "b")
    shadow = exact_gain(0, 2 + 1.85j, 1 + 0.925j, 4.5e9)
    assert hidden.delays[-1] == alone.delays[-1]
    assert hidden.gains[-1] / alone.gains[-1] == pytest.approx(shadow, abs=0.003)


@given(st.integers(0, 2**32))
def test_thirty_people_beside_a_link_leave_its_direct_ray_alone(seed):
    rng = np.random.default_rng(seed)
    places = np.stack([rng.uniform(-3, 7, 30), rng.uniform(2, 6, 30) * rng.choice([-1, 1], 30)])
    rays = link(4, [{"position": place} for place in places.T]).rays("a", "b")
    assert (rays.delays.size, rays.gains[0]) == (31, 1)


@given(st.integers(0, 2**32), st.sampled_from([1, 2, 10, 100]), st.sampled_from([0, 0.3, 1, 5]))
def test_however_people_stand_a_link_gains_7_db_at_most(seed, count, spread):
    rng = np.random.default_rng(seed)
    places = spread * rng.standard_normal((count, 2)) + rng.choice([0, -0.17, 4.17]) * np.eye(2)[0]
    people, carrier = [{"position": place} for place in places], rng.uniform(3e9, 9e9)
    assert decibels(np.abs(link(4, people, center_freq=carrier).rays("a", "b").gains).sum()) < 7
    bare, crowded = (link(4, who, model="lab-fs", seed=seed) for who in ([], people))
    energies = [np.sum(np.abs(network.rays("a", "b").gains) ** 2) for network in (bare, crowded)]
    assert 10 * np.log10(energies[1] / energies[0]) < 7


@pytest.mark.parametrize(
    ("people", "warning"),
    [
        ([{"position": [0, 0]}] * 10, "person 0 overlaps person 1 at 0 s"),
        ([{"position": [4.1, 0]}], "person 0 overlaps the antenna of b at 0 s"),
        ([route((0, 2, -2), (4, 2, 2)), route((0, 0, 1), (6, 4, 1))], "overlaps person 1 at 3 s"),
        ([route((0, 2, -2), (4, 2, 2)), route((0, 0, 1), (2, 4, 1))], None),
        ([{"position": [1, 1]}, {"position": [1.3, 1]}, {"position": [0.15, 0]}], None),
    ],
)
def test_people_who_overlap_get_one_warning(caplog, people, warning):
    link(4, people).process(np.ones((2, 9)))
    assert [warning in record.message for record in caplog.records] == [True] * bool(warning)


def test_a_person_may_stand_under_an_antenna(caplog):
    link(4, [{"position": [0, 0]}], heights=(2.3, 1))
    assert not caplog.text


@given(st.floats(0, 6), st.lists(st.integers(1, 3000), max_size=3))
def test_streams_bursts_and_truth_agree_in_both_directions(at, cuts):
    start, heard = round(at * 1e6), []
    for sender, receiver in ((1, 2), (2, 1)):
        network, x = Network(yaml.safe_load(ROOM), 1e6), np.zeros((3, 3000), "F")
        network.skip(start)
        x[sender] = 1
        heard.append(in_chunks(network, x, sorted(cuts) * (sender - 1))[receiver])
    assert_same(*heard, 1e-4)
    truth = network.taps("tag", "anchor", (start + 2000) / 1e6)[1, 0].sum()
    assert heard[1][2000] == pytest.approx(truth, abs=0.03)
    burst = network.send("tag", np.ones(3000), start / 1e6)["anchor"].samples
    assert np.abs(burst[1, 100:2900] - heard[1][100:2900]).max() < 0.03


def test_the_block_carries_a_hundred_people():
    people = {n: route((0, n % 10 + 0.5, n // 10 + 0.5), (9, n // 10, n % 10)) for n in range(100)}
    room, x = {**yaml.safe_load(ROOM), "people": people}, signal(3, 5000)
    graph, block, sinks = gr.top_block(), uwbchan.network_cc(room, 1e5), []
    for port in range(3):
        sinks.append(blocks.vector_sink_c())
        graph.connect(blocks.vector_source_c(x[port]), (block, port), sinks[-1])
    graph.run(700)
    assert_same([sink.data() for sink in sinks], Network(room, 1e5).process(x), 1e-4)
    with pytest.raises(ValueError, match="up to 100"):
        Network({**room, "people": {**people, "more": people[0]}}, 1e5)


def test_a_carried_node_faces_the_way_that_it_walks_and_headings_turn_the_short_way():
    walker = {**route((1, 1, 0), (3, 1, 2), (4, 1, 2), (6, -1, 2), (8, -1, 0.5)), "body_gap": 0.3}
    turner = route(*((time, 0, 0) for time in (0, 2, 4)))
    for point, degrees in zip(turner["route"], (350, 10, 730), strict=True):
        point["heading_deg"] = degrees
    network, seen = Network({"nodes": {"w": walker, "t": turner}}, 1e3, model="awgn"), []
    for time in (0, 1, 3, 4.25, 5, 7):
        network.skip(round(1e3 * time) - network.position)
        seen.append([network.settings(node=name)["heading_deg"] for name in "wt"])
    assert np.array(seen).T.tolist() == [
        pytest.approx([90, 90, 90, 135, 180, 270]),
        pytest.approx([350, 360, 730, 1090, 1090, 1090]),
    ]


@pytest.mark.parametrize("model", ["lab-fs", "ieee4a-cm1"])
@pytest.mark.parametrize("seed", range(5))
def test_the_direct_path_of_a_walk_turns_with_the_distance_alone(model, seed):
    nodes = {"a": {"position": [0, 0], "antennas": 2}, "b": route((0, 3, 0), (3, 6, 0))}
    network = Network({"nodes": nodes}, 1e9, model=model, seed=seed, spacing=0.03)
    for rx in (0, 1):
        rays = [network.rays("b", "a", time, rx) for time in np.arange(0, 3, 0.047)]
        assert all(own.delays[1] > own.delays[0] for own in rays)
        phases = np.angle([own.gains[0] / rays[0].gains[0] for own in rays])
        assert np.abs(phases).max() < 1e-9


def test_a_tone_on_the_direct_path_has_the_true_doppler():
    nodes = {"a": {"position": [0, 0]}, "b": route((0, 3, 0), (3, 6, 0))}
    y = Network({"nodes": nodes}, 1e4, model="lab-fs", first_path_db=80).process(
        np.ones((2, 29_000))
    )
    turns = np.unwrap(np.angle(y[0, 100:])) / (2 * np.pi)
    assert np.abs(turns - turns[0] + 4.5e9 / LIGHT * np.arange(turns.size) / 1e4).max() < 0.01


@pytest.mark.parametrize("rate", [499.2e6, 998.4e6, 1250e6])
@pytest.mark.parametrize("angle", [-60, -25, 0, 40, 60])
def test_frames_give_the_angle_of_arrival(rate, angle):
    config, way = hrp.Config(), np.radians(angle + 130)
    nodes = {
        "tag": {"position": [1 + 5 * np.cos(way), 2 + 5 * np.sin(way), 1], "clock_ppm": 20},
        "anchor": {"position": [1, 2, 2.5], "antennas": 3, "heading_deg": 130, "clock_ppm": -20},
    }
    settings = {"spacing": 0.023, "center_freq": config.center_freq, "noise_voltage": 0.1}
    burst = hrp.transmit(hrp.with_fcs(b"where"), config, rate)
    heard = Network({"nodes": nodes}, rate, model="awgn", **settings).send("tag", burst, 0.3)
    (frame,) = hrp.receive(heard["anchor"].samples, rate, config)
    first = frame.cir[:, round(16 * frame.cir_rate / 499.2e6)]
    sines = np.angle(first[1:] / first[:-1]) * LIGHT / (2 * np.pi * 0.023 * config.center_freq)
    assert frame.fcs_ok
    assert np.degrees(np.arcsin(sines / np.cos(np.arctan(1.5 / 5)))) == pytest.approx(
        [angle] * 2, abs=1
    )


def test_any_antenna_can_read_a_frame_and_each_frame_comes_once():
    one, other = (np.pad(hrp.transmit(hrp.with_fcs(own)), 9000) for own in (b"one", b"two"))
    x = np.hstack([np.outer([0, 1, 0.5j], one), np.outer([2, -1, 0], other)])
    x = x + 0.02 * signal(*x.shape)
    frames = hrp.receive(x, 499.2e6)
    assert [frame.psdu[:-2] for frame in frames] == [b"one", b"two"]
    assert frames[0].cir[:, 16] / frames[0].cir[1, 16] == pytest.approx([0, 1, 0.5j], abs=0.01)
    alone = hrp.receive(x[0], 499.2e6)[0]
    assert frames[1].arrival == alone.arrival
    assert_same(frames[1].cir[0], alone.cir, 1e-3)


def test_each_rays_lead_follows_from_its_direction():
    network = Network(yaml.safe_load(ROOM), 1e9)
    first, second = (network.rays("tag", "anchor", 2.5, rx) for rx in (0, 1))
    assert (first.departure_deg[0], first.arrival_deg[0]) == pytest.approx((90, 0))
    turns = 0.023 * 4.5e9 / LIGHT * np.sin(np.radians(first.arrival_deg))
    assert_same(second.gains, first.gains * np.exp(2j * np.pi * turns))
    assert network.rays("anchor", "tag", 2.5).arrival_deg.tolist() == first.departure_deg.tolist()


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("", "", None),
        (", heading_deg: 0}\n  tag", "}\n  tag", None),
        ("spacing: 0.023", "", "give spacing too"),
        ("lab-fs", "lab-us", "counts it twice: use lab-fs"),
        ("[1.5, 2]", "[1.5, 2, 1]", "the z of visitor is not used"),
        ("people:", "  c: {position: [1, 1], body_gap: 0}\npeople:", "so it faces +x"),
    ],
)
def test_what_is_probably_a_mistake_warns_once(caplog, old, new, warning):
    network = Network(yaml.safe_load(ROOM.replace(old, new)), 1e6)
    network.process(np.ones((len(network.ports), 9)))
    network.send("tag", [1], 3)
    assert [warning in own.message for own in caplog.records] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("body_gap: 0.02", "body_gap: 30", "body_gap is 30: give a number from 0 to 2 m"),
        ("body_gap: 0.02", "", "body_side_deg is for a node that is carried"),
        ("body_side_deg", "heading_deg", "on it and on its route"),
        ("body_side_deg", "body_angle_deg", "give a node body_gap and heading_deg"),
        ("heading_deg: 180", "heading: 180", "with heading_deg if wanted"),
        ("visitor: {route", "visitor: {rute", "person 'visitor': unknown key 'rute'"),
        ("  visitor: ", "  - ", "give `people:`"),
        ("spacing: 0.023", "center_freq: 1M", "a body needs 8e+08"),
    ],
)
def test_a_mistake_gets_one_line(refusal, old, new, message):
    Path("room.yaml").write_text(ROOM.replace(old, new))
    assert message in refusal("plot --network room.yaml")


def test_the_picture_has_the_bodies_and_where_they_face():
    plan = uwbchan.plot(Network(yaml.safe_load(ROOM), 1e6)).axes[0]
    centres = np.array([own.center for own in plan.patches])
    assert centres == pytest.approx(np.array([[3.17, 0], [7.83, 0], [1.5, -2], [1.5, 2]]))
    facing = np.concatenate([own.U + 1j * own.V for own in plan.collections])
    assert facing == pytest.approx([1, -1, 1, 1j, 1j])


@pytest.mark.parametrize(("x", "overlaps"), [(4, True), (90, False)])
def test_a_move_is_checked_against_the_next_part_of_a_long_route(caplog, x, overlaps):
    times = np.arange(10_000) / 100
    people = {"visitor": {"route": np.transpose([times, times, times * 0 + 5])}}
    nodes = {"a": {"position": [0, 0, 1]}, "b": {"position": [3, 0, 1]}}
    network = Network({"nodes": nodes, "people": people}, 1e6)
    network.configure(node="b", position=[x, 5])
    assert ("overlaps the antenna of b" in caplog.text) == overlaps
