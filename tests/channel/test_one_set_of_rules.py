"""A level means the same on a single link and in a room, in streams and in bursts."""

from pathlib import Path

import numpy as np
import pytest
from flowgraphs import run, tag
from gnuradio import uwbchan
from gnuradio.uwbchan import Channel, Network, hrp
from gnuradio.uwbchan._measuring.signal_meter import SignalMeter
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, assert_same, signal

RATE = 1e6


def db(samples):
    return 10 * np.log10(np.mean(np.abs(np.asarray(samples, complex)) ** 2))


def room(metres=3, **keys):
    return {"nodes": {"a": {"position": [0, 0]}, "b": {"position": [metres, 0]}}, "seed": 1, **keys}


def heard_at(port, network, x):
    """What a port hears, while all send `x`."""
    return network.process(np.tile(x, (len(network.ports), 1)))[port]


def level_and_noise_db(process):
    """Of a still channel, for an input of 1."""
    y = process(np.ones(20_000))[99:].astype(complex)
    return db(y.mean()), db(y - y.mean())


noises = st.one_of(
    st.fixed_dictionaries({"snr_db": st.floats(25, 45)}),
    st.fixed_dictionaries({"snr_db": st.floats(25, 45), "path_loss": st.just(True)}),
    st.fixed_dictionaries({"snr_db": st.floats(25, 45), "path_loss_exponent": st.floats(1, 4)}),
    st.fixed_dictionaries({"snr_db": st.floats(25, 45), "tx_power_dbm": st.floats(-30, 20)}),
    st.fixed_dictionaries({"noise_figure_db": st.floats(0, 9), "tx_power_dbm": st.floats(0, 9)}),
)
levels = st.fixed_dictionaries(
    {},
    optional={
        "gain_db": st.floats(-40, 40),
        "attenuation_db": st.floats(0, 15),
        "center_freq": st.floats(3e9, 9e9),
    },
)


@given(noises, levels, st.floats(0.5, 12))
def test_a_channel_and_two_nodes_have_the_same_level_and_snr(noise, level, metres):
    settings = {**noise, **level, "model": "awgn", "samp_rate": RATE, "seed": 1}
    network = Network(room(metres), **settings)
    alone = level_and_noise_db(Channel(distance=metres, **settings).process)
    assert level_and_noise_db(lambda x: heard_at(1, network, x)) == pytest.approx(alone, abs=0.2)
    burst = level_and_noise_db(lambda x: network.send("a", x)["b"].samples[: x.size])
    assert burst == pytest.approx(alone, abs=0.2)
    if "snr_db" in noise:
        wanted = noise["snr_db"] - level.get("attenuation_db", 0)
        assert alone[0] - alone[1] == pytest.approx(wanted, abs=0.2)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "lab-us", "gain_db": -18},
        {"model": "ieee3a-cm3", "path_loss_exponent": 3},
        {"model": "ieee4a-cm2", "tx_power_dbm": -14.3, "center_freq": 8e9},
        {"model": "can-fs", "room_volume": 200, "path_loss": True},
    ],
)
def test_a_channel_and_two_nodes_have_the_same_statistics(settings):
    """Each response lasts 100 samples. The bounds are four standard errors."""
    count, settings = 1500, {**settings, "update_rate": RATE / 100, "coherence_time": 0, "seed": 1}
    channel = Channel(samp_rate=RATE, distance=5, snr_db=90, **settings)
    network = Network(room(5), RATE, snr_db=90, **settings)
    x = np.ones(100 * count)
    levels = [20 * np.log10(abs(y[50::100])) for y in (channel.process(x), heard_at(1, network, x))]
    error = np.std(levels[0]) * np.sqrt(2 / count)
    assert np.mean(levels[1]) == pytest.approx(np.mean(levels[0]), abs=4 * error)
    assert np.std(levels[1]) == pytest.approx(np.std(levels[0]), abs=4 * error)
    noise = db(channel.process(0 * x)[99:])
    assert db(heard_at(1, network, 0 * x)[99:]) == pytest.approx(noise, abs=0.1)


def test_an_snr_counts_from_the_strongest_link_also_after_a_move():
    keys = room(2, model="awgn", path_loss=True, snr_db=20)
    keys["nodes"]["c"] = {"position": [0, 20]}
    network, silence = Network(keys, RATE), np.zeros(50_000)
    for metres in (2, 20):
        friis_db = 20 * np.log10(LIGHT / 4.5e9 / (4 * np.pi * metres))
        assert db(heard_at(0, network, silence)) == pytest.approx(friis_db - 20, abs=0.1)
        network.configure(node="b", position=[50, 0])


def test_an_snr_counts_from_the_level_that_a_replay_keeps(folder):
    loud = Channel("awgn", RATE, distance=1, path_loss=True).taps(0)
    np.savez("weak.npz", taps=np.tile(loud, (3, 1)), samp_rate=RATE, center_freq=6.5e9)
    channel = Channel("weak.npz", RATE, snr_db=20, seed=1)
    assert np.subtract(*level_and_noise_db(channel.process)) == pytest.approx(20, abs=0.2)
    assert channel.settings["center_freq"] == 6.5e9


def test_the_attenuations_of_the_room_a_link_and_the_receiver_add_up():
    keys = room(model="awgn", snr_db=40, attenuation_db=1)
    keys["links"] = [{"between": ["a", "b"], "attenuation_db": 2}]
    keys["nodes"]["b"]["attenuation_db"] = 4
    network = Network(keys, RATE)

    def levels(port):
        return level_and_noise_db(lambda x: heard_at(port, network, x))

    assert (*levels(0), *levels(1)) == pytest.approx((-3, -40, -7, -40), abs=0.15)
    network.configure(attenuation_db=11)
    assert (*levels(0), *levels(1)) == pytest.approx((-13, -40, -17, -40), abs=0.15)


def test_an_attenuation_ramps_in_db_and_leaves_the_noise(engine, folder):
    Path("s.yaml").write_text("version: 1\nevents: [{time_s: 0, attenuation_db: 40, ramp_s: 0.01}]")
    settings = {"model": "awgn", "samp_rate": RATE, "snr_db": 30, "seed": 1, "engine": engine}
    network = Network(room(), **settings)
    network.configure(node="b", attenuation_db=40, ramp_s=0.01)
    x, wanted = np.ones(12_000), 10 ** -np.minimum(np.arange(12_000) / 5000, 2)
    for y in (Channel(scenario="s.yaml", **settings).process(x), heard_at(1, network, x)):
        turned = y[99:] * np.exp(-1j * np.angle(y[99:].sum()))
        assert db(turned - wanted[99:]) == pytest.approx(-30, abs=0.15)


def test_a_range_reports_the_attenuated_level():
    network = Network(room(model="awgn", radio="dw1000"), 998.4e6)
    before = network.range("a", "b", 0).rx_power_dbm
    network.configure(node="b", attenuation_db=7, time_s=1)
    assert network.range("a", "b", 2).rx_power_dbm == pytest.approx(before - 7, abs=0.1)


FRAME = hrp.transmit(hrp.with_fcs(bytes(18)), samp_rate=998.4e6)
BUDGET = {"model": "awgn", "samp_rate": 998.4e6, "center_freq": 6489.6e6, "tx_power_dbm": -14.3}


def frame_dbm(heard):
    return db(heard) + 10 * np.log10(len(heard) / FRAME.size)


def test_our_own_frame_arrives_as_friis_says_as_a_burst():
    assert frame_dbm(Network(room(10), **BUDGET).send("a", FRAME)["b"].samples) == pytest.approx(
        -83, abs=0.05
    )
    block = uwbchan.channel_cc(distance=10, align=True, **BUDGET)
    tags = [tag(n * FRAME.size, "packet_len", FRAME.size) for n in range(2)]
    for heard in np.split(np.array(run(block, np.append(FRAME, 0.1 * FRAME), tags).data()), 2):
        assert frame_dbm(heard) == pytest.approx(-83, abs=0.05)


def test_send_delivers_the_frames_that_blink_does():
    network = Network(room(20, noise_figure_db=9), **BUDGET)
    for at in range(3):
        assert network.blink("a", at).keys() == {"b"}
        (frame,) = hrp.receive(network.send("a", FRAME, at)["b"].samples, 998.4e6)
        assert frame.fcs_ok


def test_process_refuses_a_stream_of_another_power_and_its_cure_cures():
    channel = Channel(distance=10, **BUDGET)
    for process in (channel.process, lambda x: heard_at(1, Network(room(10), **BUDGET), x)):
        with pytest.raises(ValueError, match=r"give signal_power=0\.\d+$") as refusal:
            process(FRAME)
    assert channel.position == 0
    channel.configure(signal_power=float(str(refusal.value).split("=")[1]))
    assert frame_dbm(channel.process(FRAME)) == pytest.approx(-83, abs=0.05)


def test_a_block_takes_a_streams_power_and_says_so_once(caplog):
    block = uwbchan.channel_cc(distance=10, **BUDGET)
    heard = run(block, 0.01 * signal(400_000)).data()
    assert db(heard[-200_000:]) == pytest.approx(-83, abs=0.3)
    assert caplog.text.count("as its signal_power from now on") == 1


@given(st.integers(300, 3000), st.integers(400, 9000), st.integers(1000, 30_000))
def test_the_meter_leaves_out_the_noise_between_bursts_however_the_stream_is_cut(on, off, piece):
    x = np.tile(np.append(np.zeros(off), np.full(on, 0.3)), 5)
    x, meter = x + 1e-3 * signal(x.size), SignalMeter(RATE)
    for start in range(0, x.size, piece):
        meter.add([x[start : start + piece]])
    assert meter.power == pytest.approx(0.09, rel=0.02)


def test_apply_counts_an_snr_from_the_recordings_own_power(command):
    np.full(50_000, 10 ** (-9 / 20), np.complex64).tofile("in.cf32")
    assert "-9.0 dBFS" in command(
        "apply in.cf32 out.cf32 --samp-rate 1M --model awgn --snr-db 20 --seed 1"
    )
    y = np.fromfile("out.cf32", np.complex64)
    assert np.subtract(*level_and_noise_db(lambda x: y)) == pytest.approx(20, abs=0.1)


def test_apply_refuses_integers_that_would_all_be_zeros_and_its_cure_cures(command, refusal):
    np.full(5000, 0.5, np.complex64).tofile("in.cf32")
    line = "apply in.cf32 out.ci8 --samp-rate 1M --model awgn --distance 9 --path-loss"
    gain_db = refusal(line).split("--gain-db by up to ")[1].split(",")[0]
    assert "did not fit" not in command(f"{line} --gain-db {gain_db}")
    assert np.abs(np.fromfile("out.ci8", np.int8)).max() > 64


def test_a_wide_real_stream_needs_its_carrier():
    with pytest.raises(ValueError, match="give your signal's center_freq, or 0 for the low-pass"):
        Channel("lab-fs", 40e9, real=True)
    time = np.arange(-400, 20_000) / 40e9
    pulse = np.exp(-((time / 1e-9) ** 2)) * np.cos(2 * np.pi * 4.5e9 * time)
    passed = Channel("awgn", 40e9, real=True, center_freq=4.5e9).process(pulse)
    assert db(passed) == pytest.approx(db(pulse), abs=0.1)


def test_a_sweep_above_the_band_meets_the_textbook_curve(command):
    flags = "--models awgn --samp-rate 10G --snr-db 2 --seeds 4 --bits 2000"
    command(f"sweep bpsk -o b.csv {flags}")
    row = np.genfromtxt("b.csv", delimiter=",", names=True)
    assert row["ber"] == pytest.approx(0.0375, abs=4 * np.sqrt(0.0375 / row["bits"]))


def test_a_block_that_has_forgotten_its_moves_gives_what_a_network_does():
    keys = room(model="lab-fs", dynamics="walk", path_loss=True, snr_db=30)
    keys["nodes"]["c"] = {"position": [0, 4]}
    block, network = uwbchan.network_cc(keys, 4000), Network(keys, 4000)
    x, y = list(signal(120).reshape(3, -1)), list(np.empty((3, 40), np.complex64))
    for step in range(400):
        for each in (block, network):
            each.configure(node="b", position=[3 + np.sin(step / 50), 0], ramp_s=0.01)
            if step % 90 == 0:
                each.configure(gain_db=-step / 90, ramp_s=0.85)
        block.work(x, y)
        assert_same(y, network.process(x))
    assert_same(block.taps("a", "b"), network.taps("a", "b"))
    with pytest.raises(ValueError, match="a running room forgets its past"):
        block.taps("a", "b", at=0.1)
