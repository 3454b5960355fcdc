"""What a bridge asks of its radios before it starts, and how it ends."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from bench import RADIO, events, sent
from flowgraphs import wait_until
from gnuradio import uwbchan

BRIDGE, APART = "bridge --samp-rate 1M", "--output-freq 2.4G"


def test_each_flag_reaches_the_radio_and_the_filters_suit_the_rate(bench):
    flags = "--input-agc --input-antenna RX2 --input-bandwidth 2M --output-gain-db 7"
    bench.bridge(RADIO, RADIO, flags, "--buffer-size 100000 --samp-rate 1.2M")
    assert "share a frequency" in bench.said
    assert {"agc 1", "antenna RX2", "bandwidth 2000000", "frequency 4500000000"} <= {
        " ".join(event) for event in events("input")
    }
    assert (events("output", "gain"), events("output", "bandwidth")) == ([["7"]], [["1200000"]])


@pytest.mark.parametrize("like", ["n310", "bladerf", "pluto"])
def test_the_gains_in_use_are_printed_and_agc_is_off(bench, like):
    line = bench.bridge(f"{RADIO},like={like}", RADIO, APART, "--input-gain-db 7 --model awgn")
    left = 53 if like == "pluto" else 0
    assert f"gain of the input 7 dB of 0 to 60; gain of the output {left} dB of 0 to 60" in line
    bench.run(0.05)
    assert np.abs(sent()[1][-1]) == pytest.approx(0.25, abs=1e-3)
    may = subprocess.run(["chrt", "--rr", "1", "true"], capture_output=True).returncode == 0
    assert events("opener") == [["real-time" if may else "ordinary"]]


def test_two_addresses_that_open_one_pluto_are_refused(bench):
    pair = (f"{RADIO},like=pluto022,serial={serial}" for serial in (1, 2))
    assert "later than 0.2.2" in bench.refusal(BRIDGE, *pair, APART)


@pytest.mark.parametrize(
    ("flags", "carrier"),
    [("--input-freq 2.45G", 2.45e9), ("--input-freq 2.45G --center-freq 6G", 6e9), ("", 4.5e9)],
)
@pytest.mark.parametrize("ends", [f"{RADIO} {RADIO}", "--network room.yaml"])
def test_the_carrier_follows_the_input_radio(bench, ports, ends, flags, carrier):
    nodes = {"a": {"position": [0, 0], "input": RADIO}, "b": {"position": [1, 0], "output": RADIO}}
    Path("room.yaml").write_text(json.dumps({"version": 1, "nodes": nodes}))
    bench.bridge(ends, APART, flags, "--control", ports[0])
    assert uwbchan.Control(ports[0], 30).get()["center_freq"] == carrier


def test_a_hackrf_gets_the_nearest_steps(bench):
    level, radio = 10 ** (-38 / 20), f"{RADIO},like=hackrf,packet=4096"
    bench.bridge(f"{RADIO},serial=1,level={level},tone=1234", radio, APART, "--model awgn")
    bench.run(0.1)
    parts = np.abs(sent()[1][-40_000:].view(np.float32)) * 127
    wanted = np.abs(np.rint(127 * level * np.cos(np.linspace(0, 2 * np.pi, 10_000))))
    assert np.bincount(np.rint(parts).astype(int)) / parts.size == pytest.approx(
        np.bincount(wanted.astype(int)) / wanted.size, abs=0.01
    )


def test_a_pluto_takes_a_bandwidth_that_it_does_not_list(bench):
    bench.bridge(f"{RADIO},like=pluto", RADIO, APART, "--samp-rate 2.5M --input-bandwidth 18M")
    assert events("input", "bandwidth") == [["18000000"]]
    assert events("output", "bandwidth") == [["2500000"]]


@pytest.mark.parametrize(
    ("keys", "flags", "message"),
    [
        ("", "--output-gain-db 80", "the gain is 80 dB: give 0 to 60 dB"),
        ("", "--output-freq 6.5G", "its frequency is 6GHz, not the 6.5GHz"),
        ("", "--input-antenna RX9", "unknown antenna 'RX9'"),
        ("", "--output-bandwidth 1G", "the bandwidth is 1e+09 Hz"),
        ("", "--input-channel 2", "give a channel from 0 to 1"),
        (
            "",
            "--latency-s 0.004",
            "packets of 2040 samples at 1 MS/s do not allow: give 0.00408 to 10 s",
        ),
        ("", "--latency-s 11", "give 0.00408 to 10 s"),
        ("", "--clock-source gps", "unknown clock source 'gps'"),
        (",reference=0", "--clock-source external", "has not locked to the source 'external'"),
        (",like=pluto", "--clock-source external", "no choice of clock source"),
        (",like=pluto", "--samp-rate 40M", "give --samp-rate 20M"),
        (",like=hackrf", "", "cannot receive while it sends"),
    ],
)
def test_what_a_radio_cannot_do_is_refused_before_anything_is_sent(bench, keys, flags, message):
    assert message in bench.refusal(BRIDGE, RADIO + keys, RADIO, flags)
    assert not events("sent")


def test_a_refusal_names_a_few_rates_that_are_then_taken(bench):
    fixed = f"{RADIO},master_clock_rate=16e6"
    rates = bench.refusal(BRIDGE, fixed, RADIO, "--samp-rate 2.3M").split("--samp-rate ")[1]
    assert rates == "2M or 2.28571429M or 2.66666667M"
    for rate, is_off in (("2.28571429M", False), ("2.28571e+06", True)):
        bench.bridge(fixed, RADIO, APART, "--samp-rate", rate)
        assert ("its sample rate is 2.28571429M" in bench.said) == is_off
        bench.stop()


def test_flags_for_radios_are_refused_without_one(refusal, ports):
    line = "{} {} {}".format(BRIDGE, *ports)
    assert "--latency-s is for an output radio" in refusal(f"{line} --latency-s 0.1")
    assert "--clock-source is for radios" in refusal(f"{line} --clock-source external")


def test_without_soapysdrs_module_it_says_how_to_get_it(bench, monkeypatch):
    Path("SoapySDR.py").write_text("raise ImportError('none')")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    assert "sudo apt install python3-soapysdr" in bench.refusal(BRIDGE, RADIO, RADIO)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_signal_ends_the_burst_and_stops_the_streams(bench, name):
    bench.bridge(RADIO, RADIO, APART)
    bench.run(0.06)
    bench.process.send_signal(getattr(signal, name))
    assert bench.wait() == (-9 if name == "SIGKILL" else 0)
    wait_until(lambda: events("input", "stopped"))
    assert events("output", "stopped") == [["idle"]]
    assert ("Stopped after" in bench.said) == (name != "SIGKILL")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("unplugged-input", "has given no samples (the device has gone)"),
        ("unplugged-output", "has taken no samples (the device has gone)"),
        ("faulty-input", "has given no samples for 5 s"),
        ("faulty-output", "has taken no samples (STREAM_ERROR)"),
    ],
)
def test_a_dead_radio_ends_the_bridge_with_an_error(bench, fault, message):
    bench.bridge(RADIO, RADIO, APART)
    bench.run(0.05)
    Path(fault).touch()
    assert message in bench.until_it_says("uwbchan: error")
    assert bench.wait() == 1


def radios_process(bench):
    children = Path(f"/proc/{bench.process.pid}/task/{bench.process.pid}/children").read_text()
    (pid,) = (
        n for n in children.split() if b"spawn_main" in Path(f"/proc/{n}/cmdline").read_bytes()
    )
    return int(pid)


@pytest.mark.parametrize("interrupts", [0, 1, 3])
def test_a_frozen_radios_process_is_an_error_and_is_never_left_behind(bench, interrupts):
    bench.bridge(RADIO, RADIO, APART)
    os.kill(pid := radios_process(bench), signal.SIGSTOP)
    for _ in range(interrupts):
        bench.process.send_signal(signal.SIGINT)
        time.sleep(0.1)
    assert bench.wait() == (130 if interrupts == 3 else 1)
    assert ("does not answer" in bench.said) == (interrupts < 3)
    assert "nothing lost" not in bench.said
    assert not Path(f"/proc/{pid}").exists()


def test_a_radio_that_does_not_start_gets_an_error(bench):
    Path("inactive").touch()
    assert "does not start (STREAM_ERROR)" in bench.refusal(BRIDGE, RADIO, RADIO, APART)


@pytest.mark.parametrize(
    ("flags", "level"), [("", 0.99), ("--limit 0.5", 0.5), ("--limit 1", 0.99)]
)
def test_the_output_is_clipped_before_a_driver_can_wrap_it_round(bench, flags, level):
    radio = f"{RADIO},like=lime,level=1,tone=1000"
    bench.bridge(radio, RADIO, APART, "--model awgn --gain-db 8.3", flags)
    bench.run(0.1)
    clipped = int(bench.stop().split(" clipped")[0].split()[-1])
    times, samples = (values[100:-1] for values in sent())
    wanted = (10 ** (8.3 / 20) * np.exp(2j * np.pi * 1000 * (times - 0.03))).astype(np.complex64)
    assert np.abs(samples.view("f4") - wanted.view("f4").clip(-level, level)).max() < 1e-3
    assert clipped == pytest.approx(samples.size, abs=120)
    assert bench.said.count("so it is clipped at 0.99") == (level == 0.99)
