"""The frame blocks, in the scheduler and among stock blocks."""

import numpy as np
import pmt
import pytest
from flowgraphs import tags_of, wait_until
from gnuradio import blocks, channels, gr, pdu, uwbchan
from gnuradio.uwbchan import hrp
from radios import CHIP_RATE, noisy, psdu_of


def pdu_of(data, **facts):
    return pmt.cons(pmt.to_pmt(facts), pmt.init_u8vector(len(data), list(data)))


def stored(debug):
    return [pmt.to_python(debug.get_message(n)) for n in range(debug.num_messages())]


def keeping(graph, block, port):
    graph.msg_connect(block, port, debug := blocks.message_debug(), "store")
    return debug


@pytest.mark.parametrize("chunk", [777, 10_000_000])
def test_any_chunking_gives_the_frames_of_receive_up_to_the_last_sample(chunk):
    x = noisy(np.concatenate([hrp.transmit(psdu_of(20, n)) for n in range(4)]), 1.0)
    graph, receiver = gr.top_block(), uwbchan.hrp_rx_c(CHIP_RATE)
    graph.connect(blocks.vector_source_c(x), receiver)
    frames, responses = (keeping(graph, receiver, port) for port in ("frames", "cir"))
    graph.run(chunk)
    expected = hrp.receive(x, CHIP_RATE)
    assert [bytes(data) for _, data in stored(frames)] == [psdu_of(20, n) for n in range(4)]
    assert [facts["arrival"] for facts, _ in stored(frames)] == [f.arrival for f in expected]
    assert np.array_equal([taps for _, taps in stored(responses)], [f.cir for f in expected])


def test_the_blocks_follow_a_counter_on_a_radio_that_is_tuned_aside():
    config, rate = hrp.Config(sts=1, sts_advance=True), 2 * CHIP_RATE
    graph, sender = gr.top_block(), uwbchan.hrp_tx_c(rate, config)
    tuning = blocks.rotator_cc(-2 * np.pi * (6.5e9 - config.center_freq) / rate)
    counting = uwbchan.hrp_rx_c(rate, config, center_freq=6.5e9)
    fixed = uwbchan.hrp_rx_c(rate, hrp.Config(sts=1), center_freq=6.5e9)
    graph.connect(sender, tuning, counting)
    graph.connect(tuning, fixed)
    kept = [keeping(graph, receiver, "frames") for receiver in (counting, fixed)]
    graph.start()
    for _ in range(3):
        sender._post(pmt.intern("pdus"), pdu_of(b"poll"))
    wait_until(lambda: all(own.num_messages() == 3 for own in kept))
    graph.stop()
    graph.wait()
    matches = [[facts["sts_ok"] for facts, _ in stored(own)] for own in kept]
    assert matches == [[True, True, True], [True, False, False]]
    assert max(abs(facts["clock_ppm"]) for facts, _ in stored(kept[0])) < 0.1


def test_each_pdu_is_a_tagged_burst_that_a_stock_block_takes(caplog):
    graph, sender, sink = (
        gr.top_block(),
        uwbchan.hrp_tx_c(CHIP_RATE, gap_s=0),
        blocks.vector_sink_c(),
    )
    sender.set_min_output_buffer(0, 2**18)
    graph.connect(sender, packets := pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len"))
    graph.connect(sender, sink)
    bursts = keeping(graph, packets, "pdus")
    graph.start()
    for message in (
        pmt.intern("text"),
        pdu_of(bytes(200)),
        pdu_of(b"one"),
        pdu_of(b"2", tx_time=(1, 0.5)),
    ):
        sender._post(pmt.intern("pdus"), message)
    expected = [hrp.transmit(hrp.with_fcs(data)) for data in (b"one", b"2")]
    ends = np.cumsum([x.size for x in expected])
    wait_until(lambda: bursts.num_messages() == 2 and len(sink.data()) == ends[1])
    graph.stop()
    graph.wait()
    assert all(np.array_equal(x, own) for (_, x), own in zip(stored(bursts), expected, strict=True))
    assert [offset for offset, _ in tags_of(sink, "tx_eob")] == list(ends - 1)
    assert tags_of(sink, "tx_time") == [(ends[0], (1, 0.5))]
    assert "send a PDU of bytes" in caplog.text
    assert "202 bytes with its FCS: give 127 at most" in caplog.text


@pytest.mark.parametrize("stock", [True, False])
def test_each_frame_arrives_with_nothing_after_it(stock):
    config, rate = hrp.Config(channel=3, sts=1), 2 * CHIP_RATE
    graph, sender, receiver = (
        gr.top_block(),
        uwbchan.hrp_tx_c(rate, config),
        uwbchan.hrp_rx_c(rate, config),
    )
    channel = (
        channels.channel_model(0.3, 1e-4, 1 + 20e-6, [0.5j, 0, 0, 1, -0.4])
        if stock
        else uwbchan.channel_cc(
            "lab-us", rate, align=True, packet_key="packet_len", noise_voltage=0.1
        )
    )
    graph.connect(sender, channel, receiver)
    frames = keeping(graph, receiver, "frames")
    graph.start()
    for count in (1, 2, 3):
        sender._post(pmt.intern("pdus"), pdu_of([count] * 9))
        wait_until(lambda count=count: frames.num_messages() == count)
    graph.stop()
    graph.wait()
    assert [(facts["fcs_ok"], facts["sts_ok"], data[0]) for facts, data in stored(frames)] == [
        (True, True, count) for count in (1, 2, 3)
    ]


def test_a_finite_flowgraph_delivers_every_frame_and_ends():
    graph, receiver = gr.top_block(), uwbchan.hrp_rx_c(CHIP_RATE)
    packets = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    tagger = blocks.stream_to_tagged_stream(1, 1, 10, "packet_len")
    graph.connect(blocks.vector_source_b(list(range(200))), tagger, packets)
    graph.msg_connect(packets, "pdus", sender := uwbchan.hrp_tx_c(CHIP_RATE), "pdus")
    graph.connect(sender, uwbchan.channel_cc("lab-fs", CHIP_RATE, align=True), receiver)
    frames = keeping(graph, receiver, "frames")
    graph.run()
    assert b"".join(bytes(data[:-2]) for _, data in stored(frames)) == bytes(range(200))
