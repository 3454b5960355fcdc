"""Levels in dBm, against Friis and kTB."""

import numpy as np
import pytest
from gnuradio.uwbchan import Channel, Network

RATE, TONE = 1e6, np.exp(0.3j * np.arange(50_000))
FRIIS_DB = 20 * np.log10(299_792_458 / 4.5e9 / (4 * np.pi * 30))
KTB_DBM = 10 * np.log10(1.380649e-23 * 290 * RATE * 1000)


def dbm(samples, full_scale_dbm=-35):
    return 10 * np.log10(np.mean(np.abs(samples[100:-100]) ** 2)) + full_scale_dbm


def room(a=(), b=(), **more):
    nodes = {"a": {"position": [0, 0], **dict(a)}, "b": {"position": [30, 0], **dict(b)}, **more}
    nodes["b"]["output_full_scale_dbm"] = -35
    return Network({"model": "awgn", "nodes": nodes}, RATE)


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ({"rx_level_dbm": -82}, -82),
        ({"rx_level_dbm": -82, "path_loss": True, "attenuation_db": 4}, -86),
        ({"tx_power_dbm": 3}, 3 + FRIIS_DB),
    ],
)
def test_the_level_holds_at_the_connector(given, wanted):
    given = {"distance": 30, "output_full_scale_dbm": -35, "signal_power": 0.01, **given}
    assert dbm(Channel("awgn", RATE, **given).process(TONE / 10)) == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize(
    ("noise", "wanted"),
    [({"noise_figure_db": 7}, KTB_DBM + 7), ({"noise_voltage": 1e-3}, -95), ({"snr_db": 9}, -69)],
)
def test_a_level_moves_only_the_noise_of_an_snr(noise, wanted):
    channel = Channel("awgn", RATE, output_full_scale_dbm=-35, rx_level_dbm=-90, **noise)
    channel.configure(rx_level_dbm=-60)
    assert dbm(channel.process(0 * TONE)) == pytest.approx(wanted, abs=0.1)


def test_the_mean_level_of_a_fading_room_is_the_one_asked_for():
    given = {"update_rate": 2000, "shadowing": False, "rx_level_dbm": -70}
    y = Channel("lab-fs", RATE, **given).process(np.ones(3_000_000))
    assert dbm(y, 0) == pytest.approx(-70, abs=0.2)


def test_what_a_level_overrides_or_cannot_know_is_refused():
    for name in ("gain_db", "tx_power_dbm"):
        with pytest.raises(ValueError, match=f"{name} is -6, but rx_level_dbm sets the level"):
            Channel("awgn", RATE, distance=3, rx_level_dbm=-70, **{name: -6})
    with pytest.raises(ValueError, match="20 dB lower than rx_level_dbm says: give signal_power"):
        Channel("awgn", RATE, rx_level_dbm=-70).process(TONE / 10)
    with pytest.raises(ValueError, match="20 dB lower than rx_level_dbm says: give signal_power"):
        room(b={"rx_level_dbm": -70}).process([TONE / 10, 0 * TONE])


def test_a_node_has_its_strongest_link_at_its_level_and_the_others_below():
    power = {"tx_power_dbm": 0}
    three = room(power, {"rx_level_dbm": -60}, c={"position": [90, 0], **power})
    assert dbm(three.process([TONE, 0 * TONE, 0 * TONE])[1]) == pytest.approx(-60, abs=0.01)
    assert dbm(three.process([0 * TONE, 0 * TONE, TONE])[1]) == pytest.approx(-66.02, abs=0.01)


@pytest.mark.parametrize(
    ("a", "b", "wanted"),
    [({"tx_power_dbm": 3}, {}, 3 + FRIIS_DB), ({}, {"rx_level_dbm": -60}, -60)],
)
def test_bursts_and_blinks_have_the_level_too(a, b, wanted):
    assert dbm(room(a, b).send("a", TONE / 7, at=0)["b"].samples) == pytest.approx(wanted, abs=0.01)
