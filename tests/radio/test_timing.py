"""A bridge between radios keeps its latency, and counts what it loses."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
import yaml
from bench import RADIO, events, latencies, sent
from gnuradio import uwbchan
from reference import assert_same

PLAIN = "--model awgn --output-freq 2.4G"
HACKRF = f"{RADIO},like=hackrf,packet=4096,steps=0"
PAIRS = {
    "b210": (RADIO, RADIO),
    "lime": (f"{RADIO},like=lime,epoch_ns=1790000000123456789", RADIO),
    "pluto": (f"{RADIO},like=pluto", RADIO),
    "hackrf": (f"{HACKRF},serial=1", HACKRF),
    "rtlsdr": (f"{RADIO},like=rtlsdr,packet=4096,serial=1", HACKRF),
    **{like: (f"{RADIO},like={like}", RADIO) for like in ("x310", "bladerf", "limeng")},
}


def overflowed(serial=0):
    return sum(int(count) for (count,) in events("overflow", serial=serial))


def counters(bench, port):
    bench.settle()
    return uwbchan.Control(port, 30).counters()


def skipped(counts):
    """The samples of the bridge's time that never went through the channel."""
    return round(counts["time_s"] * counts["samp_rate"]) - counts["samples"]


def count_in(summary, words):
    return int(found[1]) if (found := re.search(rf"(\d+) {words}", summary)) else 0


@pytest.mark.parametrize("like", PAIRS)
def test_the_latency_holds_through_stalls_and_the_losses_are_counted(bench, ports, like):
    has_stamps, serial = (
        like not in ("pluto", "hackrf", "rtlsdr"),
        int(like in ("hackrf", "rtlsdr")),
    )
    line = bench.bridge(*PAIRS[like], PLAIN, "--latency-s 0.04 --control", ports[0])
    assert "latency 40 ms" in line
    bench.run(0.15)
    first = counters(bench, ports[0])
    assert (first["input_dropped"], first["output_dropped"], first["underflows"]) == (0, 0, 0)
    assert first["latency_s"] == pytest.approx(0.04, abs=1e-6)
    assert (first["input_dbfs"], first["output_dbfs"]) == pytest.approx((-12.04, -12.04), abs=0.01)
    began = bench.clock.now() - first["time_s"]
    resumed = []
    for stall in (0.2, 0.0731):
        bench.stall(stall)
        resumed.append(bench.clock.now())
        bench.run(0.2)
    last = counters(bench, ports[0])
    packets = 0 if has_stamps else 4096
    assert last["input_dropped"] == pytest.approx(overflowed(serial), abs=packets)
    assert (last["input_dropped"] > 50_000) == (like not in ("lime", "limeng", "x310"))
    assert last["underflows"] == len(events("underflow")) == 2
    assert last["time_s"] == pytest.approx(bench.clock.now() - began, abs=0.005)
    assert ("input_dropped" in last["estimated"]) == (not has_stamps)
    assert ("underflows" in last["estimated"]) == (like in ("pluto", "bladerf", "limeng"))

    ended, summary = bench.clock.now(), bench.stop()
    assert f"{last['output_dropped']} output dropped" in summary
    assert ("input dropped (estimated)" in summary) == (not has_stamps)
    assert "2 underflows" in bench.until_it_says("so far: ") + summary
    times, late = latencies()
    assert times[-1] > ended
    if has_stamps:
        assert np.abs(late - 0.04).max() < 1e-6
    else:  # which takes a moment to find out what it has lost
        is_unsure = np.any([(end <= times) & (times < end + 0.08) for end in resumed], axis=0)
        assert np.abs(late - 0.04)[~is_unsure].max() < 4096e-6
    # Each sample that the bridge's time has passed was sent, or is counted.
    gone = np.count_nonzero(np.abs(sent()[1]) > 0.125)
    lost = count_in(summary, "input dropped") + count_in(summary, "output dropped")
    assert gone + lost == pytest.approx(count_in(summary, "samples") + skipped(last), abs=4 * 16)


def test_the_channels_time_follows_the_radios_across_a_loss(bench):
    bench.bridge(f"{RADIO},tone=0", RADIO, "--output-freq 2.4G --seed 5 --gain-db -12")
    bench.run(0.05)
    bench.stall(0.3)
    bench.run(0.15)
    bench.stop()
    times, samples = sent()
    index = np.round((times - times[0]) * 1e6).astype(int)
    wanted = uwbchan.Channel("lab-us", 1e6, seed=5, gain_db=-12).process(np.full(index[-1], 0.25))
    assert_same(samples[:30_000], wanted[:30_000])
    assert index[-100_000] > 350_000
    assert_same(samples[-100_000:-1], wanted[index[-100_000:-1]])


def test_a_pause_of_the_bridge_that_is_shorter_than_the_latency_loses_nothing(bench):
    """As for a slow request or a dense response. It outlasts the radio's buffers, of 3.3 ms."""
    bench.bridge(f"{RADIO},packet=204", RADIO, PLAIN)
    bench.run(0.05)
    bench.process.send_signal(signal.SIGSTOP)
    bench.run(0.02)
    bench.process.send_signal(signal.SIGCONT)
    bench.run(0.05)
    assert bench.stop().endswith("nothing lost")
    assert not events("overflow") + events("underflow") + events("late")


@pytest.mark.parametrize("ppm", [150, -40])
def test_two_clocks_are_followed_with_no_jump_of_phase(bench, ports, ppm):
    rate, tone = 2e5, 4e4
    radios = f"{RADIO},serial=1,packet=800,tone={tone}", f"{RADIO},packet=800,ppm={ppm}"
    bench.bridge(*radios, PLAIN, "--samp-rate", rate, "--control", ports[0])
    assert "A shared reference is better" in bench.said
    bench.run(4, step=0.008)
    assert counters(bench, ports[0])["drift_ppm"] == pytest.approx(ppm, abs=1)
    assert bench.stop().endswith("nothing lost")
    times, samples = (values[200:-1] for values in sent())
    slip = np.unwrap(np.angle(samples * np.exp(-2j * np.pi * tone * times))) / (2 * np.pi * tone)
    assert np.abs(slip - slip[0]).max() < 5e-5  # where the drift alone makes 4 s × ppm
    assert np.abs(np.diff(slip)).max() * rate < 1e-3  # where a slipped sample makes 1
    assert np.abs(np.abs(samples) - 0.25).max() < 2.5e-4


def test_two_clocks_keep_the_latency_through_a_stall(bench):
    radios = f"{RADIO},serial=1,ppm=-200", f"{RADIO},ppm=300,epoch_ns=99123456789"
    bench.bridge(*radios, PLAIN, "--latency-s 0.02 --samp-rate 5M")  # a tick is 0.2 ppm of the run
    bench.run(0.6, step=0.002)
    bench.stall(0.5)
    bench.run(0.3, step=0.002)
    assert float(bench.stop().split("drift ")[1].split()[0]) == pytest.approx(500.1, abs=1)
    assert np.abs(latencies()[1] - 0.02).max() < 1e-4


def test_a_shared_reference_needs_no_resampling(bench):
    radios = f"{RADIO},serial=1,ppm=-200,tone=3e5", f"{RADIO},ppm=300"
    bench.bridge(*radios, PLAIN, "--clock-source external")
    bench.run(0.4, step=0.002)
    bench.stop()
    assert "reference" not in bench.said
    samples = sent()[1][100:-1]
    assert_same(samples, samples[0] * np.exp(2j * np.pi * 0.3 * np.arange(samples.size)))


def test_a_reference_that_is_missing_shows_by_the_drift(bench):
    radios = f"{RADIO},like=lime,serial=1", f"{RADIO},like=bladerf,reference=0,ppm=600"
    bench.bridge(*radios, PLAIN, "--clock-source external")
    assert bench.said.count("does not say whether it has locked") == 2
    bench.until_it_says("check that the reference reaches both", step=0.002)
    bench.run(0.3, step=0.002)
    assert float(bench.stop().split("drift ")[1].split()[0]) == pytest.approx(600, abs=5)
    assert np.abs(latencies()[1] - 0.03).max() < 2e-4


def test_a_rate_that_reads_back_a_little_off_loses_no_sample(bench):
    """A Lime's 3.8 ppb would take minutes to show."""
    bench.bridge(f"{RADIO},like=lime,rate_error=-2e-5,tone=3e5", RADIO, PLAIN)
    bench.run(0.3, step=0.002)
    assert bench.stop().endswith("nothing lost")
    samples = sent()[1][100:-1]
    assert_same(samples, samples[0] * np.exp(2j * np.pi * 0.3 * np.arange(samples.size)))


@pytest.mark.parametrize("like", ["b210", "bladerf", "limeng"])
def test_a_packet_that_is_late_is_counted_and_the_latency_comes_back(bench, like):
    bench.bridge(f"{RADIO},like={like},packet=2000", RADIO, PLAIN, "--latency-s 0.01")
    bench.run(0.05)
    Path("slow-write").touch()
    bench.run(0.012)
    Path("slow-write").unlink()
    bench.run(0.1)
    ended, summary = bench.clock.now(), bench.stop()
    times, late = latencies()
    assert times[-1] > ended
    assert np.abs(late[-50_000:] - 0.01).max() < 1e-6
    is_on_time = np.abs(np.angle(sent()[1] * np.exp(-2j * np.pi * (sent()[0] - 0.01)))) < 1e-4
    missing = count_in(summary, "samples") - np.count_nonzero(is_on_time)
    assert 1000 < missing - 32 <= count_in(summary, "output dropped")


def test_a_clock_with_no_time_stamps_is_followed_once_its_buffer_is_full(bench, ports):
    pluto = f"{RADIO},like=pluto,packet=500"
    flags = f"--samp-rate 200k --latency-s 0.05 --control {ports[0]}"
    bench.bridge(f"{pluto},serial=1", f"{pluto},ppm=800", PLAIN, flags)
    bench.run(5, step=0.00213)
    assert counters(bench, ports[0])["drift_ppm"] == pytest.approx(800, rel=0.1)
    assert bench.stop().endswith("no loss seen, by an estimate")
    times, late = latencies()
    assert np.ptp(late[times > times[0] + 2]) < 1e-3  # where the drift alone makes 2.4 ms
    assert "not followed" not in bench.said


def test_a_clock_that_cannot_be_seen_gets_a_warning(bench, ports):
    bench.bridge(*PAIRS["hackrf"], PLAIN, "--samp-rate 500k --control", ports[0])
    assert "raise --latency-s" in bench.until_it_says("drift is not followed", step=0.004)
    assert counters(bench, ports[0])["drift_ppm"] is None


def test_a_lime_that_only_sends_has_no_time_and_still_keeps_the_latency(bench):
    bench.bridge(f"{RADIO},serial=1", f"{RADIO},like=lime", PLAIN)
    bench.run(0.2)
    assert "latency 30.00 ms (estimated)" in bench.stop()
    assert np.abs(latencies()[1] - 0.03).max() < 2 * 1020e-6


def write_room(**nodes):
    for number, node in enumerate(nodes.values()):
        node.update(position=[number * 299_792_458 / 4.5e9, 0], output_freq="2.4G")
    Path("room.yaml").write_text(yaml.safe_dump({"version": 1, "model": "awgn", "nodes": nodes}))


@pytest.mark.parametrize("second", ["channel", "radio"])
def test_a_two_way_link_has_one_latency(bench, ports, second):
    other = f"{RADIO},serial=1,ppm=400,level=0.125"
    b = {"input": other, "output": other}
    if second == "channel":
        b = {"input": RADIO, "output": RADIO, "input_channel": 1, "output_channel": 1}
    write_room(a={"input": RADIO, "output": RADIO}, b=b)
    bench.bridge("--network room.yaml --latency-s 0.025 --record run.yaml --control", ports[0])
    bench.run(0.3, step=0.002)
    bench.stall(0.1)
    bench.run(0.3, step=0.002)
    nodes = counters(bench, ports[0])["nodes"]
    assert [nodes[name]["input_dbfs"] for name in "ab"] == pytest.approx([-12, -18], abs=0.1)
    assert [nodes[name]["output_dbfs"] for name in "ab"] == pytest.approx([-18, -12], abs=0.1)
    assert nodes["a"]["input_dropped"] == overflowed()
    assert nodes["b"]["drift_ppm"] == pytest.approx(400 * (second == "radio"), abs=2)
    bench.stop()
    for where in ({}, {"channel": 1} if second == "channel" else {"serial": 1}):
        times, late = latencies(**where)
        assert times.size > 500_000
        assert np.abs(late - 0.025).max() < 1e-4
    assert yaml.safe_load(Path("run.yaml").read_text())["nodes"]["b"].keys() >= b.keys()


def test_two_nodes_cannot_share_a_channel_and_antennas_each_take_one(bench):
    write_room(a={"input": RADIO}, b={"input": f"{RADIO},tone=2", "output": RADIO})
    assert "give each its own input_channel" in bench.refusal(
        "bridge --network room.yaml --samp-rate 1M"
    )
    array = {"antennas": 2, "output": [RADIO, RADIO], "output_channel": [1, 0]}
    write_room(a={"input": RADIO}, b=array)
    assert "use as many of its inputs as" in bench.refusal(
        "bridge --network room.yaml --samp-rate 1M"
    )
    write_room(a={"input": f"{RADIO},like=x310,tone=0"}, b=array)
    bench.bridge("--network room.yaml --model lab-fs --gain-db -6")
    bench.run(0.1)
    bench.stop()
    network = uwbchan.Network("room.yaml", 1e6, model="lab-fs", gain_db=-6)
    wanted = network.process(np.outer([0.25, 0, 0], np.ones(50_000)))
    assert_same([sent(channel=channel)[1][:50_000] for channel in (1, 0)], wanted[1:])
