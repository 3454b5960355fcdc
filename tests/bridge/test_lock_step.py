"""A room keeps its nodes in step, whatever their programs do."""

import threading
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
import zmq
from bridges import BRIDGE, free_ports, read_until
from flowgraphs import tag, wait_until
from gnuradio import blocks, gr, uwbchan, zeromq

PATIENCE, ECHO = 0.1, 4000


@pytest.fixture
def room(start):
    def run(*flags, a=(), b=("input", "output")):
        *ports, control = free_ports(5)
        ends = [dict(zip(("input", "output"), ports[n : n + 2], strict=True)) for n in (0, 2)]
        nodes = {"a": {"position": [0, 0], **ends[0]}, "b": {"position": [0.01, 0]}}
        nodes["a"].update(a)
        nodes["b"].update({side: ends[1][side] for side in b})
        document = {"version": 1, "model": "awgn", "center_freq": 0, "nodes": nodes}
        Path("room.yaml").write_text(yaml.safe_dump(document))
        flags = ("--control", control, "--patience", PATIENCE, "--report", 1, *flags)
        bridge = start(*BRIDGE, "--network", "room.yaml", *flags)
        read_until(bridge, "Ctrl-C")
        return bridge, uwbchan.Control(control, 30), ports[:2], ports[2:]

    return run


class Modem:
    """Its time is its count of samples, and it sends only so far ahead of what it has heard."""

    def __init__(self, pattern, ports):
        self.context, self.asks = zmq.Context(), pattern == "req-rep"
        self.sender = self.context.socket(zmq.REP if self.asks else zmq.PUSH)
        self.receiver = self.context.socket(zmq.REQ if self.asks else zmq.PULL)
        for own in (self.sender, self.receiver):
            own.rcvtimeo = own.sndtimeo = 30_000
        self.sender.bind(f"tcp://127.0.0.1:{ports[0]}")
        self.receiver.connect(f"tcp://127.0.0.1:{ports[1]}")
        self.sent, self.heard = 0, bytearray()

    def send(self, x):
        if self.asks:
            self.sender.recv()
        self.sender.send(x.astype(np.complex64))
        self.sent += x.size

    def hear(self, count):
        while len(self.heard) < 8 * count:
            if self.asks:
                self.receiver.send(b"\xff")
            self.heard += self.receiver.recv()
        return np.frombuffer(self.heard, np.complex64)

    def close(self):
        self.context.destroy(linger=0)


@pytest.mark.parametrize("pattern", ["push-pull", "req-rep"])
@pytest.mark.parametrize("seed", range(2))
def test_the_round_trip_outlasts_late_starts_pauses_and_restarts(room, pattern, seed):
    _, control, ours, theirs = room("--pattern", pattern)
    rng, lives, failures = np.random.default_rng(seed), [], []
    mishaps = ["late", *rng.permutation(["pause", "pause", "restart", "restart", "slow start"])]

    def repeater():
        """It sends what it heard 4000 samples before, times the number of the mishap."""
        radio = None
        for number, mishap in enumerate(mishaps, 1):
            if mishap != "pause" and radio:
                radio.close()
            time.sleep({"late": 7 * PATIENCE}.get(mishap) or rng.uniform(0, 3 * PATIENCE))
            radio = radio if mishap == "pause" else Modem(pattern, theirs)
            time.sleep(2 * PATIENCE * (mishap in ("pause", "slow start")))
            lives.append(number)
            while number not in answered:
                count = rng.integers(1, 3000)
                heard = radio.hear(radio.sent + count - ECHO)
                times = np.arange(radio.sent, radio.sent + count) - ECHO
                x = np.zeros(count, complex)
                x[times >= 0] = number * heard[times[times >= 0]]
                del heard
                radio.send(x)
        radio.close()

    def guarded():
        try:
            repeater()
        except Exception as error:
            failures.append(error)

    answered, trips = set(), []
    (thread := threading.Thread(target=guarded, daemon=True)).start()
    radio, sizes, deadline = (
        Modem(pattern, ours),
        np.random.default_rng(9),
        time.monotonic() + 60,
    )
    while thread.is_alive():
        assert time.monotonic() < deadline
        first = radio.sent
        pulse = np.eye(1, 10_000, 99)[0] * (first / 10_000 + 1j)
        for part in np.split(pulse, np.sort(sizes.choice(9999, 3, False) + 1)):
            radio.send(part)
        echo = radio.hear(radio.sent)[first : radio.sent].copy()
        peak = echo[at := echo.imag.argmax()]
        if peak.imag > 0.5 and round(peak.real / peak.imag) == first / 10_000:  # not an older one
            trips.append(at - 99)
            answered.add(round(peak.imag))
        time.sleep(0.005)
    radio.close()
    assert not failures
    assert answered == set(lives)
    assert set(trips) == {ECHO + 2 * 16}
    counts = control.counters()["nodes"]
    assert counts["b"]["input_zeros"] > 0
    assert counts["b"]["input_dropped"] > 0


def test_what_a_node_could_not_take_comes_as_zeros_so_that_its_count_holds(room, request):
    bridge, control, ours, theirs = room("--pattern", "req-rep")
    a, b = Modem("req-rep", ours), Modem("req-rep", theirs)
    for modem in (a, b):
        request.addfinalizer(modem.close)
    for n in range(1, 11):
        a.send(np.full(100_000, n))
        b.send(np.zeros(100_000))
        a.hear(a.sent)
    assert "b to take its samples" in read_until(bridge, "waited")
    assert b.hear(10**6)[50_000::100_000].real.round().tolist() == [1, 2, 3, *[0] * 7]
    a.send(np.full(1000, 11))
    b.send(np.zeros(1000))
    assert b.hear(b.sent)[10**6 + 500 :].real.round().tolist() == [11] * 500
    counts = control.counters()["nodes"]["b"]
    assert (counts["input_dropped"], counts["input_zeros"]) == (0, 0)
    assert (counts["output_dropped"], counts["output_zeros"]) == (700_000, 700_000)
    assert counts["input_dbfs"] == -200


def test_a_node_that_only_answers_what_it_hears_keeps_its_lag_and_is_heard(room):
    _, _, ours, theirs = room()
    graph, (there, back) = gr.top_block(), (f"tcp://127.0.0.1:{port}" for port in theirs)
    graph.connect(zeromq.pull_source(8, 1, back, 1), zeromq.push_sink(8, 1, there, 1))
    graph.start()
    radio = Modem("push-pull", ours)

    def is_heard():
        for _ in range(50):
            radio.send(np.ones(1000))
            heard = radio.hear(radio.sent)[-1000:].copy()
        return np.allclose(heard, 1, 1e-3)

    wait_until(is_heard, 30)
    graph.stop()
    graph.wait()
    radio.close()


def flood(port, count):
    """Ones from GNU Radio's sink, as fast as they are taken."""
    graph, sink = gr.top_block(), zeromq.push_sink(8, 1, f"tcp://127.0.0.1:{port}", 5)
    graph.connect(blocks.vector_source_c([1] * 999, True), blocks.head(8, count), sink)
    graph.start()
    return graph


def test_a_node_that_only_listens_is_waited_for(room, peer):
    _, control, ours, theirs = room(
        "--pattern", "req-rep", a={"pattern": "push-pull"}, b=["output"]
    )
    listener, count = peer(zmq.REQ, theirs[1], waits=True), 0
    graph = flood(ours[0], 3_000_000)
    wait_until(lambda: control.counters()["waiting_for"] == "b to take its samples")
    time.sleep(6 * PATIENCE)
    while count < 3_000_000:
        listener.send(b"")
        count += len(listener.recv()) // 8
    graph.wait()
    assert not any(control.counters()["nodes"]["b"].values())


def test_a_subscriber_is_not_waited_for_and_what_it_misses_is_counted(room, peer):
    _, control, ours, theirs = room(
        "--pattern", "pub-sub", a={"pattern": "push-pull"}, b=["output"]
    )
    listener = peer(zmq.SUB, theirs[1], waits=True, rcvhwm=1, subscribe=b"")
    graph = flood(ours[0], 12_000_000)
    wait_until(lambda: control.counters()["samples"] == 12_000_000)
    graph.wait()
    dropped, count = control.counters()["nodes"]["b"]["output_dropped"], 0
    while count + dropped < 12_000_000:
        count += len(listener.recv()) // 8
    assert 0 < dropped == 12_000_000 - count
    assert not listener.poll(200)


def test_a_bursts_tag_logs_the_cure(room):
    bridge, _, ours, _ = room("--pass-tags")
    graph, sink = gr.top_block(), zeromq.push_sink(8, 1, f"tcp://127.0.0.1:{ours[0]}", 5, True)
    graph.connect(blocks.vector_source_c([1] * 9, False, 1, [tag(0, "packet_len", 9)]), sink)
    graph.run()
    read_until(bridge, "for timed bursts, give --bursts")
