import csv

import matplotlib.figure
import numpy as np
import pytest
from gnuradio import uwbchan
from measurements import write_log
from reference import ROOT


def test_one_panel_of_a_block_shows_its_rays_and_a_notebook_can_show_it():
    block = uwbchan.channel_cc("ieee4a-cm9", 1e9, distance=3)
    figure = uwbchan.plot(block, only="response")
    assert isinstance(figure, matplotlib.figure.Figure)
    assert figure.axes[0].lines[0].get_xdata() == pytest.approx(block.rays(0).delays[0] * 1e9)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_measurement_and_its_fit(folder):
    write_log("radio.log", 4)
    measurement = uwbchan.read_responses("radio.log")
    assert "over 4 responses" in uwbchan.plot(measurement).axes[0].get_title()
    fit = uwbchan.fit(measurement)
    mean = f"{fit.statistics['measured']['rms_delay_spread_ns'][0]:.1f}"
    assert mean in uwbchan.plot(fit).axes[0].lines[0].get_label()
    assert repr(fit).startswith("<Fit: 0 of 10 parameters supported")
    assert repr(fit).endswith(f"for {mean} measured>")


def test_a_sweeps_rows_and_its_files():
    rows = uwbchan.sweep(lambda channel, rng: {"errors": 3, "bits": 10}, ["awgn"], [0, 5], 2)
    np.testing.assert_allclose(uwbchan.plot(rows).axes[0].lines[0].get_ydata(), [0.3, 0.3])
    for name, title in (("ber.csv", "BPSK"), ("ranging.csv", "ranging")):
        with open(ROOT / "tests/released" / name) as file:
            assert title in uwbchan.plot(csv.DictReader(file)).axes[0].get_title()


@pytest.mark.parametrize("subject", ["lab-us", 3, [], [{"power": 1}]])
def test_what_cannot_be_drawn_is_refused(subject):
    with pytest.raises(ValueError, match="give a Channel"):
        uwbchan.plot(subject)
