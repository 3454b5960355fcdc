"""`Network.range` and `blink`, against closed forms and against each other's two ways."""

import copy
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.uwbchan import Network, hrp
from gnuradio.uwbchan._base.edges import half_way_up
from gnuradio.uwbchan._room.node_clock import NodeClock
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import LIGHT, assert_same, signal

RATE, CARRIER = 998.4e6, 6489.6e6
both_ways = pytest.mark.parametrize("frames", [False, True])


def pair(metres=5.0, tag=None, anchor=None, rate=RATE, **room):
    place = {} if tag and "route" in tag else {"position": [metres, 0, 1]}
    nodes = {"tag": {**place, **(tag or {})}, "anchor": {"position": [0, 0, 1], **(anchor or {})}}
    return Network({"model": "awgn", "center_freq": CARRIER, "nodes": nodes, **room}, rate)


def errors(network, count, **how):
    results = [network.range("tag", "anchor", at=0.013 * n, **how) for n in range(count)]
    return np.array([result.distance - result.true_distance for result in results])


@both_ways
@pytest.mark.parametrize("rate", [RATE, 1250e6])
def test_each_method_has_its_closed_form(frames, rate):
    network = pair(7.3, {"clock_ppm": 20}, {"clock_ppm": -20, "clock_offset_s": 1.4e9}, rate)
    wanted = {"double": 0, "corrected": 0, "single": LIGHT * 2e-3 * 40e-6 / 2}
    for method, error in wanted.items():
        result = network.range("tag", "anchor", 1.0, None, method, 2e-3, frames)
        assert result.true_distance == 7.3
        assert result.distance == pytest.approx(7.3 + error, abs=0.005)


@both_ways
def test_a_nanosecond_of_antenna_delay_adds_30_cm(frames):
    assert errors(pair(anchor={"antenna_delay_s": 1e-9}), 1, frames=frames) == pytest.approx(
        0.2998, abs=0.003
    )


@both_ways
def test_a_node_moves_during_the_exchange(frames):
    network = pair(tag={"route": [[0, 5, 0, 1], [2, 45, 0, 1]]})
    result = network.range("tag", "anchor", at=1, reply_s=5e-3, frames=frames)
    assert result.true_distance == pytest.approx(25)
    assert result.distance == pytest.approx(25 + 20 * 5e-3, abs=0.003)


@both_ways
def test_a_blink_arrives_on_each_nodes_clock_and_a_far_node_loses_it(frames):
    nodes = {
        "tag": {"position": [0, 0], "clock_offset_s": 77, "antenna_delay_s": 2e-9},
        "a": {"position": [3, 4], "clock_ppm": 15, "clock_offset_s": 1234.5},
        "b": {"position": [0, 9], "antenna_delay_s": -1e-9},
        "far": {"position": [500, 0]},
    }
    network = Network({"model": "awgn", "nodes": nodes}, RATE, tx_power_dbm=0, noise_figure_db=6)
    heard = network.blink("tag", at=2.0, frames=frames)
    assert list(heard) == ["a", "b"]
    assert heard["a"].time == pytest.approx(1234.5 + 1.000015 * (2 + 5 / LIGHT + 2e-9), abs=2e-11)
    assert heard["b"].time == pytest.approx(2 + 9 / LIGHT + 1e-9, abs=2e-11)
    lost = network.range("tag", "far", frames=frames)
    assert np.isnan([lost.distance, lost.rx_power_dbm, lost.angle_deg]).all()
    assert (lost.true_distance, lost.cir) == (500, None)


@both_ways
def test_the_powers_are_friiss_whatever_the_gain(frames):
    network = pair(12, tx_power_dbm=-10, noise_figure_db=9, gain_db=55, signal_power=3)
    result = network.range("tag", "anchor", frames=frames)
    wanted = -10 + 20 * np.log10(LIGHT / CARRIER / (4 * np.pi * 12))
    assert [result.rx_power_dbm, result.first_path_dbm] == pytest.approx([wanted] * 2, abs=0.15)
    assert (result.cir.shape, np.abs(result.cir).argmax()) == ((1016,), 32)


@both_ways
@pytest.mark.parametrize(("azimuth", "elevation"), [(-50, -20), (0, 0), (35, 40)])
def test_placed_antennas_measure_azimuth_and_elevation(frames, azimuth, elevation):
    way, rise = np.radians([azimuth + 130, elevation])
    place = 4 * np.array([np.cos(way) * np.cos(rise), np.sin(way) * np.cos(rise), np.sin(rise)])
    anchor = {"heading_deg": 130, "antennas": [[0, 0, 0], [0, 0.023, 0], [0, 0, 0.023]]}
    network = pair(tag={"position": np.add(place, [0, 0, 1])}, anchor=anchor)
    result = network.range("tag", "anchor", frames=frames)
    assert (result.angle_deg, result.elevation_deg) == pytest.approx((azimuth, elevation), abs=0.2)
    assert result.cir.shape == (3, 1016)
    assert np.isnan(network.range("anchor", "tag", frames=frames).angle_deg)


def test_antennas_in_a_row_are_the_array_that_spacing_gives_and_a_square_sees_behind():
    counted = pair(anchor={"heading_deg": 25, "antennas": 3}, model="lab-fs", spacing=0.02)
    row = [[0, 0.02 * n, 0] for n in range(3)]
    placed = pair(anchor={"heading_deg": 25, "antennas": row}, model="lab-fs")
    assert_same(placed.taps("tag", "anchor"), counted.taps("tag", "anchor"))
    square = [[0, 0, 0], [0.02, 0, 0], [0.02, 0.02, 0], [0, 0.02, 0]]
    result = pair(anchor={"heading_deg": 150, "antennas": square}).range("tag", "anchor")
    assert result.angle_deg == pytest.approx(-150, abs=0.01)
    assert np.isnan(result.elevation_deg)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(1, 9), st.booleans(), st.sampled_from([None, 0.3]))
def test_both_ways_agree_link_by_link_in_the_clear(seed, metres, walks, gap):
    tag = {"route": [[0, metres, 0, 1], [9, metres, 9, 1]]} if walks else {}
    tag.update(clock_ppm=12, body_gap=gap, heading_deg=180)
    room = {"model": "lab-fs", "room_volume": 300, "radio": "dw1000", "seed": seed}
    network = pair(metres, tag, {"clock_ppm": -20}, **room)
    quick, full = (network.range("tag", "anchor", 0.7, frames=way) for way in (False, True))
    assert quick.distance == pytest.approx(full.distance, abs=0.02)
    assert quick.rx_power_dbm == pytest.approx(full.rx_power_dbm, abs=0.3)
    assert quick.first_path_dbm == pytest.approx(full.first_path_dbm, abs=0.5)


def test_behind_a_body_both_ways_have_one_spread():
    room = {"model": "lab-fs", "room_volume": 150, "update_rate": 100, "noise_voltage": 0.3}
    network = pair(3, {"body_gap": 0.02, "heading_deg": 0}, **room)
    quick, full = (errors(network, 60, frames=way) for way in (False, True))
    assert np.mean(full) > 0.8
    assert np.mean(np.abs(quick - full) < 0.1) > 0.8
    assert (quick.mean(), quick.std()) == pytest.approx((full.mean(), full.std()), abs=0.15)


@pytest.mark.parametrize(
    ("form", "voltage"),
    [({}, 3.2), ({"mode": "hprf", "rate_mbps": 31.2}, 3.0)],
)
def test_near_the_limit_both_ways_lose_as_many_frames_and_scatter_alike(form, voltage):
    # The receiver's limit moves by 0.5 dB with a path's place between two samples, 0.3 m apart.
    distances, config = np.arange(5, 5.29, 0.06), hrp.Config(**form)
    networks = [pair(metres, {"clock_ppm": 25}, noise_voltage=voltage) for metres in distances]

    def lateness(count, frames):
        found = []
        for n in range(count):
            blink = networks[n % 5].blink("tag", 0.01 * n, config, frames).get("anchor")
            found.append(blink.time - 0.01 * n - distances[n % 5] / LIGHT if blink else np.nan)
        return found

    quick, full = lateness(1000, False), lateness(300, True)
    assert 0.1 < np.isnan(full).mean() < 0.9
    assert np.isnan(quick).mean() == pytest.approx(np.isnan(full).mean(), abs=0.15)
    assert np.nanstd(quick) == pytest.approx(np.nanstd(full), rel=0.3)


def test_with_the_shortest_sync_both_ways_have_their_limit_within_a_db():
    """The calibration is least true here, at 0.6 dB."""
    config = hrp.Config(sync=16, rate_mbps=0.85)

    def lost(more_noise_db, count, frames):
        settings = {"tag": {"clock_ppm": 25}, "noise_voltage": 4.2 * 10 ** (more_noise_db / 20)}
        networks = [pair(metres, **settings) for metres in np.arange(5, 5.29, 0.06)]
        blinks = (networks[n % 5].blink("tag", 0.01 * n, config, frames) for n in range(count))
        return np.mean([not heard for heard in blinks])

    assert lost(-1, 1000, False) < lost(0, 300, True) < lost(1, 1000, False)


@both_ways
def test_clocks_too_far_apart_lose_every_frame(frames):
    assert not np.isnan(errors(pair(tag={"clock_ppm": 140}), 2, frames=frames)).any()
    assert np.isnan(errors(pair(tag={"clock_ppm": 160}), 2, frames=frames)).all()


@pytest.mark.parametrize(
    ("level_dbm", "code", "bias"),
    [(-61, 9, -0.11), (-72, 9, -0.06), (-85, 9, 0.049), (-71, 3, -0.127)],
)
def test_a_dw1000_has_its_bias_by_level_and_its_jitter(level_dbm, code, bias):
    metres = LIGHT / CARRIER / (4 * np.pi) * 10 ** ((-14.3 - level_dbm) / 20)
    found = errors(pair(metres, radio="dw1000"), 600, config=hrp.Config(code=code))
    assert found.mean() == pytest.approx(bias, abs=0.003)
    # Double-sided, the three arrivals count 1/4, 1/2 and 1/4.
    assert found.std() == pytest.approx(100e-12 * LIGHT * np.sqrt(3 / 8), rel=0.15)


def test_a_nodes_own_keys_override_its_radio():
    network = pair(tag={"tx_power_dbm": 0, "noise_voltage": 1e-6}, radio="dw1000")
    keys = ("tx_power_dbm", "noise_figure_db", "noise_voltage")
    assert [network.settings(node="tag")[key] for key in keys] == [0, None, 1e-6]
    assert [network.settings(node="anchor")[key] for key in keys] == [-14.3, 9, 0]
    assert pair(tag={"radio": "none"}, radio="dw1000").settings(node="tag")[keys[0]] is None


@pytest.mark.parametrize("time", [0.01, 1, 5000])
def test_wander_is_a_random_walk_of_the_pace(time):
    clocks = [NodeClock(wander_ppm=0.5, key=key) for key in range(800)]
    paces = np.array([clock.pace(time) - 1 for clock in clocks])
    ahead = np.array([clock.elapsed(0, time) - time for clock in clocks])
    assert paces.std() == pytest.approx(0.5e-6 * time**0.5, rel=0.1)
    assert ahead.std() == pytest.approx(0.5e-6 * (time**3 / 3) ** 0.5, rel=0.1)
    assert np.corrcoef(paces, ahead)[0, 1] == pytest.approx(3**0.5 / 2, abs=0.03)
    steps = np.array([clock.pace(time + 0.1) for clock in clocks]) - 1 - paces
    assert steps.std() == pytest.approx(0.5e-6 * 0.1**0.5, rel=0.1)
    assert abs(np.corrcoef(paces, steps)[0, 1]) < 0.12


def test_send_has_the_delays_the_offsets_and_the_wander_that_a_blink_has():
    tag = {"clock_offset_s": 1.4e9, "antenna_delay_s": 3e-9}
    anchor = {"clock_offset_s": -2, "clock_wander_ppm": 1, "antenna_delay_s": 1e-9}
    network, config = pair(6, tag, anchor), hrp.Config()
    at = Fraction(1_400_000_050) - Fraction(config.rmarker)
    heard = network.send("tag", hrp.transmit(hrp.with_fcs(b"tick"), config, RATE), at)["anchor"]
    (frame,) = hrp.receive(heard.samples, RATE)
    assert heard.time + frame.arrival == pytest.approx(
        network.blink("tag", 50)["anchor"].time, abs=1e-11
    )
    times = [network.blink("tag", 50 + step)["anchor"].time for step in (-1e-4, 1e-4)]
    assert abs(np.mean(times) - 48) > 1e-6  # of a deviation of 200 us
    assert frame.clock_ppm == pytest.approx((2e-4 / (times[1] - times[0]) - 1) * 1e6, abs=0.03)
    steady = pair(6, tag, {**anchor, "clock_wander_ppm": 0}).send("tag", [1], at)["anchor"]
    assert steady.time == pytest.approx(
        48 - config.rmarker + 6 / LIGHT + 4e-9 - 16.5 / RATE, abs=0.5 / RATE
    )
    with pytest.raises(
        ValueError, match=r"at is 3: give a number from 1400000000 to .* clock_offset_s"
    ):
        network.send("tag", [1], 3)


def test_streams_say_that_they_leave_these_out(caplog):
    pair(tag={"clock_offset_s": 1}).process(np.ones((2, 9)))
    assert "they leave out tag's clock_offset_s" in caplog.text


def test_a_range_depends_on_its_time_alone_and_a_copy_repeats_it():
    tag = {"route": [[0, 3, 0, 1], [1, 4, 0, 1], [2, 4, 1, 1]], "clock_wander_ppm": 0.1}
    events = [
        {"time_s": 0.5, "first_path_db": -9, "ramp_s": 0.5},
        {"time_s": 1.5005, "gain_db": -3},
    ]
    network = pair(tag=tag, model="lab-fs", radio="dw1000", events=events)
    times = [0, 0.7, 0.9995, 1.2, 1.5, 3]
    forwards = [network.range("tag", "anchor", at).distance for at in times]
    twin = copy.copy(network)
    assert [twin.range("tag", "anchor", at).distance for at in times[::-1]] == forwards[::-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"responder": "tag"}, "both ends are 'tag'"),
        ({"method": "triple"}, "unknown method 'triple'"),
        ({"reply_s": 1e-6}, "reply_s is 1e-06: give a number from 0.0001"),
        ({"at": -1}, "at is -1"),
        ({"config": 5}, "give an hrp.Config"),
    ],
)
def test_a_mistake_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        pair().range(**{"initiator": "tag", "responder": "anchor", **arguments})


@given(st.integers(0, 999), st.integers(40, 300), st.floats(-20, 20), st.sampled_from("FD"))
def test_the_first_path_rule_is_the_same_in_both_engines(seed, size, exponent, kind):
    rows = signal(3, size, seed=seed) + 30 * np.exp(-(((np.arange(size) - 20) / 3) ** 2))
    rows = (rows * 10 ** (exponent / 2)).astype(kind)
    for start in (-1, 12):
        plain = half_way_up.__wrapped__(rows, start, 0.1, 4.0)
        assert half_way_up(rows, start, 0.1, 4.0) == pytest.approx(plain, abs=1e-4)
