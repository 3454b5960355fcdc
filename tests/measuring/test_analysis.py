import json
import re
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan._experiments.survey import ray_batches, tap_rows
from measurements import LOG_RATE, noisy_taps, raised_cosine, write_log
from reference import assert_same, delay_figures, signal

pytestmark = pytest.mark.usefixtures("folder")


def column(report, name):
    return np.array([response[name] for response in report["responses"]])


def analysed(rows, rate):
    np.save("rows.npy", rows)
    return uwbchan.analyze(uwbchan.read_responses("rows.npy", rate, "rows"))


@pytest.mark.parametrize("flaw", ["offset", "spur", "sidelobes"])
def test_the_first_path_is_found_from_the_samples_alone(flaw):
    truth = write_log("radio.log", 100, flaw)
    Path("radio.log").write_text(
        re.sub(r"HLP\(.*?\)", "HLP(0001.0)", Path("radio.log").read_text())
    )
    bare = analysed(uwbchan.read_responses("radio.log").responses, LOG_RATE)
    for report in (uwbchan.analyze("radio.log"), bare):
        assert np.mean(np.abs(column(report, "first_path_index") - truth) <= 2) >= 0.95


def test_the_papers_rule_is_offered_and_is_fooled():
    truth = write_log("radio.log", 40)
    found = column(uwbchan.analyze("radio.log", first_path="paper"), "first_path_index")
    power = np.abs(uwbchan.read_responses("radio.log").responses) ** 2
    assert np.all(power[np.arange(40), found] > 8 * power[:, :500].mean(axis=1))
    assert np.mean(found < truth - 50) > 0.8


@pytest.mark.parametrize("real", [False, True])
def test_two_paths_in_noise_give_their_closed_forms(real):
    rows = 1e-3 * signal(50, 1000, real=real) / (1 if real else np.sqrt(2))
    rows[:, [300, 340]] += [0.5, 1]
    report = analysed(rows, 2e9)
    expected = {"noise_floor_db": -60, "snr_db": 60, "first_path_index": 300, "w90_ns": 20}
    expected.update(rms_delay_spread_ns=8, mean_excess_delay_ns=16, np10db=2, np85=2)
    assert {name: own["mean"] for name, own in report["summary"].items()} == pytest.approx(
        expected, rel=0.005
    )


@pytest.mark.parametrize(("rate", "snr_db"), [(2.5e9, 200), (2.5e9, 40), (20e9, 200)])
def test_our_own_taps_give_the_rays_figures(rate, snr_db):
    report = analysed(noisy_taps("can-us", 200, rate, snr_db), rate)
    drawn = [
        delay_figures(r.delays, r.gains) for batch in ray_batches("can-us", 200) for r in batch
    ]
    for name, expected in zip(
        ("rms_delay_spread_ns", "w90_ns"), np.mean(drawn, axis=0), strict=False
    ):
        assert column(report, name).mean() == pytest.approx(expected, rel=0.05)
    cells = (
        (column(report, "first_path_index") - uwbchan.Channel("can-us", rate).delay) / rate * 2.5e9
    )
    assert np.mean(np.abs(cells) <= 1) > 0.9


def test_the_command_prints_json_a_table_and_a_picture(command):
    write_log("radio.log", 3)
    assert json.loads(command("analyze radio.log --json")) == uwbchan.analyze("radio.log")
    assert "3 responses at 998.4 MS/s" in command("analyze radio.log --plot radio.png")
    assert matplotlib.image.imread("radio.png").shape[:2] == (800, 1000)


DELAYS = np.array([100.0, 103.3, 111.7, 130.25, 134.0, 190.5])
GAINS = np.array([1, -0.7j, 0.5, 0.4 + 0.3j, -0.2, 0.1j])


def test_clean_finds_known_rays_with_a_given_pulse():
    response = raised_cosine(np.arange(400)[:, None] - DELAYS) @ GAINS + 1e-3 * signal(400)
    rays = uwbchan.clean(response, 1e9, raised_cosine(np.arange(-10, 11)))
    assert rays.delays * 1e9 == pytest.approx(DELAYS, abs=0.1)
    assert np.abs(rays.gains - GAINS).max() < 0.02


def test_clean_finds_them_with_a_pulse_estimated_from_other_places():
    pulse = raised_cosine(np.arange(-10, 11))
    elsewhere = np.array([np.convolve(row, pulse) for row in tap_rows("can-fs", 1e9, 300)])
    estimate = uwbchan.estimate_pulse(elsewhere)
    middle = estimate.size // 2
    assert np.abs(estimate[middle - 10 : middle + 11] - pulse).max() < 0.05
    response = raised_cosine(np.arange(400)[:, None] - DELAYS) @ GAINS
    rays = uwbchan.clean(response, 1e9, estimate, floor_db=25)
    assert rays.delays * 1e9 == pytest.approx(DELAYS, abs=0.2)


def test_clean_stops_at_the_noise():
    response = raised_cosine(np.arange(1000) - 500.4) + 0.05 * signal(1000)
    rays = uwbchan.clean(response, 1e9, raised_cosine(np.arange(-10, 11)), floor_db=100)
    assert rays.delays * 1e9 == pytest.approx([500.4], abs=0.3)


def test_subtractive_clustering_finds_known_clusters():
    rng, right = np.random.default_rng(0), 0
    truth = np.repeat(np.arange(4), 12)
    for _ in range(100):
        offsets = np.tile(np.arange(12) * 1.5, 4) + rng.uniform(0, 1, 48) * (np.arange(48) % 12 > 0)
        delays = np.array([0, 25, 47, 80])[truth] + offsets
        levels = -0.15 * (delays - offsets) - 1.0 * offsets + rng.normal(0, 2, 48)
        rays = uwbchan.Rays(delays * 1e-9, 10 ** (levels / 20), 0 * truth, 0.0)
        right += np.array_equal(uwbchan.find_clusters(rays).clusters, truth)
    assert right >= 90


def test_clean_and_clustering_recover_most_of_the_papers_clusters():
    channel, found, total, invented = uwbchan.Channel("can-fs", 2.5e9, center_freq=5e9), 0, 0, 0
    for k in range(12):
        true = channel.rays(k)
        rays = uwbchan.find_clusters(uwbchan.clean(channel.taps(k), 2.5e9, [1.0]))
        starts, ours = (r.delays[np.diff(r.clusters, prepend=-1) > 0] for r in (true, rays))
        apart = np.abs(starts[:, None] - (ours - channel.delay / 2.5e9))
        clear = np.diff(starts, prepend=-1) > 12e-9  # closer ones are no rise over the last
        found, total = found + np.sum(apart.min(axis=1)[clear] < 3e-9), total + clear.sum()
        invented += np.sum(apart.min(axis=0) > 3e-9)
    assert found > 0.7 * total
    assert invented < 0.3 * total


def test_the_sounder_copes_with_any_start_and_saves_when_it_is_stopped():
    from gnuradio import blocks, gr

    channel = uwbchan.Channel("lab-us", 499.2e6, update_rate=0, snr_db=30, shadowing=False)
    received = channel.process(np.tile(uwbchan.pn_sequence(9), 9))[40:]
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(received), uwbchan.sounder_c("out.csv", 499.2e6, 9))
    graph.run()
    rows, taps = uwbchan.read_responses("out.csv").responses, channel.taps(0)
    assert len(rows) == 4
    expected = np.roll(
        np.pad(taps, (0, 511 - taps.size)), np.abs(rows[0]).argmax() - np.abs(taps).argmax()
    )
    assert np.sum(np.abs(rows - expected) ** 2, axis=1).max() < 10**-2.5 * np.sum(np.abs(taps) ** 2)
    assert_same(np.abs(np.fft.fft(uwbchan.pn_sequence(9)))[1:] ** 2, np.full(510, 512))
