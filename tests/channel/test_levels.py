"""Transmit power and noise figure, against Friis's formula and kTB."""

import csv
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, uwbchan
from gnuradio.uwbchan import Channel, Network
from hypothesis import given
from hypothesis import strategies as st
from reference import LIGHT, signal

KT_DBM = -173.975  # in 1 Hz, at 290 K


def dbm(samples):
    return 10 * np.log10(np.mean(np.abs(np.asarray(samples, complex)) ** 2, axis=-1))


def friis_db(metres, carrier):
    return 20 * np.log10(LIGHT / carrier / (4 * np.pi * metres))


@given(st.floats(-60, 30), st.floats(0.2, 900), st.floats(1e9, 1e10), st.floats(-40, 80))
def test_a_power_arrives_as_friis_says(power_dbm, metres, carrier, gain_db):
    given = {"distance": metres, "center_freq": carrier, "gain_db": gain_db, "signal_power": 4}
    y = Channel("awgn", 1e6, tx_power_dbm=power_dbm, **given).process(np.full(400, 2.0))
    assert dbm(y[99:]) == pytest.approx(power_dbm + friis_db(metres, carrier) + gain_db, abs=0.01)


@pytest.mark.parametrize(("rate", "real"), [(1e6, False), (998.4e6, False), (1e9, True)])
def test_the_noise_is_ktb_times_the_figure_and_the_gain(engine, rate, real):
    given = {"noise_figure_db": 7, "gain_db": 50, "real": real, "engine": engine}
    noise = Channel("lab-fs", rate, **given).process(np.zeros(100_000))
    bandwidth = rate / 2 if real else rate
    assert dbm(noise) == pytest.approx(KT_DBM + 10 * np.log10(bandwidth) + 57, abs=0.1)


def test_the_block_takes_both_and_a_stock_probe_reads_them():
    block = uwbchan.channel_cc("awgn", 20e6, distance=30, tx_power_dbm=0, gain_db=60)
    block.set_tx_power_dbm(-20)
    block.set_noise_figure_db(6)
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    x = np.repeat([1, 0], 100_000)
    graph.connect(blocks.vector_source_c(x), block, blocks.complex_to_mag_squared(), sink)
    graph.run()
    on, off = np.reshape(sink.data(), (2, -1))[:, 99:].mean(axis=1)
    assert 10 * np.log10(on - off) == pytest.approx(40 + friis_db(30, 4.5e9), abs=0.1)
    assert 10 * np.log10(off) == pytest.approx(KT_DBM + 73.01 + 66, abs=0.1)


@pytest.mark.parametrize(("model", "kappa", "at_5_ghz"), [("cm1", 1.12, 61.8), ("cm3", 0.03, 51.7)])
def test_the_loss_of_4a_follows_the_carrier(model, kappa, at_5_ghz):
    def loss_db(carrier, **given):
        settings = {"distance": 10, "center_freq": carrier, "shadowing": False, **given}
        gains = Channel(f"ieee4a-{model}", 1e9, **settings).rays(0).gains
        return -10 * np.log10(np.sum(np.abs(gains) ** 2))

    for carrier in (3993.6e6, 7987.2e6):
        by_carrier = 20 * (kappa + 1) * np.log10(carrier / 5e9)
        assert loss_db(carrier, tx_power_dbm=0) == pytest.approx(at_5_ghz + by_carrier)
        assert loss_db(carrier, path_loss=True) == pytest.approx(at_5_ghz + by_carrier)


def test_in_a_network_each_node_has_its_own_power_and_figure(engine):
    nodes = {
        "a": {"position": [0, 0], "tx_power_dbm": 10, "noise_figure_db": 3},
        "b": {"position": [3, 0], "tx_power_dbm": -5, "signal_power": 0.01},
    }
    room = {"model": "awgn", "noise_figure_db": 12, "gain_db": 40, "nodes": nodes}
    network, loss = Network(room, 1e6, engine=engine), friis_db(3, 4.5e9)
    x, floors = np.outer([1, 0.1], np.ones(2000)), KT_DBM + 60 + np.array([3, 12])
    assert dbm(network.process(x)[:, 99:]) == pytest.approx(np.array([35, 50]) + loss, abs=0.1)
    assert dbm(network.process(np.zeros((2, 10**5)))[:, 99:]) == pytest.approx(floors + 40, abs=0.1)
    assert dbm(network.send("b", x[1])["a"].samples[99:1900]) == pytest.approx(35 + loss, abs=0.1)
    network.configure(gain_db=0)
    network.configure(node="a", tx_power_dbm=-10)
    assert dbm(network.process(np.zeros((2, 10**5)))) == pytest.approx(floors, abs=0.1)
    assert dbm(network.process(x)[1, 99:]) == pytest.approx(loss - 10, abs=0.1)


def test_a_power_that_is_given_later_turns_path_loss_on_and_none_turns_it_off():
    nodes = {"a": {"position": [0, 0]}, "b": {"position": [3, 0]}}
    network = Network({"model": "awgn", "nodes": nodes}, 1e6)
    for power, wanted in ((0, friis_db(3, 4.5e9)), (None, 0), (0, friis_db(3, 4.5e9))):
        network.configure(node="a", tx_power_dbm=power)
        assert dbm(network.process(np.outer([1, 0], np.ones(999)))[1, 99:]) == pytest.approx(
            wanted, abs=0.01
        )
        assert network.settings(["a", "b"])["path_loss"] == (power is not None)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tx_power_dbm": 0}, "distance is None: tx_power_dbm needs 0.1 m"),
        ({"noise_figure_db": 5, "snr_db": 3}, r"snr_db \(3\) and noise_figure_db \(5\) both set"),
        ({"noise_figure_db": 0, "noise_voltage": 1}, "both set the noise"),
    ],
)
def test_a_mistake_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Channel("lab-fs", 1e9, **given)


def test_an_input_far_from_the_signal_power_that_was_given_gets_a_warning(caplog):
    Channel("awgn", 1e6, distance=1, tx_power_dbm=0, signal_power=1).process(0.01 * signal(9000))
    assert "the level is 37 dB lower than tx_power_dbm says" in caplog.text


def test_a_distance_well_outside_the_measured_ones_warns_once(caplog):
    channel = Channel("ieee4a-cm3", 1e6, distance=40, path_loss=True)
    Channel("ieee4a-cm3", 1e6, distance=300)
    assert not caplog.text
    for metres in (300, 400):
        channel.configure(distance=metres)
    nodes = {name: {"position": [x, 0]} for name, x in zip("abc", (0, 200, 300), strict=True)}
    Network({"nodes": nodes}, 1e6, model="ieee4a-cm3", tx_power_dbm=0).process(np.ones((3, 9)))
    assert caplog.text.count("measured from 3 to 28 m, so its path loss at") == 2


BUDGET = "--tx-power-dbm -14.3 --noise-figure-db 9"


def test_a_sweep_prints_the_level_and_a_margin_that_ends_at_a_dw1000s_sensitivity(command):
    printed = command(f"sweep frames -o f.csv --models awgn {BUDGET} --distance 3.2 32 --seeds 1")
    header, *rows = (line.split()[-2:] for line in printed.splitlines()[:3])
    assert header == ["level_dbm", "margin_db"]
    for (level, margin), metres in zip(np.array(rows, float), (3.2, 32), strict=True):
        friis = -14.3 - 20 * np.log10(4 * np.pi * metres * 6489.6e6 / 299_792_458)
        assert (level, margin) == (
            pytest.approx(friis, abs=0.05),
            pytest.approx(level + 93, abs=0.3),
        )
    assert "margin" not in Path("f.csv").read_text()


def test_a_sweep_loses_frames_where_the_budget_says(command):
    """-93 dBm, at which a DW1000 loses 1 %, is 32 m from -14.3 dBm on channel 5."""
    command(f"sweep frames -o f.csv --models awgn {BUDGET} --distance 25 60:900:840 --seeds 4")
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert [(float(row["distance"]), float(row["fer"])) for row in rows] == [
        (25, 0),
        (60, 1),
        (900, 1),
    ]
    assert {row["format_version"] for row in rows} == {"2"}
    axes = uwbchan.plot(rows).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Distance (m)", "Share of frames lost")


def test_other_sweeps_go_by_distance_too(command):
    printed = command(f"sweep ds-twr -o r.csv --models awgn {BUDGET} --distance 9 90 --seeds 2")
    assert [line.split()[-1] for line in printed.splitlines()[:3]] == ["lost", "0", "2"]
    command(f"sweep bpsk -o b.csv --models awgn {BUDGET} --distance 4 --seeds 4 --bits 20000")
    (row,) = csv.DictReader(Path("b.csv").read_text().splitlines())
    assert float(row["ber"]) == pytest.approx(float(row["bound"]), rel=0.3)
    assert "the path loss costs nothing" in command(
        "sweep frames -o f.csv --models awgn --path-loss --distance 900 --snr-db 0 --seeds 2"
    )
    assert ",0,0.0," in Path("f.csv").read_text()


def energy(channel, rng):
    return {"energy": np.sum(np.abs(channel.rays(0).gains) ** 2)}


def test_a_sweep_by_distance_resumes_with_more_distances(folder):
    done = []
    for metres in ([1, 10], [10, 100]):
        given = {"distance": metres, "path_loss": True, "resume": "journal"}
        rows = uwbchan.sweep(energy, "awgn", None, 1, **given)
        done += [(row["distance"], 10 * np.log10(row["energy"])) for row in rows]
    assert done == [(d, pytest.approx(friis_db(d, 4.5e9))) for d in (1, 10, 10, 100)]
    assert len(Path("journal").read_text().splitlines()) == 1 + 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (BUDGET, "needs --distance"),
        ("--tx-power-dbm 0", "together"),
        (f"{BUDGET} --snr-db 3", "in place"),
    ],
)
def test_half_a_budget_is_refused(refusal, flags, message):
    assert message in refusal(f"sweep frames -o f.csv {flags}")


def test_the_picture_has_the_floor_the_distance_and_the_body_in_every_panel():
    given = {"distance": 30, "tx_power_dbm": -14.3, "noise_figure_db": 9, "body_angle_deg": 20}
    figure = uwbchan.plot(Channel("lab-fs", 1e9, **given))
    assert "at 30 m with path loss, from -14.3 dBm, body at 20°" in figure._suptitle.get_text()
    profile, power, clusters = (figure.axes[n] for n in (1, 2, 4))
    for axes in (profile, power, clusters):
        assert axes.lines[-1].get_ydata()[0] == pytest.approx(KT_DBM + 99, abs=0.01)
    assert np.mean(power.lines[0].get_ydata()) == pytest.approx(friis_db(30, 4.5e9) - 14.3, abs=1.5)
    delays, levels = clusters.lines[0].get_data()
    assert delays[levels.argmax()] == pytest.approx(110, abs=12)
    assert levels.max() == pytest.approx(profile.lines[0].get_ydata().max(), abs=6)
