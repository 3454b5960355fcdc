"""The GRC descriptions and every example, through GRC's own compiler."""

import json
import subprocess
import sys
from pathlib import Path

import modem
import numpy as np
import pytest
import ranger
import scipy.special
import yaml
from bench import RADIO, events, sent
from bridges import BRIDGE, free_ports, read_until
from companion import in_qt, placed, write_flowgraph
from flowgraphs import in_new_python, wait_until
from gnuradio import uwbchan
from reference import EXAMPLES, ROOT, assert_same, signal


def test_the_generated_files_are_up_to_date():
    result = subprocess.run([sys.executable, ROOT / "scripts/generate.py", "--check"])
    assert result.returncode == 0, "run scripts/generate.py"


def test_every_example_has_a_test_here():
    names = [path.stem for path in ROOT.glob("examples/*.grc")]
    assert [name for name in names if f"test_{name}" not in globals()] == []


def test_pulses_headless(grcc):
    subprocess.check_call([sys.executable, grcc(EXAMPLES / "pulses_headless.grc")])
    settings = {"seed": 1, "noise_voltage": 0.002, "update_rate": 39e3, "coherence_time": 0.5e-3}
    pulses = np.tile([0.25, 1, 0.25] + [0] * 253, 200)
    expected = uwbchan.Channel("lab-us", 499.2e6, **settings).process(pulses)
    assert_same(np.fromfile("received.cf32", np.complex64), expected)


def test_live_spectrum(grcc):
    grcc(EXAMPLES / "live_spectrum.grc")
    steps = [
        "graph._room_combo_box.setCurrentIndex(5)",
        "graph._noise_win.d_widget.counter.setValue(0.25)",
        "graph.set_attenuation_db(1e9)",  # refused, and the flowgraph runs on
        "names = ('model', 'noise_voltage', 'attenuation_db')",
        "print([graph.channel.settings[name] for name in names])",
    ]
    assert in_qt("live_spectrum", steps) == "['haa-us', 0.25, 0.0]"


def test_live_delay_profile(grcc):
    grcc(EXAMPLES / "live_delay_profile.grc")
    steps = [
        "graph.set_distance(9)",
        "spin(lambda: '9.00 m' in graph.monitor.title.text())",
        "print(graph.monitor.impulse.rays.x_values[0])",
    ]
    assert float(in_qt("live_delay_profile", steps)) == pytest.approx(9 / 0.299792458, abs=0.001)


def test_mimo_walk(grcc):
    grcc(EXAMPLES / "mimo_walk.grc")
    steps = [
        "graph.set_speed(2)",
        "print(graph.channel.taps(0).shape, graph.channel.settings['speed'])",
    ]
    assert in_qt("mimo_walk", steps) == "(4, 2, 34) 2.0"


def test_uwb_frames(grcc):
    grcc(EXAMPLES / "uwb_frames.grc")
    steps = [
        "graph.set_room('awgn')",
        "spin(lambda: graph.count.good >= 3 and graph.estimate_pdus.nitems_read(0) > 1000)",
        "spin(lambda: 'awgn' in graph.monitor.title.text())",
        "open('seen', 'w').write(graph.monitor.title.text())",
    ]
    in_qt("uwb_frames", steps)
    assert Path("seen").read_text() == "awgn, seed 1"


def test_turn_your_back(grcc):
    grcc(EXAMPLES / "turn_your_back.grc")
    steps = [
        "spin(lambda: len(graph.measure.ranges) >= 10)",
        "facing = graph.measure.ranges[:10]",
        "graph._angle_win.d_widget.setValue(180 // 5)",
        "spin(lambda: len(graph.measure.ranges) >= 40)",
        "print([facing, graph.measure.ranges[-20:], graph.channel.settings['body_angle_deg']])",
    ]
    facing, turned, angle = json.loads(
        in_qt("turn_your_back", steps, "graph.strobe.set_period(20)")
    )
    assert angle == 180
    assert np.median(facing) == pytest.approx(3, abs=0.15)
    assert np.mean(turned) > 3.5


def test_three_radios(grcc):
    grcc(EXAMPLES / "three_radios.grc")
    steps = [
        "graph._desk_x_win.d_widget.counter.setValue(9.5)",
        "spin(lambda: graph.monitor.map.handles['node', 'desk'].pos().x() == 9.5)",
        "print(graph.channel.ports, graph.channel.settings(node='desk')['position'])",
    ]
    assert in_qt("three_radios", steps) == "['anchor', 'desk', 'tag'] [9.5, 4.0, 0.8]"


def test_zeromq_loop(grcc, start, ports):
    source, sink = (f"tcp://127.0.0.1:{port}" for port in ports)
    loop = start(grcc(EXAMPLES / "zeromq_loop.grc"), "--source", source, "--sink", sink)
    signal(30_000).tofile("x.cf32")
    start(modem.__file__, "push-pull", ports[0], "x.cf32")
    expected = uwbchan.Channel("lab-us", 20e6, seed=1).process(signal(30_000))
    assert_same(modem.receive("push-pull", ports[1], 30_000), expected)
    loop.communicate("\n")
    assert loop.returncode == 0


SDR_LOOP = """
import sys, pmt, sdr_loop
from gnuradio import blocks
from PyQt5 import Qt
sys.executable, application = "./on_the_clock", Qt.QApplication(["", "-platform", "offscreen"])
graph = sdr_loop.sdr_loop(driver=sys.argv[1])
strobe = blocks.message_strobe(pmt.make_dict(), 100)
graph.msg_connect(strobe, "strobe", graph.bridge, "cmd")
graph.start()
graph.show()
def tell():
    labels = (graph.monitor.banner, *graph.monitor.labels.values())
    print(*(label.text() for label in labels if label.isVisible()), sep="; ", flush=True)
    if "not held" in graph.monitor.labels["Latency"].text():
        graph.set_attenuation(7)
        graph.set_output_gain(9)
        strobe.set_msg(pmt.to_pmt({"model": "awgn"}))
    if "awgn" in graph.monitor.title.text() and "-25.0" in graph.monitor.labels["Gain"].text():
        graph.stop()
        graph.wait()
        print("stopped", flush=True)
timer = Qt.QTimer(interval=100, timeout=tell)
timer.start()
application.exec_()
"""


def test_sdr_loop(grcc, bench):
    """It holds its latency through a stall, follows its controls, and stops the transmitter."""
    grcc(EXAMPLES / "sdr_loop.grc")
    program = ROOT / "tests/support/bench.py"
    script = f'#!/bin/sh\necho $$ > pid\nshift 2\nexec {sys.executable} {program} "$@"'
    Path("on_the_clock").write_text(script)
    Path("on_the_clock").chmod(0o755)
    bench.start("-c", SDR_LOOP, "uwbtest,tone=0")
    wait_until(lambda: Path("pid").exists() and Path("pid").read_text())
    bench.pid = int(Path("pid").read_text())  # since GNU Radio's threads never all sleep
    bench.until(lambda: len(events("sent")) > 30)
    channel = uwbchan.Channel("lab-us", 8e6, seed=1, gain_db=-18, center_freq=2.4e9)
    assert_same(sent()[1][:30_000], channel.process(np.full(30_000, 0.25)))
    wait_until(lambda: "Lost: none; Latency: 30.00 ms" in bench.said)
    bench.stall(0.2)
    assert "input dropped" in bench.until_it_says("Latency: 30.00 ms, not held")
    bench.until_it_says("stopped")
    assert (events("output", "gain")[-1], events("output")[-1]) == (["9"], ["stopped", "idle"])


def test_a_radio_that_fails_to_open_ends_a_flowgraph_with_the_bridges_words(grcc, bench):
    block = placed("bridge", "uwbchan_bridge", input=RADIO, output=RADIO, input_gain_db=99)
    path = write_flowgraph({"samp_rate": "1e6"}, block)
    Path(path).write_text(Path(path).read_text().replace("no_gui", "no_gui\n    run_options: run"))
    bench.start(grcc(path))
    assert "gain" in bench.until_it_says("the radio bridge cannot start: ")
    bench.wait()
    assert "Traceback" not in bench.said


def test_a_network_block_says_that_it_opens_no_radio(caplog):
    nodes = {"a": {"position": [0, 0], "input": RADIO}, "b": {"position": [1, 0]}}
    uwbchan.network_cc({"nodes": nodes}, 1e6)
    assert "names radios, which a network block does not use" in caplog.text


def test_ofdm_link(grcc):
    assert subprocess.check_output([sys.executable, grcc(EXAMPLES / "ofdm_link.grc")]).endswith(
        b"200 of 200 packets came through\n"
    )
    # In still rooms, some of which fade so deeply that packets are lost.
    printed = in_new_python("""
        from gnuradio import blocks, channels, uwbchan
        import ofdm_link
        def count(seed, stock):
            graph = ofdm_link.ofdm_link(packets=40)
            graph.channel.configure(seed=seed, speed=0, snr_db=None)
            noise = uwbchan.channel_cc("lab-us", 20e6, gain_db=-200, noise_voltage=0.25, seed=0)
            adder, channel = blocks.add_cc(), graph.channel
            graph.disconnect(graph.padding, channel, graph.untag)
            if stock:  # it keeps the taps' delay, less 3 samples
                channel = channels.channel_model(taps=channel.taps(0))
                late = blocks.delay(8, 13)
                graph.connect(noise, late, (adder, 1))
            else:
                graph.connect(noise, (adder, 1))
            graph.connect(blocks.null_source(8), noise)
            graph.connect(graph.padding, channel, adder, graph.untag)
            graph.run()
            return sum(n < 255 for n in graph.received.data()) // 96
        print([[count(seed, stock) for seed in range(8)] for stock in (False, True)])
    """)
    ours, stock = json.loads(printed.splitlines()[-1])
    assert ours == stock
    assert min(ours) < 40 == max(ours)


def test_sounder(grcc):
    subprocess.check_call([sys.executable, grcc(EXAMPLES / "sounder.grc")])
    measured = uwbchan.read_responses("responses.npz").responses
    rates = {"update_rate": 2.5e9 / 5115, "coherence_time": 20 * 5115 / 2.5e9}
    channel = uwbchan.Channel("lab-us", 2.5e9, seed=1, **rates)
    assert measured.shape == (200, 1023)
    taps = np.array([np.pad(channel.taps(k), (0, 1023))[:1023] for k in range(200)])
    error, energy = (np.sum(np.abs(rows) ** 2, axis=1) for rows in (measured - taps, taps))
    assert error.sum() < 10**-2.5 * energy.sum()
    assert np.all((error < 10**-2.5 * energy)[energy >= 1])  # those not shadowed below 30 dB SNR
    assert uwbchan.analyze("responses.npz")["summary"]["rms_delay_spread_ns"]["mean"] == (
        pytest.approx(13, abs=1.5)
    )


def tapped(name, tap, count, setup):
    """The first `count` values that a block of a Qt example gives."""
    before = f"{setup}; kept = blocks.vector_sink_f(); graph.connect(graph.{tap}, kept)"
    steps = [f"spin(lambda: len(kept.data()) >= {count})", f"print(kept.data()[:{count}])"]
    return np.array(json.loads(in_qt(name, steps, before)))


def test_rake_link(grcc):
    grcc(EXAMPLES / "rake_link.grc")
    errors = tapped("rake_link", "count", 60 * 256, "graph.set_ebn0_db(3); graph.set_fingers(16)")
    assert np.all(np.diff(errors) >= 0)
    rates = {"update_rate": 499.2e6 / 65536, "coherence_time": 20 * 65536 / 499.2e6}
    channel = uwbchan.Channel("lab-us", 499.2e6, seed=1, **rates)
    # The closed form for given weights, averaged over the noise in an estimate from 32 pilots.
    noise, expected = 10**-0.3, 0
    for k in range(60):
        taps = np.pad(channel.taps(k), (0, 256))[:256]
        weights = taps + signal(50, 256, seed=k) * np.sqrt(noise / 32 / 2)
        weights *= np.abs(weights) >= np.sort(np.abs(weights))[:, [-16]]
        margin = (weights.conj() @ taps).real / np.linalg.norm(weights, axis=1) / np.sqrt(noise)
        expected += 224 * scipy.special.erfc(margin).mean() / 2
    assert errors[-1] == pytest.approx(expected, rel=0.12)


def test_two_way_ranging(grcc):
    grcc(EXAMPLES / "two_way_ranging.grc")
    steps = ["spin(lambda: len(graph.protocol.ranges) >= 8)", "print(graph.protocol.ranges[:8])"]
    before = (
        "graph.strobe.set_period(20); graph.protocol.patience = 10**6; "
        # With no echoes, a frame behind the body would be lost in the noise.
        "graph.channel.configure(model='awgn', noise_voltage=0)"
    )
    measured, true = np.transpose(json.loads(in_qt("two_way_ranging", steps, before, "sender")))
    assert np.abs(np.diff(true)) == pytest.approx([0.1] * 7, abs=0.001)
    assert measured == pytest.approx(true, abs=0.01)


def test_that_protocol_ranges_between_two_processes_through_the_bridge(grcc, start):
    grcc(EXAMPLES / "two_way_ranging.grc")
    ports = np.reshape(free_ports(4), (2, 2)).tolist()
    nodes = {
        name: {"position": [x, 0], "clock_ppm": ppm, "input": own[0], "output": own[1]}
        for name, x, ppm, own in zip(("tag", "anchor"), (7.3, 0), (20, -20), ports, strict=True)
    }
    room = {"version": 1, "model": "awgn", "center_freq": 6489.6e6, "nodes": nodes}
    Path("room.yaml").write_text(yaml.safe_dump({**room, "noise_voltage": 0.02}))
    start(*BRIDGE, "--network", "room.yaml", "--bursts", "--samp-rate", "998.4M")
    anchor = start(ranger.__file__, "anchor", *ports[1])
    for _ in range(2):  # a tag that starts anew counts its time from 0 again
        tag = start(ranger.__file__, "tag", *ports[0])
        ranges = [float(read_until(anchor, "range").split()[1]) for _ in range(4)]
        assert ranges == pytest.approx([7.3] * 4, abs=0.01)
        tag.kill()
        anchor.kill()
        anchor.wait()
        anchor = start(ranger.__file__, "anchor", *ports[1])
