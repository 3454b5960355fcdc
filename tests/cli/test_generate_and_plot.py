import csv
import json
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import scipy.io
from gnuradio import uwbchan
from reference import assert_same


def load(name):
    return np.load(name) if name.endswith("npz") else scipy.io.loadmat(name, squeeze_me=True)


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_arrays_hold_the_channels_own_responses(command, ending):
    channel = uwbchan.Channel("ieee4a-cm1", 499.2e6, seed=7, distance=4)
    common = "--model ieee4a-cm1 --seed 7 --distance 4 -n 5"
    command(f"generate taps.{ending} {common} --samp-rate 499.2M")
    command(f"generate rays.{ending} {common}")
    taps, rays = load(f"taps.{ending}"), load(f"rays.{ending}")
    assert (taps["version"], taps["samp_rate"], taps["delay"]) == (1, 499.2e6, channel.delay)
    assert json.loads(str(rays["settings"]))["seed"] == 7
    assert_same(taps["taps"], [channel.taps(k) for k in range(5)])
    for k, count in enumerate(rays["counts"]):
        np.testing.assert_array_equal(rays["delays"][k, :count], channel.rays(k).delays)
        np.testing.assert_allclose(rays["gains"][k, :count], channel.rays(k).gains, rtol=1e-12)
        assert not rays["gains"][k, count:].any()


@pytest.mark.parametrize("rate", ["", "--samp-rate 1G"])
def test_a_table_is_plain_csv_that_loses_no_digit(command, rate):
    command(f"generate out.csv -n 3 {rate}")
    with open("out.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["response"] == "2"]
    values = [complex(float(row["real"]), float(row["imag"])) for row in rows]
    channel = uwbchan.Channel("lab-us", 1e9)
    assert_same(values, channel.taps(2) if rate else channel.rays(2).gains, 1e-6 if rate else 1e-12)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("generate out.txt", "end it with .npz, .mat or .csv"),
        ("generate out.npz -n 0", "count is 0"),
        ("generate out.npz -n 1e9", "or fewer"),
        ("generate out.npz --real", "give --samp-rate too"),
        ("generate out.npz --jobs 0", "jobs is 0"),
        ("plot -o out.txt", "end it with .png"),
        ("models lab", "did you mean"),
        ("aply", "invalid choice"),
    ],
)
def test_a_mistake_gets_one_line(refusal, line, message):
    assert message in refusal(line)


def test_the_panels_show_the_channels_own_data():
    response, profile, power, spectrum = uwbchan.plot(
        uwbchan.Channel("can-us", 2.5e9, seed=2)
    ).axes[:4]
    channel = uwbchan.Channel("can-us", 2.5e9, seed=2)
    assert response.lines[0].get_ydata()[0] == pytest.approx(
        20 * np.log10(abs(channel.rays(0).gains[0]))
    )
    average = np.mean([np.abs(channel.taps(k)) ** 2 for k in range(20)], axis=0)
    assert_same(10 ** (profile.lines[1].get_ydata() / 10), average, 1e-4)
    free, held = (line.get_ydata() for line in power.lines)
    assert len(held) == 2000
    assert free.std() < 0.7 < 1.4 < held.std()
    assert spectrum.images[0].get_extent() == pytest.approx((3.5, 5.5, 0, 2), abs=0.01)


def test_the_average_of_held_clusters_shows_each_as_a_peak():
    (axes,) = uwbchan.plot(uwbchan.Channel("can-us", 2.5e9, seed=1), "clusters").axes
    (delays, profile), (starts, _) = (line.get_data() for line in axes.lines[:2])
    rays = uwbchan.Channel("can-us", 2.5e9, seed=1, hold_clusters=True).rays(7)
    assert starts == pytest.approx(rays.delays[np.diff(rays.clusters, prepend=-1) > 0] * 1e9)
    for start in starts:
        around = np.abs(delays - start)
        assert profile[around < 0.4].max() > np.median(profile[around < 5]) + 3


@pytest.mark.parametrize("options", ["--model ieee4a-cm9", "--dynamics walk", "--model own.yaml"])
def test_plot_writes_a_picture(command, options):
    Path("own.yaml").write_text(r"{version: 1, base: lab-fs, title: '$\wrong$'}")
    command(f"plot {options} --samp-rate 499.2M")
    assert matplotlib.image.imread("uwbchan-plot.png").shape[:2] == (
        800 if "ieee" in options else 1200,
        1280,
    )
