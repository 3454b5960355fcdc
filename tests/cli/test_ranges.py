"""`uwbchan ranges`."""

import csv
import signal
import time
import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan._experiments import range_log
from reference import LIGHT

ROOM = """
version: 1
model: lab-fs
room_volume: 150
radio: dw1000
nodes:
  a: {position: [0, 0, 1], heading_deg: 30, antennas: [[0, 0, 0], [0, 0.03, 0]]}
  "=b": {position: [8, 0, 1], clock_ppm: 9, clock_offset_s: 1.4e9}
  c: {position: [4, 6, 1]}
  far: {position: [400, 6, 1]}
  tag: {route: walk.csv, body_gap: 0.02}
"""


@pytest.fixture(autouse=True)
def _room(folder):
    Path("room.yaml").write_text(ROOM)
    Path("walk.csv").write_text("time_s,x,y,z\n0,2,0,1\n2,4,0,1\n")


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_each_exchange_has_its_row_with_the_truth_and_its_response(command):
    assert "80 exchanges with seed 0, 20 lost" in command(
        "ranges room.yaml -o log.csv --cir log.npz"
    )
    rows, network = rows_of("log.csv"), uwbchan.Network("room.yaml", 998.4e6)
    assert [row["responder"] for row in rows[:4]] == ["a", "'=b", "c", "far"]
    responses = np.load("log.npz")["taps"]
    for row, response in zip(rows, responses, strict=True):
        time, name = float(row["time_s"]), row["responder"].lstrip("'")
        result = network.range("tag", name, at=time)
        assert float(row["initiator_x"]) == pytest.approx(2 + time)
        for column, value in (
            ("distance_m", result.distance),
            ("true_distance_m", result.true_distance),
        ):
            assert float(row[column]) == pytest.approx(value, abs=1e-4, nan_ok=True)
        assert float(row["rx_power_dbm"]) == pytest.approx(
            result.rx_power_dbm, abs=0.01, nan_ok=True
        )
        wanted = np.zeros(1016) if name == "far" else np.atleast_2d(result.cir)[0]
        np.testing.assert_array_equal(response, wanted)
    behind, ahead = rows[0], rows[1]
    assert float(behind["shade_db"]) > 35 > 5 > abs(float(ahead["shade_db"]))
    assert (float(behind["true_angle_deg"]), behind["format_version"]) == (-30, "1")
    assert len(uwbchan.analyze("log.npz")["responses"]) == 60
    assert Path("log.png").stat().st_size > 20_000


def test_jobs_change_nothing_and_seeds_change_the_room(command):
    for jobs in (1, 2):
        command(
            f"ranges room.yaml -o {jobs}.csv --cir {jobs}.npz --rate 60 --seeds 2 --jobs {jobs}"
        )
    assert Path("1.csv").read_text() == Path("2.csv").read_text()
    np.testing.assert_array_equal(np.load("1.npz")["taps"], np.load("2.npz")["taps"])
    first, second = np.reshape([row["distance_m"] for row in rows_of("1.csv")], (2, -1))
    assert np.mean(first != second) > 0.7


@pytest.mark.parametrize("way", ["", "--frames"])
def test_tdoa_logs_each_arrival_on_its_own_clock(command, way):
    Path("room.yaml").write_text(ROOM.replace("lab-fs", "awgn").replace("radio: dw1000", ""))
    command(f"ranges room.yaml -o log.csv --tdoa --rate 1 {way}")
    row = rows_of("log.csv")[5]
    arrival = Fraction(row["arrival_s"]) - 1_400_000_000
    assert float(arrival) == pytest.approx(1.000009 * (1 + 5 / LIGHT), abs=2e-11)


def test_nodes_at_rest_all_range_and_a_missing_volume_is_said_once(command):
    text = ROOM.replace("room_volume: 150", "").replace(
        "route: walk.csv, body_gap: 0.02", "position: [1, 1]"
    )
    Path("room.yaml").write_text(text)
    assert "room_volume" not in command("ranges room.yaml -o log.csv --rate 0.5")
    Path("room.yaml").write_text(text.replace("lab-fs", "ieee4a-cm1"))
    printed = command("ranges room.yaml -o log.csv --rate 0.5")
    assert printed.count("without room_volume") == 1
    assert len(rows_of("log.csv")) == 10 * 5


def test_the_responses_are_not_held_in_memory(command, monkeypatch):
    monkeypatch.setattr(range_log, "_ENTRIES_A_PAGE", 40)  # so that the shorter run fills pages too
    command("ranges room.yaml -o log.csv --seconds 0.1")  # which loads the libraries
    peaks = []
    for seconds in (4, 24):
        tracemalloc.start()
        command(f"ranges room.yaml -o log.csv --cir log.npz --tdoa --seconds {seconds}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < Path("log.npz").stat().st_size / 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o walk.csv", "is also an input"),
        ("-o log.txt", "end it with .csv"),
        ("-o log.csv --cir log.mat", "end it with .npz"),
        ("-o log.csv --rate 0", "--rate is 0"),
        ("-o log.csv --rate 1e4 --seconds 1e6", "lower --rate"),
        ("-o log.csv --tdoa --method single", "--tdoa has no replies"),
        ("-o log.csv --samp-rate 20M", "need 499.2 to"),
    ],
)
def test_a_mistake_gets_one_line(refusal, flags, message):
    assert message in refusal(f"ranges room.yaml {flags}")


PAIR = "version: 1\nmodel: awgn\nradio: dw1000\nnodes: {a: {position: [0, 0]}, %s}\n"


def test_the_channel_sets_the_carrier_and_so_the_loss(command, refusal):
    Path("far.yaml").write_text(PAIR % "b: {position: [10, 0]}")
    powers = []
    for channel in (3, 9):
        command(f"ranges far.yaml -o log.csv --seconds 0.1 --channel {channel}")
        powers.append(float(rows_of("log.csv")[0]["rx_power_dbm"]))
    assert powers[0] - powers[1] == pytest.approx(20 * np.log10(7987.2 / 4492.8), abs=0.2)
    Path("far.yaml").write_text(PAIR % "b: {position: [10, 0]}" + "center_freq: 4e9")
    assert "give center_freq 7987.2e6, or channel 2" in refusal(
        "ranges far.yaml -o x.csv --channel 9"
    )


@pytest.mark.parametrize(("start", "rows"), [(50_400, 20), (3, 50)])
def test_the_log_skips_a_long_wait_for_the_first_route(command, start, rows):
    Path("late.yaml").write_text(PAIR % f"b: {{route: [[{start}, 1, 0], [{start + 2}, 3, 0]]}}")
    command("ranges late.yaml -o log.csv")
    found = rows_of("log.csv")
    assert (float(found[0]["time_s"]), len(found)) == (0, rows)
    assert float(found[-1]["distance_m"]) == pytest.approx(2.8, abs=0.15)


def test_a_carriage_return_in_a_name_stays_in_its_cell(command):
    Path("odd.yaml").write_text(PAIR % '"b\\rc": {position: [1, 0]}')
    command("ranges odd.yaml -o log.csv --seconds 0.2")
    with open("log.csv", newline="") as file:
        assert [row["responder"] for row in csv.DictReader(file)] == ["b\rc"] * 2


def test_a_missing_folder_for_the_picture_is_found_before_the_work(refusal):
    assert "the folder nowhere does not exist" in refusal(
        "ranges room.yaml -o x.csv --plot nowhere/x.png"
    )


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_part_of_a_file(start, name):
    line = "ranges room.yaml -o log.csv --cir log.npz --seconds 1e5"
    process = start("-m", "gnuradio.uwbchan", *line.split())
    while len(list(Path().glob("*.part"))) < 2:
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(getattr(signal, name))
    assert process.wait(20) != 0
    assert sorted(path.name for path in Path().iterdir()) == ["room.yaml", "walk.csv"]
