"""Networks in the loop, with their nodes in other processes."""

import subprocess
import sys
from pathlib import Path

import node
import numpy as np
import pytest
import yaml
import zmq
from bridges import BRIDGE, free_ports, read_until
from flowgraphs import wait_until
from gnuradio import blocks, gr, uwbchan, zeromq
from reference import EXAMPLES, assert_same, signal

pytestmark = pytest.mark.usefixtures("folder")


def write_room(count, **more):
    ports = np.reshape(free_ports(2 * count), (count, 2)).tolist()
    nodes = {
        name: {"position": [n, n**2], "clock_ppm": n, "input": own[0], "output": own[1]}
        for n, (name, own) in enumerate(zip("abc", ports, strict=False))
    }
    room = {"version": 1, "noise_voltage": 0.1, "nodes": nodes, **more}
    Path("room.yaml").write_text(yaml.safe_dump(room))
    return ports


@pytest.mark.parametrize("count", [2, 3])
def test_nodes_in_lock_step_with_srsrans_framing(start, count):
    walk = [{"time_s": time, "position": [0.2, time]} for time in (0, 1)]
    ports, x = write_room(count, people={"p": {"route": walk}}), signal(count, 30_000)
    start(*BRIDGE, "--network", "room.yaml", "--pattern", "req-rep", "--patience", 30)
    for n in range(count):
        np.save(f"{n}.npy", x[n].reshape(-1, 1000))
    for process in [start(node.__file__, *own, f"{n}.npy") for n, own in enumerate(ports)]:
        assert process.wait() == 0
    expected = uwbchan.Network("room.yaml", 1e6).process(x)
    assert_same([np.load(f"{n}.npy") for n in range(count)], expected)


@pytest.mark.parametrize(
    ("count", "pattern", "kinds"),
    [(2, "req-rep", ("rep_sink", "req_source")), (3, "push-pull", ("push_sink", "pull_source"))],
)
def test_nodes_made_of_gnuradios_zeromq_blocks(start, count, pattern, kinds):
    ports, x = write_room(count), signal(count, 30_000)
    start(*BRIDGE, "--network", "room.yaml", "--pattern", pattern, "--patience", 30)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in ports]
    for samples, own, sink in zip(x, ports, sinks, strict=True):
        sender, receiver = (
            getattr(zeromq, kind)(8, 1, f"tcp://127.0.0.1:{port}", 5)
            for kind, port in zip(kinds, own, strict=True)
        )
        graph.connect(blocks.vector_source_c(samples), sender)
        graph.connect(receiver, sink)
    graph.start()
    wait_until(lambda: all(len(sink.data()) == 30_000 for sink in sinks))
    graph.stop()
    graph.wait()
    assert_same([sink.data() for sink in sinks], uwbchan.Network("room.yaml", 1e6).process(x))


def test_a_node_that_is_late_stops_or_restarts_hangs_nobody(start, peer):
    ports, x = write_room(2, model="awgn", noise_voltage=0), signal(1000)
    sender, receiver = peer(zmq.PUSH, ports[0][0]), peer(zmq.PULL, ports[0][1])
    bridge = start(*BRIDGE, "--network", "room.yaml", "--patience", 0.3)

    def power_heard():
        sender.send(x)
        return np.mean(np.abs(np.frombuffer(receiver.recv(), np.complex64)[100:]) ** 2)

    assert power_heard() < 1e-10
    read_until(bridge, "waiting for b to send")
    for _ in range(2):
        read_until(bridge, "going on without b")
        other = peer(zmq.PUSH, ports[1][0])
        other.send(np.ones(1000, np.complex64))
        read_until(bridge, "b has joined")
        assert power_heard() == pytest.approx(1, rel=0.01)
        other.close(0)
        assert power_heard() < 1e-10
    for _ in range(400):  # nor does it matter that nobody takes what b hears
        assert power_heard() < 1e-10
    read_until(bridge, "b: 403000 input zeros, ")


def test_mistakes_get_one_line(refusal):
    write_room(2, nodes={"a": {"position": [0, 0], "input": 1}, "b": {"position": [1, 0]}})
    assert "node 'b': give it an input" in refusal("bridge --network room.yaml --samp-rate 1M")
    assert "either IN and OUT, or" in refusal("bridge 1 2 --network room.yaml --samp-rate 1M")
    write_room(2)
    line = "bridge --network room.yaml --samp-rate 1M --record room.yaml"
    assert "also an input" in refusal(line)


def test_the_example_of_a_hardware_test_passes():
    line = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        EXAMPLES / "test_sensitivity.py",
    ]
    result = subprocess.run(line, capture_output=True, text=True)
    assert "1 passed" in result.stdout, result.stdout
