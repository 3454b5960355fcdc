"""A program at one end of a bridge, and a radio at the other."""

import re
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
import zmq
from bench import RADIO, events, sent
from bridges import free_ports, tagged
from flowgraphs import wait_until
from gnuradio import gr, pdu, uwbchan, zeromq
from reference import assert_same, signal


def wait_for_samples(port, count):
    wait_until(lambda: uwbchan.Control(port, 30).counters()["samples"] >= count)


@pytest.mark.parametrize("like", ["b210", "pluto", "hackrf"])
def test_gnuradios_bursts_each_leave_whole_and_one_latency_after_they_came(bench, ports, like):
    graph, source = gr.top_block(), pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    sender = zeromq.push_sink(8, 1, f"ipc://{Path.cwd()}/in", 100, True)
    graph.connect(source, sender)
    flags = f"--pass-tags --packet-key packet_len --model awgn --control {ports[0]}"
    bench.bridge(sender.last_endpoint(), f"{RADIO},like={like},packet=2000,steps=0", flags)
    graph.start()
    came = []
    for pause in (0.011, 0.1, 0.017, 0.05):
        came.append(bench.clock.now())
        source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(200, 0.5)))
        wait_for_samples(ports[0], 200 * len(came))
        bench.run(pause)
    graph.stop()
    graph.wait()
    assert bench.stop().endswith(("nothing lost", "no loss seen, by an estimate"))
    times, samples = sent()
    assert_same(samples[samples != 0], np.full(800, 0.5))
    wanted = np.add.outer(came, 0.03 + np.arange(200) / 1e6).ravel()
    assert times[samples != 0] == pytest.approx(wanted, abs=1e-5 if like == "b210" else 2.1e-3)
    if like == "b210":
        assert [(count, ends) for _, count, _, ends in events("sent")] == [("200", "1")] * 4


def test_a_programs_stream_goes_out_whole_and_a_pause_in_it_is_an_underflow(bench, peer, ports):
    x, sender = signal(2, 300_000) / 8, peer(zmq.PUSH, ports[0])
    x[0, 1000] = np.nan
    bench.bridge(ports[0], RADIO, "--model awgn --control", ports[1])
    for number, part in enumerate(x, 1):
        sender.send(part)
        wait_for_samples(ports[1], number * part.size)
        bench.run(0.15)
        bench.stall(0.1 if number == 1 else 0.001)
        bench.run(0.35)
    nans = np.isnan(uwbchan.Channel("awgn", 1e6).process(x[0])).sum()
    assert bench.stop().endswith(
        f"0 clipped; latency 30.00 ms; in all: {nans} output zeros, 3 underflows"
    )
    assert bench.said.count("has NaN or infinity") == 1
    samples = sent()[1]
    wanted = np.nan_to_num(uwbchan.Channel("awgn", 1e6).process(x.ravel()))
    assert_same(samples[np.abs(samples) > 1e-4], wanted[np.abs(wanted) > 1e-4])


@pytest.mark.parametrize("comes_back", [True, False])
def test_each_sample_of_a_radio_reaches_a_program_or_is_counted(bench, peer, ports, comes_back):
    bench.bridge(f"{RADIO},tone=1000", ports[0], "--model awgn --control", ports[1])
    control, parts = uwbchan.Control(ports[1], 30), []
    began = bench.clock.now() - control.counters()["time_s"]
    bench.run(1, step=0.01)
    bench.until(lambda: control.counters()["input_dropped"] > 50_000, step=0.01)
    if comes_back:
        receiver = peer(zmq.PULL, ports[0])
        for _ in range(40):
            bench.run(0.002)
            while receiver.poll(5):
                parts.append(np.frombuffer(receiver.recv(), np.complex64))
        samples = np.concatenate(parts)[100:700_000]
        assert_same(samples, samples[0] * np.exp(2j * np.pi * np.arange(samples.size) / 1000), 1e-4)
    came = 1e6 * (bench.clock.now() - began)
    bench.process.terminate()
    assert bench.process.wait() == bench.wait() == 0  # the first while the radio's clock stands
    lost = sum(map(int, re.findall(r"(\d+) \w+ dropped", bench.said.splitlines()[-1])))
    assert sum(map(len, parts)) + lost == pytest.approx(came, abs=2 * 2040)


def test_a_lime_that_idles_between_bursts_has_no_underflow(bench, peer, ports):
    sender = peer(zmq.PUSH, ports[0])
    bench.bridge(ports[0], f"{RADIO},like=lime", "--pass-tags --model awgn --control", ports[1])
    for count in (1, 2):
        bench.run(0.25, step=0.01)
        sender.send(tagged(np.full(200, 0.5), packet_len=200))
        wait_for_samples(ports[1], 200 * count)
    bench.run(0.25, step=0.01)
    assert "underflow" not in bench.stop()
    assert np.count_nonzero(sent()[1]) == 400


def write_room(**nodes):
    for number, node in enumerate(nodes.values()):
        node.update(position=[number, 0], output_freq="2.4G")
    Path("room.yaml").write_text(yaml.safe_dump({"version": 1, "model": "awgn", "nodes": nodes}))


def test_a_program_in_a_room_of_radios_stays_aligned_after_it_held_them_up(bench, peer):
    into, out_of, port = free_ports(3)
    write_room(a={"input": RADIO, "output": RADIO}, b={"input": into, "output": out_of})
    sender, receiver = peer(zmq.PUSH, into), peer(zmq.PULL, out_of)
    bench.bridge("--network room.yaml --patience 100 --control", port)
    bench.run(0.1)  # in which the room waits for the program, and the radio cannot
    sender.send(np.full(200_000, 0.5, np.complex64))
    bench.until(lambda: uwbchan.Control(port, 30).counters()["samples"] == 200_000)
    bench.run(0.05)
    nodes, heard = uwbchan.Control(port, 30).counters()["nodes"], 0
    while heard < 200_000:
        heard += len(receiver.recv()) // 8
    assert heard == 200_000
    assert nodes["a"]["output_dropped"] > 60_000
    assert nodes["b"]["input_dropped"] == nodes["b"]["output_zeros"] == 0
    assert np.count_nonzero(np.abs(sent()[1]) > 0.25) == pytest.approx(200_000 - 16, abs=2)


def test_a_program_that_stops_costs_the_radios_links_nothing(bench, peer):
    into, out_of, port = free_ports(3)
    write_room(a={"input": RADIO}, b={"output": RADIO}, c={"input": into, "output": out_of})
    sender = peer(zmq.PUSH, into)
    bench.bridge("--network room.yaml --control", port)
    sender.send(np.zeros(50_000, np.complex64))
    bench.run(0.2)
    nodes = uwbchan.Control(port, 30).counters()["nodes"]
    assert nodes["c"]["input_zeros"] > 100_000
    assert (
        nodes["b"]["output_dropped"] == nodes["b"]["underflows"] == nodes["a"]["input_dropped"] == 0
    )
    assert np.abs(sent()[1][100:]) == pytest.approx(0.25, abs=1e-3)


def test_a_rooms_timed_bursts_leave_an_arrays_channels_together(bench, peer, ports):
    array = {"antennas": 2, "output": [RADIO, RADIO], "output_channel": [0, 1]}
    write_room(a={"input": ports[0]}, b=array)
    x, sender = signal(300) / 8, peer(zmq.PUSH, ports[0])
    bench.bridge("--network room.yaml --bursts --model lab-fs --control", ports[1])
    came = bench.clock.now()
    sender.send(tagged(x, packet_len=300))
    wait_for_samples(ports[1], 300)
    bench.run(0.05)
    wanted = (
        uwbchan.Network("room.yaml", 1e6, model="lab-fs", center_freq=2.4e9)
        .send("a", x, at=0)["b"]
        .samples
    )
    assert_same([sent(channel=channel)[1] for channel in (0, 1)], wanted)
    assert sent()[0][0] + 16e-6 == pytest.approx(came + 0.03, abs=2e-6)

    write_room(a={"input": RADIO}, b={"output": ports[0]})
    assert "receives no bursts" in bench.refusal(
        "bridge --network room.yaml --bursts --samp-rate 1M"
    )
