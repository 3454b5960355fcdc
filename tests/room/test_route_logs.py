"""Routes in the layouts of other people's loggers, and with their jitter."""

import logging
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
from gnuradio.uwbchan import Network
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

TIMES = np.arange(30) / 8
START = datetime(2025, 6, 30, 23, 59, 58, tzinfo=timezone.utc)  # so that the logs pass midnight
EPOCH = START.timestamp()
QX, QY, QZ, QW = Rotation.from_euler("ZYX", [130, 10, -20], degrees=True).as_quat()
ROS = ",".join(
    ["%time", "field.header.seq", "field.header.stamp", "field.header.frame_id"]
    + [f"field.transform.translation.{axis}" for axis in "xyz"]
    + [f"field.transform.rotation.{axis}" for axis in "xyzw"]
)
EUROC = "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m]," + ",".join(
    f"q_RS_{axis} []" for axis in "wxyz"
)
TUM_ROW = f"{{epoch}} {{x}} {{y}} {{z}} {QX} {QY} {QZ} {QW}"

# A header, the form of a row, the room's time at the first row, and the heading.
LOGS = {
    "TUM": ("# ground truth\n# timestamp tx ty tz qx qy qz qw", TUM_ROW, 0, 130),
    "TUM without a header": ("", TUM_ROW, 0, 130),
    "EuRoC": (EUROC, f"{{ns}},{{x}},{{y}},{{z}},{QW},{QX},{QY},{QZ}", 0, 130),
    "rostopic, received late": (
        ROS,
        f"{{late_ns}},{{row}},{{ns}},world,{{x}},{{y}},{{z}},{QX},{QY},{QZ},{QW}",
        0,
        130,
    ),
    "rostopic in a simulation, without stamps": (
        ROS,
        f"{{uptime_ns}},{{row}},0,world,{{x}},{{y}},{{z}},{QX},{QY},{QZ},{QW}",
        0,
        130,
    ),
    **{
        f"{unit} from the epoch": ("stamp,x,y,z", f"{{{unit}}},{{x}},{{y}},{{z}}", 0, None)
        for unit in ("ms", "us", "ns")
    },
    "dates": ("time,x,y,z,turn,,", "{date:%Y-%m-%d %H:%M:%S.%f},{x},{y},{z},1,0,0", 0, None),
    "quoted": ('"t","x","y","z","turn",""', '"{t}","{x}","{y}","{z}","1","0"', 0, None),
    "ISO 8601": ("x;y;z;datetime", "{x};{y};{z};{date:%Y-%m-%dT%H:%M:%S,%f%z}", 0, None),
    "an American date": ("t,x,y,z", "{date:%m/%d/%Y %I:%M:%S.%f %p},{x},{y},{z}", 0, None),
    "a clock": ("", "{date:%H:%M:%S.%f},{x},{y},{z}", 0, None),
    "a clock beside the time": ("clock,time,x,y,z", "{date:%H:%M:%S},{t},{x},{y},{z}", 0, None),
    "height": ("time,x,y,height", "{t},{x},{y},{z}", 0, None),
    "pandas": (",t,x,y,z", "{row},{t},{x},{y},{z}", 0, None),
    "words": (
        "Time (seconds),X (metres),Y (m),Z (meters),yaw (radians)",
        "{t},{x},{y},{z},1",
        0,
        57.296,
    ),
}


def place(t):
    return [2 + t / 2, 1 - t, 1.5]


def log_of(header, form):
    def fields(row, t):
        stamps = {
            unit: round((EPOCH + t) * 1000) * 1000**n for n, unit in enumerate(["ms", "us", "ns"])
        }
        stamps.update(late_ns=stamps["ns"] + row % 3 * 10**7, uptime_ns=round((1500 + t) * 1e9))
        stamps.update(t=t, epoch=EPOCH + t, date=START + timedelta(seconds=t))
        return {"row": row, **stamps, **dict(zip("xyz", place(t), strict=True))}

    return [header, *(form.format(**fields(row, t)) for row, t in enumerate(TIMES))]


def room(route, **tag):
    if isinstance(route, list):
        Path("log.txt").write_text("\n".join(route) + "\n")
        route = "log.txt"
    nodes = {"anchor": {"position": [0, 0, 1]}, "tag": {"route": route, **tag}}
    document = {"model": "lab-fs", "room_volume": 150, "radio": "dw1000", "nodes": nodes}
    return Network(document, 998.4e6)


def assert_walks(network, start=0):
    for t in (0, 0.3, 1.31, 2.2, 3.6):
        found = network.settings(node="tag", at=start + t)["position"]
        assert found == pytest.approx(place(t), abs=1e-6)


@pytest.mark.parametrize("layout", LOGS)
def test_a_log_reads_as_it_is_and_says_how(folder, caplog, layout):
    header, form, start, heading = LOGS[layout]
    network = room(log_of(header, form))
    assert_walks(network, start)
    found = network.settings(node="tag").get("heading_deg")
    assert found == (heading and pytest.approx(heading, abs=1e-3))
    assert caplog.text.count("read log.txt as 30 points: time from") == 1


def test_a_date_in_another_zone_is_the_same_instant(folder):
    Path("berlin.csv").write_text(
        "t,x,y\n2025-07-01T01:59:57+02:00,9,9\n2025-07-01T02:00:07+02:00,9,8"
    )
    Path("log.txt").write_text("\n".join(log_of(*LOGS["ms from the epoch"][:2])))
    nodes = {"anchor": {"route": "berlin.csv"}, "tag": {"route": "log.txt"}}
    assert_walks(Network({"nodes": nodes}, 1e6), start=1)


def test_gaps_and_repeats_are_left_out_and_counted(folder, caplog):
    lines = log_of("t,x,y,z", "{t},{x},{y},{z}")
    lines[3], lines[7], lines[8] = "0.25,NaN,NA,null", "0.75,,,", "0.875,2.4375"
    lines[12:12] = [lines[11], "1.2501,2.64,-0.25,1.5"]
    assert_walks(room(lines))
    assert "left out 3 incomplete rows; left out 2 repeated rows" in caplog.text


@pytest.mark.parametrize(
    ("header", "form", "said"),
    [
        ("time,x,y,up", "{t},{x},{y},{z}", "z = 0; not used: 'up'"),
        ("time,x,y,z", "{t},{x},{y},{z} yards", "z = 0; not used: 'z'"),
        ("", "{row},{t},{x},{y}", "if its first column is a row's number, name the columns"),
    ],
)
def test_what_may_be_a_coordinate_is_not_passed_over_in_silence(folder, caplog, header, form, said):
    room(log_of(header, form))
    assert said in caplog.text


def test_a_table_in_our_own_layout_is_no_cause_for_a_warning(folder, caplog):
    caplog.set_level(logging.INFO)
    assert_walks(room(log_of("time_s,x,y,z", "{t},{x},{y},{z}")))
    assert {record.levelname for record in caplog.records} == {"INFO"}


def test_a_nodes_own_heading_replaces_that_of_a_quaternion(folder):
    network = room(log_of(*LOGS["TUM"][:2]), heading_deg=12)
    assert network.settings(node="tag", at=1)["heading_deg"] == pytest.approx(12)


@given(st.floats(-179, 179), st.floats(-80, 80), st.floats(-180, 180), st.sampled_from([1, -1, 3]))
def test_the_heading_is_the_quaternions_yaw(yaw, pitch, roll, scale):
    parts = scale * Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True).as_quat()
    columns = {"t": [0], "x": [1], "y": [1]}
    columns.update({f"q{axis}": [part] for axis, part in zip("xyzw", parts, strict=True)})
    assert room(columns).settings(node="tag")["heading_deg"] == pytest.approx(yaw, abs=1e-6)


def logged(jitter, rate=100):
    """At rest for 5 s, at 1 m/s along +y for 4 s, and at rest again."""
    times = np.arange(14 * rate) / rate
    points = np.transpose([times * 0 + 3, np.clip(times - 5, 0, 4), times * 0 + 1])
    return np.column_stack([times, np.random.default_rng(1).normal(points, jitter)])


@pytest.mark.parametrize(("jitter", "rate"), [(2e-4, 100), (0.002, 100), (0.03, 100), (0.01, 10)])
def test_jitter_turns_nobody(jitter, rate):
    route = logged(jitter, rate)
    network = room(route, body_gap=0.1)
    for at, *position in route[::37]:
        found = network.settings(node="tag", at=at)
        assert found["position"] == pytest.approx(position)
        assert found["heading_deg"] == pytest.approx(90, abs=25 if jitter > 0.005 else 3)


@pytest.mark.parametrize("jitter", [0.002, 0.03])
def test_jitter_does_not_add_up_to_a_walk(jitter):
    clean, noisy = room(logged(0)), room(logged(jitter))

    def echoes(network, at):
        gains = np.abs(network.rays("tag", "anchor", at).gains[1:40])
        return gains / np.linalg.norm(gains)

    assert echoes(noisy, 4) @ echoes(clean, 4) > 0.99
    assert echoes(noisy, 13) @ echoes(noisy, 12) > 0.99


def test_a_smooth_curve_keeps_its_speed_from_point_to_point():
    times = np.arange(500) / 100
    route = np.transpose([times, 3 + np.cos(times**2), np.sin(times**2)]).round(3)
    speed = np.linalg.norm(route[301, 1:] - route[300, 1:]) * 100
    assert room(route).settings(("tag", "anchor"), at=3.005)["speed"] == pytest.approx(speed)
