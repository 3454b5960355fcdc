"""One link, whose user has a body."""

import json
import os
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import pytest
from cylinder import (
    bounce_of,
    exact_gain,
    kept_share,
    mirror_of,
    ray_gain,
)
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Channel, MimoChannel
from gnuradio.uwbchan._engines.shade import reflect, shade
from gnuradio.uwbchan._fading.body import person
from hypothesis import given, settings
from hypothesis import strategies as st
from measurements import write_log
from reference import LIGHT, assert_same, in_chunks, signal

KNOWN = {
    (3993.6e6, 0.02): (4.4, -3.1, -15.0, -31.2, -42.2),
    (3993.6e6, 0.3): (-3.4, 2.2, 2.1, -1.4, -18.0),
    (6489.6e6, 0.02): (-2.9, -0.3, -14.4, -33.8, -48.1),
    (6489.6e6, 0.3): (-3.4, 0.1, 0.7, 0.1, -20.8),
}


def decibels(gain):
    return 20 * np.log10(np.abs(gain))


def scenario(*events):
    Path("turn.yaml").write_text(json.dumps({"version": 1, "events": events}))
    return "turn.yaml"


def of_user(angle_deg, gap=0.3, distance=4, carrier=4.5e9):
    return exact_gain(0, distance, -(0.15 + gap) * np.exp(-1j * np.radians(angle_deg)), carrier)


@pytest.mark.parametrize(("carrier", "gap"), KNOWN)
def test_the_known_answers(engine, carrier, gap):
    for angle, known in zip((0, 90, 120, 150, 180), KNOWN[carrier, gap], strict=True):
        tolerance = 0.1 if known > -30 else 1
        settings = {"center_freq": carrier, "body_gap": gap, "engine": engine}
        channel = Channel("awgn", 1e6, body_angle_deg=angle, **settings)
        assert decibels(channel.process(np.ones(99))[-1]) == pytest.approx(known, abs=tolerance)
        assert decibels(of_user(angle, gap, 4, carrier)) == pytest.approx(known, abs=tolerance)
        _, detour = mirror_of(0, 4, -(0.15 + gap) * np.exp(-1j * np.radians(angle)))
        delays = [0, detour] if detour > 0.3 else [0]
        assert channel.rays(0).delays * LIGHT == pytest.approx(delays, abs=1e-4)


@pytest.mark.parametrize("kind", ["numpy", "4", "8", "16"])
@given(st.floats(8.91, 10.8), st.integers(0, 2**32), st.integers(1, 40))
def test_the_kernels_follow_the_exact_series(kind, log_carrier, seed, count):
    rng, carrier, axis = np.random.default_rng(seed), 10**log_carrier, 700 - 30j
    a, b, *bounces = axis + 10 ** rng.uniform(-1, 2, count + 2) * np.exp(7j * rng.random(count + 2))
    bounces[0] = axis - 3 * (a - axis) + 0.01  # deep in the shadow
    rows = [np.array([np.real(own), np.imag(own), np.ones(len(own))]) for own in ([a, b], bounces)]
    with mock.patch.dict(os.environ, UWBCHAN_LANES=kind):
        (gains,) = (shade.__wrapped__ if kind == "numpy" else shade)(
            rows[0].T[None],
            rows[1][None],
            np.array([[[axis.real, axis.imag]]]),
            person(carrier),
            False,
        )
    exact = [ray_gain([a, bounce, b], [axis], carrier) for bounce in bounces]
    # 1 dB at -30 dB is 0.0034.
    long = np.abs(np.subtract.outer([a, b], bounces)).min(axis=0) > LIGHT / carrier + 0.32
    assert np.abs(gains - exact)[long].max(initial=0) < 0.003
    assert np.abs(decibels(gains / exact)[decibels(exact) > -30]).max(initial=0) < 1


@pytest.mark.parametrize("kind", ["numpy", "4", "8", "16"])
@given(st.floats(9, 10.5), st.integers(0, 2**32), st.integers(1, 20))
def test_the_kernels_give_each_body_the_echo_that_the_series_leaves(kind, log_carrier, seed, count):
    rng, carrier = np.random.default_rng(seed), 10**log_carrier
    a, b = 700 - 30j, 701 - 30j + rng.uniform(0, 9)
    axes = a + 10 ** rng.uniform(-0.7, 1.3, count) * np.exp(7j * rng.random(count))
    ends = np.array([[[a.real, a.imag, 1], [b.real, b.imag, 1]]])
    scene = (np.stack([axes.real, axes.imag], axis=1)[None], person(carrier))
    with mock.patch.dict(os.environ, UWBCHAN_LANES=kind):
        (echoes,), (normals,) = (reflect.__wrapped__ if kind == "numpy" else reflect)(ends, *scene)
        mirrors = axes + 0.15 * normals
        bounces = np.array([[mirrors.real, mirrors.imag, np.ones(count)]])
        (shades,) = (shade.__wrapped__ if kind == "numpy" else shade)(ends, bounces, *scene, True)
    for n, axis in enumerate(axes):
        left = (1 - kept_share(a, b, axis)) * (exact_gain(a, b, axis, carrier) - 1)
        assert echoes[n] == pytest.approx(left, abs=0.003)
        if left:
            assert mirrors[n] == pytest.approx(mirror_of(a, b, axis)[0], abs=0.01)
    others = ray_gain([a, mirrors[-1], b], axes[:-1], carrier)
    assert shades[-1] == pytest.approx(others, abs=0.01)


@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
@pytest.mark.parametrize("model", ["lab-fs", "ieee4a-cm9"])
def test_each_ray_is_shaded_on_the_way_that_its_delay_and_directions_give(model, dynamics):
    bare = Channel(model, 1e9, distance=3, dynamics=dynamics, seed=2)
    held = Channel(model, 1e9, distance=3, dynamics=dynamics, seed=2, body_angle_deg=140)
    plain, rays, axis = bare.rays(70), held.rays(70), -0.45 * np.exp(-1j * np.radians(140))
    assert plain.departure_deg is plain.arrival_deg is None
    direct = np.count_nonzero(rays.delays == 3 / LIGHT)
    assert bool(direct) == (model == "lab-fs")
    for n in range(direct):
        assert (rays.departure_deg[n], rays.arrival_deg[n]) == pytest.approx((140, 0))
        assert rays.gains[n] == pytest.approx(plain.gains[n] * of_user(140, distance=3), 1e-4)
    for n in range(direct, rays.delays.size):
        place = bounce_of(rays, n, 0, 3, -140)
        assert np.exp(1j * np.radians(rays.arrival_deg[n])) == pytest.approx(
            (3 - place) / abs(3 - place), abs=1e-5
        )
        gain = ray_gain([0, place, 3], [axis], 4.5e9)
        assert rays.gains[n] / plain.gains[n] == pytest.approx(gain, abs=1e-3)


@pytest.mark.parametrize("update_rate", [0, 39])
def test_a_ramp_follows_the_series_without_a_click(folder, engine, update_rate):
    turn = scenario(
        {"time_s": 0.1, "body_angle_deg": 270, "ramp_s": 1},
        {"time_s": 0.6, "body_gap": 0.05, "ramp_s": 0.7},
    )
    settings = {"scenario": turn, "engine": engine, "update_rate": update_rate}
    y = Channel("awgn", 1e5, body_angle_deg=0, **settings).process(np.ones(150_000))
    times = np.arange(100, 150_000, 371) / 1e5
    angles, gaps = np.interp(times, [0.1, 1.1], [0, 270]), np.interp(times, [0.6, 1.3], [0.3, 0.05])
    assert np.abs(y[100::371] - list(map(of_user, angles, gaps))).max() < 0.01
    assert np.abs(np.diff(y[100:])).max() < 0.002


@pytest.mark.parametrize("dynamics", [{"update_rate": 0}, {"dynamics": "walk"}])
def test_a_live_step_is_cross_faded_even_in_the_middle_of_another(dynamics):
    settings = {**dynamics, "seed": 5}
    channel, parts = Channel("lab-fs", 1e6, **settings), []
    last = {"body_angle_deg": 170, "body_gap": 0.02, "distance": 3}
    for changes in ({}, {"body_angle_deg": 180}, {"body_angle_deg": None}, {"distance": 1}, last):
        channel.configure(**changes)
        parts.append(channel.process(np.ones(700)))
    y = np.concatenate([*parts, channel.process(np.ones(3000))])
    assert np.abs(np.diff(y[100:])).max() < 0.01
    assert_same(y[-1000:], Channel("lab-fs", 1e6, **settings, **last).process(y * 0 + 1)[-1000:])


@settings(max_examples=10)
@given(
    st.sampled_from([{"update_rate": 0}, {"update_rate": 300}, {"dynamics": "walk"}]),
    st.lists(st.integers(1, 20_000), max_size=4),
    st.sampled_from(["native", "numpy"]),
)
def test_turning_does_not_depend_on_chunking_or_the_engine(tmp_path_factory, fading, cuts, engine):
    path = tmp_path_factory.getbasetemp() / "chunks.yaml"
    events = [
        {"time_s": 0.01, "body_angle_deg": 200, "ramp_s": 0.15},
        {"time_s": 0.05, "distance": 3.1, "first_path_db": -3, "ramp_s": 0.05},
        {"time_s": 0.12, "body_gap": 0.1},
    ]
    path.write_text(json.dumps({"version": 1, "events": events}))
    settings = {"scenario": path, "distance": 3, "body_angle_deg": 90, "spacing": 0.03, **fading}
    one, other = (
        MimoChannel("lab-fs", 1e5, 2, 1, **settings, engine=e) for e in ("native", engine)
    )
    x = signal(2, 20_000)
    assert_same(in_chunks(other, x, sorted(cuts)), one.process(x), 1e-4)


@pytest.mark.parametrize("fading", [{"update_rate": 50}, {"dynamics": "walk"}])
def test_a_turning_room_passes_through_the_channels_of_its_angles(folder, fading):
    turn = scenario({"time_s": 0, "body_angle_deg": 180, "ramp_s": 1})
    y = Channel("lab-fs", 1e5, body_angle_deg=90, scenario=turn, **fading).process(np.ones(10**5))
    for n in (1999, 2000, 30_333, 50_010, 99_000):
        still = Channel("lab-fs", 1e5, body_angle_deg=90 + 90 * n / 1e5, **fading)
        still.skip(n - 50)
        assert y[n] == pytest.approx(still.process(np.ones(51))[-1], abs=0.03)


def test_an_array_faces_with_its_user():
    settings = {"spacing": LIGHT / 9e9, "first_path_angle_deg": 20, "body_angle_deg": -35}
    array = MimoChannel("lab-fs", 1e9, 2, 2, **settings)
    first = array.rays(3)
    assert (first.departure_deg[0], first.arrival_deg[0]) == pytest.approx((-35, 20))
    for element, angles in (({"tx": 1}, first.departure_deg), ({"rx": 1}, first.arrival_deg)):
        lead = np.exp(1j * np.pi * np.sin(np.radians(angles)))
        assert_same(array.rays(3, **element).gains, first.gains * lead)


def test_a_real_low_pass_stream_keeps_each_rays_sign():
    bare, held = (Channel("lab-fs", 1e9, real=True, body_angle_deg=a).rays(0) for a in (None, 180))
    assert held.gains[0] / bare.gains[0] == pytest.approx(abs(of_user(180)), 1e-3)
    assert (held.gains / bare.gains > 0).all()


def test_a_replays_first_pulse_is_shaded_whole(folder):
    write_log("radio.log", 3)
    bare, held = (
        Channel("radio.log", 1e9, center_freq=4.5e9, body_angle_deg=a).rays(1) for a in (None, 180)
    )
    first = bare.delays < 2e-9
    assert first.sum() > 2
    assert held.gains[first] / bare.gains[first] == pytest.approx(of_user(180), 1e-3)


def test_a_body_on_a_room_that_has_a_user_warns_once(caplog):
    Channel("lab-fs", 1e6, body_angle_deg=0)
    channel = Channel("haa-us", 1e6)
    assert not caplog.text
    for angle in (0, 90):
        channel.configure(body_angle_deg=angle)
    assert caplog.text.count("counts it twice: use haa-fs") == 1


def test_a_carrier_that_is_too_low_is_refused():
    with pytest.raises(ValueError, match=r"center_freq is 1e\+08 Hz: a body needs 8e\+08"):
        Channel("lab-fs", 1e6, center_freq=1e8, body_angle_deg=0)


def test_the_block_turns_at_a_tag_and_publishes_the_new_truth():
    command = {"key": "uwb_cmd", "offset": 3000, "value": pmt.to_pmt({"body_angle_deg": 180})}
    tag = gr.python_to_tag({**command, "key": pmt.intern("uwb_cmd"), "srcid": pmt.PMT_F})
    block = uwbchan.channel_cc("awgn", 1e6, body_angle_deg=0, update_rate=0)
    graph, sink, truth = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(blocks.vector_source_c(np.ones(9000), tags=[tag]), block, sink)
    graph.msg_connect(block, "cir", truth, "store")
    graph.run()
    assert np.array(sink.data())[[2999, 4024]] == pytest.approx([of_user(0), of_user(180)], 1e-3)
    facts = [pmt.to_python(truth.get_message(n))[0] for n in range(truth.num_messages())]
    assert [own["first_path_departure_deg"] for own in facts] == pytest.approx([0, 180])
    assert facts[1]["total_gain_db"] == pytest.approx(decibels(of_user(180)), abs=0.01)


def test_the_commands_take_a_body(command):
    body = "--body-angle-deg 180 --body-gap 0.02"
    channel = Channel("lab-fs", 1e9, body_angle_deg=180, body_gap=0.02)
    signal(500).tofile("in.cf32")
    command(f"apply in.cf32 out.cf32 --model lab-fs --samp-rate 1G {body}")
    assert_same(np.fromfile("out.cf32", np.complex64), channel.process(signal(500)))
    command(f"generate taps.npz -n 3 --model lab-fs --samp-rate 1G {body}")
    assert_same(np.load("taps.npz")["taps"][2], channel.taps(2))
    assert "counts it twice" not in command(f"plot --only response {body}")
    assert "counts it twice" in command(f"plot --only response --model lab-us {body}")


@pytest.mark.parametrize("link", ["ranging", "ds-twr"])
def test_a_sweep_shows_a_turned_back(command, link):
    means = []
    for angle in (0, 180):
        flags = f"--body-angle-deg {angle} --body-gap 0.02 --center-freq 6489.6M"
        command(f"sweep {link} -o {angle}.csv --models lab-fs --snr-db 30 --seeds 12 {flags}")
        means.append(np.genfromtxt(f"{angle}.csv", delimiter=",", names=True)["error_m"].mean())
    assert abs(means[0]) < 0.3 < 0.6 < means[1]
