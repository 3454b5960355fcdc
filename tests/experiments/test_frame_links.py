"""Frame errors and two-way ranging, against closed forms."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan
from reference import EXAMPLES


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def ranging_errors(command, line):
    command(f"sweep {line} -o r.csv --models awgn --snr-db 30 --seeds 6")
    return np.array([float(row["error_m"]) for row in rows_of("r.csv")])


@pytest.mark.parametrize(
    "link", ["ds-twr", "ds-twr --samp-rate 499.2M --sts 3", "ss-twr --correct"]
)
def test_ranging_that_allows_for_the_clocks_is_within_a_centimetre(command, link):
    assert np.sqrt(np.mean(ranging_errors(command, f"{link} --clock-ppm 20 -20") ** 2)) < 0.01


@pytest.mark.parametrize(("clocks", "reply_s"), [((20, -20), 1e-3), ((-3, 4), 2e-3)])
def test_single_sided_ranging_is_off_by_half_the_reply_times_the_clocks(command, clocks, reply_s):
    errors = ranging_errors(
        command, f"ss-twr --clock-ppm {clocks[0]} {clocks[1]} --reply-s {reply_s}"
    )
    assert errors == pytest.approx(299.792458 * reply_s * (clocks[0] - clocks[1]) / 2, abs=0.01)


def test_the_frame_error_rate(command):
    printed = command(
        "sweep frames -o f.csv --models lab-fs --no-shadowing --snr-db -12 0 --seeds 3"
    )
    assert [(row["frames"], float(row["fer"])) for row in rows_of("f.csv")] == [("6", 1), ("6", 0)]
    assert printed.count("extrapolation") == 1
    assert uwbchan.plot(rows_of("f.csv")).axes[0].get_ylabel() == "Frame error rate"


def test_a_lost_frame_is_counted_and_is_no_range(command):
    printed = command("sweep ds-twr -o r.csv --models awgn --snr-db -20 10 --seeds 2")
    assert [line.split()[-1] for line in printed.splitlines()[:3]] == ["lost", "2", "0"]
    assert [row["error_m"] == "nan" for row in rows_of("r.csv")] == [True, True, False, False]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ds-twr --reply-s 1e-6", "--reply-s is 1e-06"),
        ("frames --length 128", "give 127 at most"),
        ("frames --samp-rate 20M", "need 499.2 to"),
        ("bpsk --sync 16", "bpsk sends no frames"),
    ],
)
def test_a_mistake_gets_one_line(refusal, line, message):
    assert message in refusal(f"sweep {line} -o r.csv")


def test_the_example_tracks_its_tag(folder):
    printed = subprocess.check_output([sys.executable, EXAMPLES / "track_a_tag.py"], text=True)
    clear, carried = map(float, re.findall(r"median error (\S+) m", printed))
    assert clear < 0.3 < carried < 3
    assert Path("track.png").stat().st_size > 10_000
