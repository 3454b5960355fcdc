"""A hardware-in-the-loop test: how weak may the signal get before packets are lost?

Run it with `python -m pytest test_sensitivity.py`. GNU Radio's OFDM modem stands in for the device.
To test your own, replace `device`.
"""

import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import zmq
from gnuradio import blocks, digital, gr, uwbchan

PACKETS, BYTES = 50, 40
NOISE_DB = -60


def free_ports(count):
    holders = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [holder.getsockname()[1] for holder in holders]
    for holder in holders:
        holder.close()
    return ports


@pytest.fixture
def bridge(tmp_path):
    """A running bridge. To repeat a failure, give it told.yaml as its --scenario."""
    source, sink, port = free_ports(3)
    process = subprocess.Popen(
        [
            *(sys.executable, "-m", "gnuradio.uwbchan", "bridge", str(source), str(sink)),
            *("--samp-rate", "20M", "--model", "lab-fs", "--update-rate", "0", "--seed", "1"),
            *("--noise-voltage", str(10 ** (NOISE_DB / 20))),
            *("--control", str(port), "--record", str(tmp_path / "told.yaml")),
        ]
    )
    try:
        control = uwbchan.Control(port, timeout=30)
        control.counters()  # waits until the bridge is up
        yield SimpleNamespace(source=source, sink=sink, control=control)
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(10)


def run(source, modem, sink):
    graph = gr.top_block()
    graph.connect(source, *modem, sink)
    graph.run()
    return sink.data()


@pytest.fixture
def device(bridge):
    """A function that sends PACKETS at a power of 0 dB, and says how many arrived whole."""
    tagger = blocks.stream_to_tagged_stream(1, 1, BYTES, "packet_length")
    payload = blocks.vector_source_b(
        np.random.default_rng(0).integers(256, size=PACKETS * BYTES).tolist()
    )
    burst = np.array(run(payload, [tagger, digital.ofdm_tx()], blocks.vector_sink_c()))
    # The silence at the end lets the receiver finish its last packet.
    burst = np.pad(burst / np.std(burst), 4000).astype(np.complex64)

    def exchange():
        sender.send(burst.tobytes())
        heard = blocks.vector_source_c(np.frombuffer(receiver.recv(), np.complex64))
        return len(run(heard, [digital.ofdm_rx()], blocks.vector_sink_b())) // BYTES

    with zmq.Context() as context:
        context.linger, context.sndtimeo, context.rcvtimeo = 0, 30_000, 30_000
        with context.socket(zmq.PUSH) as sender, context.socket(zmq.PULL) as receiver:
            sender.bind(f"tcp://127.0.0.1:{bridge.source}")
            receiver.connect(f"tcp://127.0.0.1:{bridge.sink}")
            yield exchange


def test_the_modem_loses_under_a_tenth_of_its_packets_at_20_db_above_the_noise(bridge, device):
    for attenuation_db in range(20, 90, 2):
        bridge.control.set(attenuation_db=attenuation_db)
        if device() < 0.9 * PACKETS:
            break
    fade_db = 10 * np.log10(np.sum(np.abs(bridge.control.response()["taps"]) ** 2))
    sensitivity_db = fade_db - (attenuation_db - 2) - NOISE_DB  # at the last step that worked
    print(f"sensitivity: {sensitivity_db:.1f} dB above the noise")
    assert 0 < sensitivity_db < 20  # below 0, the noise cannot have been on
