"""What a bridge asks of its radios before it starts, and how it ends."""

import signal
from pathlib import Path

import numpy as np
import pytest
from bench import RADIO, events, sent
from flowgraphs import wait_until

BRIDGE, APART = "bridge --samp-rate 1M", "--output-freq 2.4G"


def test_each_flag_reaches_the_radio_and_the_filters_suit_the_rate(bench):
    flags = "--input-agc --input-antenna RX2 --input-bandwidth 2M --output-gain-db 7"
    bench.bridge(RADIO, RADIO, flags, "--buffer-size 100000 --samp-rate 1.2M")
    assert "share a frequency" in bench.said
    assert {"agc 1", "antenna RX2", "bandwidth 2000000", "frequency 4500000000"} <= {
        " ".join(event) for event in events("input")
    }
    assert (events("output", "gain"), events("output", "bandwidth")) == ([["7"]], [["1200000"]])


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
        (",like=lime,reference=0", "--clock-source external", "has not locked"),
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


def test_a_radio_that_does_not_start_gets_an_error(bench):
    Path("inactive").touch()
    assert "does not start (STREAM_ERROR)" in bench.refusal(BRIDGE, RADIO, RADIO, APART)


@pytest.mark.parametrize(("flags", "level"), [("", 0.99), ("--limit 0.5", 0.5)])
def test_the_output_is_clipped_before_a_driver_can_wrap_it_round(bench, flags, level):
    radio = f"{RADIO},like=lime,level=1,tone=1000"
    bench.bridge(radio, RADIO, APART, "--model awgn --gain-db 8.3", flags)
    bench.run(0.1)
    clipped = int(bench.stop().split(" clipped")[0].split()[-1])
    times, samples = (values[100:-1] for values in sent())
    wanted = (10 ** (8.3 / 20) * np.exp(2j * np.pi * 1000 * (times - 0.03))).astype(np.complex64)
    assert np.abs(samples.view("f4") - wanted.view("f4").clip(-level, level)).max() < 1e-3
    assert samples.size <= clipped < samples.size + 35_000  # the rest were still on their way
    assert bench.said.count("reaches 2.") == (not flags)
