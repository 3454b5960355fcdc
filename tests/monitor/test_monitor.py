"""The monitor in Qt, on blocks in the scheduler and on bridges in other processes."""

import json
import re
import signal
import time
from pathlib import Path

import matplotlib.image
import numpy as np
import pmt
import pytest
import yaml
from bench import RADIO
from bridges import BRIDGE, free_ports, read_until
from flowgraphs import in_new_python, tag
from gnuradio import analog, blocks, gr, uwbchan
from gnuradio.uwbchan._monitor.health import Health, Mark
from PyQt5 import QtCore, QtGui, QtWidgets
from PyQt5.QtTest import QTest

METRES_A_NS = 0.299792458
ROOM = {
    "model": "awgn",
    "nodes": {
        "a": {"position": [0, 0, 1]},
        "<b>{b}": {"position": [3, 0, 1], "body_gap": 0.3, "heading_deg": 180},
        "c": {"position": [0, 6, 1], "antennas": 2},
    },
    "people": {"a": {"position": [5, 5]}},
}


@pytest.fixture(scope="session")
def application():
    return QtWidgets.QApplication(["tests", "-platform", "offscreen"])


@pytest.fixture
def watch(application):
    views = []

    def show(*source):
        views.append(view := uwbchan.monitor(*source))
        view.resize(1100, 640)
        view.show()
        spin(lambda: view.updates or view.failure)
        return view

    yield show
    for view in views:
        view.close()


def spin(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        QTest.qWait(5)


@pytest.fixture
def running():
    """Runs a block with these constants at its inputs."""
    graph = gr.top_block()

    def run(block, *levels, outputs=None):
        for port, level in enumerate(levels):
            source = analog.sig_source_c(0, analog.GR_CONST_WAVE, 0, level)
            graph.connect(source, blocks.throttle(8, 1e6), (block, port))
        for port in range(outputs or len(levels)):
            graph.connect((block, port), blocks.null_sink(8))
        graph.start()
        return graph

    yield run
    graph.stop()
    graph.wait()


def points_of(curve):
    return curve.x_values, curve.y_values


def says(view, title, text):
    spin(lambda: view.labels[title].text() == f"{title}: {text}")
    return view.labels[title].mark


def two_rays(folder):
    np.savez(
        folder / "rays.npz",
        **{"delays": [[0, 8e-9]], "gains": [[1, 0.5]], "clusters": [[0, 0]], "counts": [2]},
        **{"shadowing_db": [0], "format": "uwbchan-responses", "version": 1, "settings": "{}"},
    )
    return folder / "rays.npz"


@pytest.mark.parametrize(
    ("make", "rate", "carrier"),
    [(uwbchan.channel_cc, 1e9, 4.5e9), (uwbchan.channel_ff, 20e9, 4.5e9)],
)
def test_two_rays_show_at_their_true_delays_with_their_comb(watch, folder, make, rate, carrier):
    view = watch(make(two_rays(folder), rate, center_freq=carrier, distance=3, gain_db=-10))
    first = 3 / METRES_A_NS
    delays, powers = (values[1::2] for values in points_of(view.impulse.rays))
    assert delays == pytest.approx([first, first + 8], abs=0.001)
    assert powers == pytest.approx([-10, -16.02])
    delays, powers = points_of(view.impulse.taps)
    assert delays[powers == powers.max()].mean() == pytest.approx(first, abs=0.1)
    megahertz, gains = points_of(view.spectrum.curve)
    inside = np.abs(megahertz - 4500) < 400
    comb = np.abs(1 + 0.5 * np.exp(-2j * np.pi * megahertz[inside] * 8e-3))
    assert inside.sum() > 20
    assert gains[inside] == pytest.approx(20 * np.log10(comb) - 10, abs=0.02)
    assert view.gain.curve.y_values[0] == pytest.approx(10 * np.log10(1.25) - 10, abs=0.2)


def test_a_dense_model_keeps_its_strongest_rays_in_a_bounded_overview():
    block = uwbchan.channel_cc("ieee4a-cm7", 5e9)
    overview, rays = block._overview(None, None), block.rays(0)
    assert rays.delays.size > 3000
    assert len(json.dumps(overview)) < 40_000
    assert max(overview["rays"][1]) == pytest.approx(20 * np.log10(max(abs(rays.gains))), abs=0.01)


def test_a_blocks_levels_and_clipping_and_the_gains_history(watch, running):
    block = uwbchan.channel_cc("awgn", 1e6, gain_db=-6, limit=1)
    graph, view = running(block, 0.5), watch(block)
    assert says(view, "Input", "-6.0 dBFS") == says(view, "Output", "-12.0 dBFS") == Mark.PLAIN
    assert says(view, "Clipped", "none") == Mark.GOOD
    block.set_gain_db(20)
    assert says(view, "Output", "0.0 dBFS, clipping") == view.labels["Clipped"].mark == Mark.WRONG
    times, gains = points_of(view.gain.curve)
    assert (gains[0], gains[-1], times[-1]) == pytest.approx((-6, 20, 0), abs=0.01)
    assert not view.banner.isVisible()
    graph.stop()
    spin(lambda: view.banner.text() == "Idle: waiting for samples")


def test_a_block_that_follows_rx_time_shows_what_was_lost(watch):
    stamps = [pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(t)) for t in (0, 0.003)]
    tags = [tag(0, "rx_time", stamps[0]), tag(1000, "rx_time", stamps[1])]
    block, graph = uwbchan.channel_cc("awgn", 1e6, follow_rx_time=True), gr.top_block()
    graph.connect(blocks.vector_source_c([1] * 2000, False, 1, tags), block, blocks.null_sink(8))
    graph.run()
    assert says(watch(block), "Lost", "2000 input dropped, earlier") == Mark.WAS_WRONG


def test_a_flowgraphs_blocks_and_antennas_can_be_chosen(watch):
    graph = gr.top_block()
    assert "has no UWB Channel" in str(watch(graph).failure)
    graph.one = uwbchan.channel_cc("awgn", 1e9)
    graph.array = uwbchan.mimo_channel_cc("lab-us", 1e9)
    assert "unknown block ID 'aray': did you mean 'array'?" in watch(graph, "aray").banner.text()
    view = watch(graph)
    assert not view.senders.isVisible()
    view.blocks.setCurrentText("array")
    spin(view.senders.isVisible)
    view.senders.setCurrentText("input 1")
    view.receivers.setCurrentText("output 3")
    updates = view.updates
    spin(lambda: view.updates > updates)
    expected = 20 * np.log10(abs(graph.array.rays(0, rx=3, tx=1).gains[0]))
    assert view.impulse.rays.y_values[1] == pytest.approx(expected, abs=0.01)


def drag(view, who, to):
    """With the mouse, once the layout has settled."""
    updates = view.updates
    spin(lambda: view.updates > updates)
    box, port, left = view.map.getViewBox(), view.map.viewport(), QtCore.Qt.LeftButton
    start, end = (
        view.map.mapFromScene(box.mapViewToScene(QtCore.QPointF(*place)))
        for place in (view.map.handles[who].pos(), to)
    )

    def move(point, held):
        buttons = QtCore.Qt.NoButton, held, QtCore.Qt.NoModifier
        event = QtGui.QMouseEvent(QtCore.QEvent.MouseMove, point, port.mapToGlobal(point), *buttons)
        QtWidgets.QApplication.sendEvent(port, event)
        QTest.qWait(20)

    move(start, QtCore.Qt.NoButton)
    QTest.mousePress(port, left, pos=start)
    for point in ((start + end) / 2, end):
        move(point, left)
    QTest.mouseRelease(port, left, pos=end)


def test_a_networks_links_can_be_chosen_and_its_nodes_and_people_dragged(watch, running):
    block = uwbchan.network_cc(ROOM, 1e6)
    running(block, 0.1, 0, 0.01, 0)
    view = watch(block)
    assert view.map.handles["node", "<b>{b}"].label().toPlainText() == "<b>{b}"
    assert view.title.text().startswith("awgn, 3.00 m")
    view.senders.setCurrentText("c, antenna 0")
    view.receivers.setCurrentText("a")
    spin(lambda: view.title.text().startswith("awgn, 6.00 m"))
    says(view, "Input", "-40.0 dBFS")
    view.receivers.setCurrentText("c, antenna 1")  # on the same node
    spin(lambda: view.receivers.currentText() == "a")
    for who, to in ((("node", "c"), (1, 4)), (("person", "a"), (4, 3))):
        drag(view, who, to)
        spin(
            lambda who=who, to=to: np.allclose(
                block.settings(**dict([who]))["position"][:2], to, atol=0.1
            )
        )
    assert block.settings(node="c")["position"][2] == 1
    view.map._move(("node", "c"), [0, 0])
    spin(lambda: "The move was refused: 'c' and 'a' are on one spot" in view.banner.text())


def test_it_outlives_a_bridge_and_follows_the_next_one(watch, start):
    control, *ports = free_ports(5)
    view = watch(control)
    assert f"no bridge answers at tcp://127.0.0.1:{control}" in view.banner.text()
    bridge = start(*BRIDGE, *ports[:2], "--control", control, "--model", "awgn", "--gain-db", -7)
    spin(lambda: view.title.text() == "awgn, seed 0")
    says(view, "Gain", "-7.0 dB")
    assert says(view, "Lost", "none") == Mark.GOOD
    bridge.kill()
    spin(lambda: view.failure)
    assert (view.banner.mark, view.labels["Lost"].isVisible()) == (Mark.WRONG, False)
    nodes = {
        "a": {"position": [0, 0], "input": ports[0], "output": ports[1]},
        "b": {"position": [2, 0], "input": ports[2], "output": ports[3]},
    }
    Path("room.yaml").write_text(yaml.safe_dump({"version": 1, "model": "awgn", "nodes": nodes}))
    start(*BRIDGE, "--network", "room.yaml", "--control", control)
    spin(lambda: view.title.text() == "awgn, 2.00 m with no path loss, seed 0")
    assert set(view.gain.curve.y_values) == {0}
    drag(view, ("node", "b"), (1, 0.5))
    settings = uwbchan.Control(control).get
    spin(lambda: np.allclose(settings(node="b")["position"][:2], [1, 0.5], atol=0.05))


def test_a_stall_between_radios_is_marked(watch, bench):
    (control,) = free_ports(1)
    bench.bridge(RADIO, f"{RADIO},serial=1", "--control", control, "--model awgn --latency-s 0.02")
    bench.run(0.15)
    view = watch(control)
    assert says(view, "Latency", "20.00 ms") == says(view, "Lost", "none") == Mark.GOOD
    assert says(view, "Input", "-12.0 dBFS") == Mark.PLAIN
    bench.stall(0.2)
    bench.run(0.1)
    assert says(view, "Latency", "20.00 ms, not held") == view.labels["Lost"].mark == Mark.WRONG
    assert "input dropped" in view.labels["Lost"].text()


def test_a_mark_fades_when_its_count_stops_rising():
    def marks(now, underflows):
        counters = {"samples": now, "input_dbfs": -2, "output_dbfs": -200, "underflows": underflows}
        overview["counters"].update(counters)
        return health.indicators({**overview, "has_input_radio": True}, now)

    health, overview = Health(), uwbchan.channel_cc("awgn", 1e6)._overview(None, None)
    assert marks(0, 0)["Input"] == ("-2.0 dBFS, near full scale", Mark.WAS_WRONG)
    assert marks(1, 1)["Lost"] == ("1 underflow, rising", Mark.WRONG)
    assert marks(2, 1)["Output"] == ("silent", Mark.PLAIN)
    assert marks(4, 1)["Lost"] == ("1 underflow, earlier", Mark.WAS_WRONG)


def played(block, ports, size):
    """Its overview after so many samples, during which nobody has asked."""
    block._overview(None, None)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    for port in range(ports):
        source = blocks.vector_source_c([0.1], True)
        output = sink if port == ports - 1 else blocks.null_sink(8)
        graph.connect(source, blocks.head(8, size), (block, port), output)
    graph.run()
    return block._overview(None, None), 20 * np.log10(np.abs(sink.data()) * 10 + 1e-20)


@pytest.mark.parametrize("is_a_room", [False, True])
def test_the_least_and_the_greatest_gain_of_each_step_are_those_of_the_samples(is_a_room):
    dips = [(t / 100 + late, db) for t in range(1, 200, 20) for late, db in ((0, 40), (0.002, 0))]
    events = [{"time_s": time, "attenuation_db": db} for time, db in dips]
    events.append({"time_s": 1, "ramp_s": 0.9, "gain_db": -30})
    walk = {"model": uwbchan.DelayLine([0], [0]), "speed": 0.5}  # which is flat, as the tone needs
    if is_a_room:
        nodes = {"b": {"position": [0, 0]}, "a": {"position": [3, 0]}}
        block = uwbchan.network_cc({**walk, "nodes": nodes, "events": events}, 1e5)
    else:
        Path("dips.yaml").write_text(json.dumps({"version": 1, "events": events}))
        block = uwbchan.channel_cc(samp_rate=1e5, scenario="dips.yaml", **walk)
    overview, gains = played(block, 1 + is_a_room, 200_000)
    times, least, greatest = np.array(overview["gains"])
    gains[:50] = gains[50]  # while the filter fills
    steps = np.split(gains, np.round((times[:-1] + 2) * 1e5).astype(int))
    assert least == pytest.approx([step.min() for step in steps], abs=0.1)
    assert greatest == pytest.approx([step.max() for step in steps], abs=0.1)
    assert np.sum(greatest - least > 39) >= 10


def test_the_readings_are_of_one_moment_however_fast_the_channel_changes(watch, running):
    block = uwbchan.channel_cc("lab-us", 1e6, update_rate=200, distance=5, tx_power_dbm=50)
    running(block, 1)
    for _ in range(3):
        overview = block._overview(None, None)
        levels = overview["counters"]
        wanted = levels["output_dbfs"] - levels["input_dbfs"]
        assert overview["mean_gain_db"] == pytest.approx(wanted, abs=0.1)
        time.sleep(0.1)
    view = watch(block)
    says(view, "Doppler", "redrawn at 200 Hz")
    assert view.gain.height() > view.impulse.height()


def test_the_ratios_the_doppler_shift_and_the_levels_in_dbm(watch, running):
    given = {"rx_level_dbm": -70, "output_full_scale_dbm": -30, "attenuation_db": 10}
    given.update(snr_db=50, interferer="tone", interferer_offset_hz=1e5, ci_db=45)
    line = uwbchan.DelayLine([0, 20], [0, 0], k_factor_db=[99, 99])
    block = uwbchan.channel_cc("awgn", 1e6, signal_power=0.01, **given)
    running(block, 0.1)
    view = watch(block)
    wanted = {"Output": "-80.0 dBm, -50.0 dBFS", "Gain": "-30.0 dB", "SNR": "40.0 dB"}
    for title, text in {**wanted, "C/I": "35.0 dB", "Doppler": "none"}.items():
        assert says(view, title, text) == Mark.PLAIN
    block.configure(model=line, speed=2)
    says(view, "Doppler", "up to 30.0 Hz")
    says(view, "Delay spread", "10.0 ns")


@pytest.mark.parametrize(
    ("level", "text", "mark"),
    [(12.3, "21.8 dBFS, over full scale", Mark.WAS_WRONG), (np.nan, "NaN or infinity", Mark.WRONG)],
)
def test_a_level_that_no_converter_takes_is_marked(watch, running, level, text, mark):
    running(block := uwbchan.channel_cc("awgn", 1e6), level)
    assert says(watch(block), "Output", text) == mark


def test_the_command_writes_a_picture_with_no_display_and_its_window_ends_at_ctrl_c(
    start, monkeypatch
):
    control, *ports = free_ports(3)
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    line = ("-m", "gnuradio.uwbchan", "monitor", control)
    alone = start(*line[:-1], ports[0], "-o", "none.png")
    read_until(start(*BRIDGE, *ports, "--control", control), "Ctrl-C")
    picture = start(*line, "-o", "now.png")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    window = start(*line)
    assert picture.wait() == 0, picture.stdout.read()
    pixels = (255 * matplotlib.image.imread("now.png")[..., :3]).round()
    assert pixels.shape[:2] == (640, 1100)
    assert (pixels == [0xE8, 0x71, 0x0A]).all(axis=-1).sum() > 500  # the rays' colour
    assert (pixels[:, 1000] == [0xFF, 0xD9, 0x66]).all(axis=-1).sum() > 20  # the whole Idle banner
    window.send_signal(signal.SIGINT)
    assert window.wait() == 0
    assert "uwbchan: error: no bridge answers" in alone.stdout.read()
    assert (alone.wait(), Path("none.png").exists()) == (1, False)


def test_mistakes_name_their_cure(refusal, monkeypatch, application):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "give -o now.png" in refusal("monitor 5557")
    assert "end it with .png" in refusal("monitor 5557 -o now.pdf")
    with pytest.raises(ValueError, match="give a channel or network block"):
        uwbchan.monitor(uwbchan.Channel("awgn", 1e6))


def test_without_pyqtgraph_the_blocks_work_and_the_monitor_says_what_to_install():
    printed = in_new_python("""
        import sys
        sys.modules["pyqtgraph"] = None
        from gnuradio import uwbchan
        block = uwbchan.channel_cc("awgn", 1e6)
        assert "PyQt5" not in sys.modules
        try:
            uwbchan.monitor(block)
        except ImportError as error:
            print(error)
    """)
    assert printed.startswith("monitors need pyqtgraph")
    assert re.search("run .* install .*pyqtgraph", printed)
