"""A hardware test, for pytest. GNU Radio's OFDM modem stands in for the device in `works`."""

import numpy as np
import pytest
import zmq
from gnuradio import blocks, digital, gr, uwbchan

LINK = {"samp_rate": 20e6, "model": "lab-fs", "update_rate": 0, "shadowing": False, "seed": 1}


def run(source, *chain):
    graph = gr.top_block()
    graph.connect(source, *chain)
    graph.run()
    return np.array(chain[-1].data())


def lowest(bridge, works, name, fails, holds):
    while holds - fails > 0.5:
        bridge.set(**{name: (middle := (fails + holds) / 2)})
        fails, holds = (fails, middle) if works() else (middle, holds)
    return holds


@pytest.fixture
def bench(tmp_path):
    data = blocks.vector_source_b(np.random.default_rng(0).integers(256, size=2000).tolist())
    packets = blocks.stream_to_tagged_stream(1, 1, 40, "packet_length")
    burst = np.pad(run(data, packets, digital.ofdm_tx(), blocks.vector_sink_c()), 4000)

    def works():  # if 45 of its 50 packets arrive
        sender.send(burst.astype(np.complex64))
        heard = blocks.vector_source_c(np.frombuffer(receiver.recv(), np.complex64))
        return run(heard, digital.ofdm_rx(), blocks.vector_sink_b()).size >= 45 * 40

    ends, context = [f"ipc://{tmp_path}/{name}" for name in ("in", "out")], zmq.Context.instance()
    with context.socket(zmq.PUSH) as sender, context.socket(zmq.PULL) as receiver:
        sender.bind(ends[0]), receiver.connect(ends[1]), receiver.set(zmq.RCVTIMEO, 30_000)
        with uwbchan.Bridge(*ends, noise_figure_db=7, **LINK) as bridge, bridge.lossless():
            yield bridge, works


def test_receiver(bench, record_property):
    bridge, works = bench
    record_property("seed", bridge.get()["seed"])
    record_property("sensitivity_dbm", level := lowest(*bench, "rx_level_dbm", -110, -50))
    bridge.set(rx_level_dbm=-50, interferer="noise", interferer_bandwidth=5e6)
    record_property("ci_db", ci_db := lowest(*bench, "ci_db", -20, 40))
    assert -94 < level < -70  # the noise is at -94 dBm
    assert 0 < ci_db < 30
    fade = [{"time_s": 0, "attenuation_db": 60}, {"time_s": 1e-3, "attenuation_db": 0}]
    bridge.set(interferer=None), bridge.load({"events": fade})
    assert [works(), works()] == [False, True]  # only the first burst meets the fade
