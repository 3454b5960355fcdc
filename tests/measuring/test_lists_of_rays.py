"""Short lists of rays, whose names and signs can mislead."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan

# Two rays 20 ns apart, the second 20 dB weaker, have a delay spread of 20 √0.01 / 1.01 ns.
CLEAR = [
    '{"Delay": [1e-8, 3e-8], "Gain_dB": [-70, -90], "Phase": [0, 3.14]}',
    '{"delay_ns": [0, 20], "powers_db": [0, -20]}',
    '{"delay_ns": [0, 20], "powers": [1, 0.01]}',
    '{"delay": [1e-8, 3e-8, -1], "gain": [1, 0.1, 0]}',
    "delay,gain\n1e-8,1\n-1,0\n3e-8,0.1\n",
    "k,delay_ns,gain\n0,0,1\n0,20,0.1\n1,0,1\n1,20,0.1\n",
]
UNCLEAR = {
    '{"Delay": [1e-8, 3e-8], "Gain": [-70, -90], "Phase": [0, 3.14]}': "name them gain_db",
    '{"delay_ns": [0, 20], "gains": [0, -20]}': "name them gain_db",
    '{"delay_ns": [0, 20], "powers": [0, -20]}': "name them power_db",
    "delay_ns,gain\n0,0\n20,-20\n": "name them gain_db",
    "delay_ns,power_db,k_db\n0,0,0\n20,-20,0\n": "'k_db' may hold Rice factors",
    "delay_ns,power_db,K\n0,0,4\n20,-20,0\n30,-25,0\n": "'K' may hold Rice factors",
}


def saved(text):
    (path := Path("rays.json" if text[0] == "{" else "rays.csv")).write_text(text)
    return path


@pytest.mark.parametrize("text", CLEAR)
def test_a_clear_list_has_its_delay_spread(folder, text):
    rays = uwbchan.Channel(saved(text), 1e9).rays(0)
    spread = np.sqrt(np.cov(rays.delays, aweights=np.abs(rays.gains) ** 2, ddof=0))
    assert spread * 1e9 == pytest.approx(2 / 1.01)


def test_the_phases_beside_gains_are_used(folder):
    gains = uwbchan.Channel(saved(CLEAR[0]), 1e9).rays(0).gains
    assert np.angle(gains) == pytest.approx([0, 3.14])


@pytest.mark.parametrize("text", UNCLEAR)
def test_an_unclear_list_is_refused_with_its_cure(folder, text):
    with pytest.raises(ValueError, match=UNCLEAR[text]):
        uwbchan.read_responses(saved(text))


def test_one_list_as_a_model_says_that_it_does_not_fade(folder, caplog):
    uwbchan.Channel(saved("delay_ns,power_db\n0,0\n20,-20\n"), 1e9)
    assert "does not fade: for taps that do, give a model file with `base: tdl`" in caplog.text


def test_sweeps_without_frequencies_are_not_taken_for_responses(folder, caplog):
    channel, hertz = uwbchan.Channel("lab-fs", 1e9), np.arange(512)[:, None] * 2e6
    rays = [channel.rays(k) for k in range(12)]
    sweeps = [np.exp(-2j * np.pi * hertz * (each.delays + 1e-8)) @ each.gains for each in rays]
    np.save("sweeps.npy", sweeps / (1 + hertz.T / 3e8) ** 2)  # whose level falls, as a cable's does
    with pytest.raises(ValueError, match="give --layout spectra"):
        uwbchan.read_responses("sweeps.npy", 1.024e9)
    assert len(uwbchan.read_responses("sweeps.npy", 1.024e9, "spectra").responses) == 12
    assert "drop --layout" not in caplog.text
