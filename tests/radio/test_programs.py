"""A program at one end of a bridge, and a radio at the other."""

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
    flags = f"--pass-tags --align --packet-key packet_len --model awgn --control {ports[0]}"
    bench.bridge(sender.last_endpoint(), f"{RADIO},like={like},packet=2000", flags)
    graph.start()
    came = []
    for pause in (0.011, 0.1, 0.017, 0.05):
        came.append(bench.clock.now())
        source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(200, 0.5)))
        wait_for_samples(ports[0], 200 * len(came))
        bench.run(pause)
    graph.stop()
    graph.wait()
    assert "nothing lost" in bench.stop()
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
    assert bench.stop().endswith("in all: 3 underflows")
    samples = sent()[1]
    wanted = np.nan_to_num(uwbchan.Channel("awgn", 1e6).process(x.ravel()))
    assert_same(samples[np.abs(samples) > 1e-4], wanted[np.abs(wanted) > 1e-4])


def test_a_program_gets_a_radios_samples_and_what_it_is_too_slow_for_is_counted(bench, peer, ports):
    bench.bridge(f"{RADIO},tone=1000", ports[0], "--model awgn --control", ports[1])
    bench.run(1, step=0.004)
    receiver, control, parts = peer(zmq.PULL, ports[0]), uwbchan.Control(ports[1], 30), []

    def has_caught_up():
        while receiver.poll(0):
            parts.append(np.frombuffer(receiver.recv(), np.complex64))
        counts = control.counters()
        return counts["input_dropped"] and sum(map(len, parts)) == counts["samples"]

    bench.until(has_caught_up)
    ((lost,),) = events("overflow")
    assert control.counters()["input_dropped"] == int(lost)
    samples = np.concatenate(parts)[100:700_000]
    assert_same(samples, samples[0] * np.exp(2j * np.pi * np.arange(samples.size) / 1000), 1e-4)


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


def test_a_rooms_timed_bursts_leave_an_arrays_channels_together(bench, peer, ports):
    array = {"antennas": 2, "output": [RADIO, RADIO], "output_channel": [0, 1]}
    write_room(a={"input": ports[0]}, b=array)
    x, sender = signal(300) / 8, peer(zmq.PUSH, ports[0])
    bench.bridge("--network room.yaml --bursts --model lab-fs --control", ports[1])
    came = bench.clock.now()
    sender.send(tagged(x, packet_len=300))
    wait_for_samples(ports[1], 300)
    bench.run(0.05)
    wanted = uwbchan.Network("room.yaml", 1e6, model="lab-fs").send("a", x, at=0)["b"].samples
    assert_same([sent(channel=channel)[1] for channel in (0, 1)], wanted)
    assert sent()[0][0] + 16e-6 == pytest.approx(came + 0.03, abs=2e-6)

    write_room(a={"input": RADIO}, b={"output": ports[0]})
    assert "receives no bursts" in bench.refusal(
        "bridge --network room.yaml --bursts --samp-rate 1M"
    )
