"""The network block with bursts=True, between GNU Radio's own blocks."""

import gc
from fractions import Fraction

import numpy as np
import pmt
import pytest
from flowgraphs import tag, tags_of, wait_until
from gnuradio import blocks, gr, pdu, uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._tagged import collector
from reference import LIGHT, assert_same, signal
from stock_radios import stamp

RATE = 998.4e6
NODES = {
    "a": {"position": [0, 0], "clock_ppm": 20},
    "b": {"position": [3, 4], "clock_ppm": -20, "antennas": 2},
    "c": {"position": [0, 9]},
}
ROOM = {"nodes": NODES, "noise_voltage": 0.01}


def through(inputs, chunk=777, room=ROOM):
    """Each port's bursts, with their times, as Tagged Stream to PDU cuts them."""
    block, graph = uwbchan.network_cc(room, RATE, bursts=True, settle_s=0), gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in block.ports]
    for port, sink in enumerate(sinks):
        x, tags = inputs.get(port, ([], []))
        graph.connect(blocks.vector_source_c(x, False, 1, tags), (block, port), sink)
    del block
    gc.collect()
    graph.run(chunk)
    return [
        [
            (time[0] + Fraction(time[1]), np.array(sink.data()[at : at + size]))
            for (at, size), (_, time) in zip(
                *(tags_of(sink, key) for key in ("packet_len", "rx_time")), strict=True
            )
        ]
        for sink in sinks
    ]


def assert_heard(bursts, sender, receiver, sent, row=None):
    network = uwbchan.Network(ROOM, RATE)
    assert len(bursts) == len(sent)
    for (time, samples), (at, x) in zip(bursts, sent, strict=True):
        heard = network.send(sender, x, at)[receiver]
        assert float(time) == pytest.approx(heard.time, rel=1e-15, abs=1e-15)
        assert_same(samples, heard.samples if row is None else heard.samples[row])


def test_bursts_in_any_of_a_usrps_forms_are_what_send_gives():
    x = signal(4, 3000)
    tags = [
        *(tag(0, "packet_len", 3000), tag(3000, "tx_sob"), tag(3000, "tx_time", stamp(2, 0.25))),
        *(tag(5999, "tx_eob"), tag(6000, "tx_sob"), tag(6000, "packet_len", 3000)),
        *(tag(8999, "tx_eob"), tag(9000, "tx_time", stamp(86_400, 0.125)), tag(11_999, "tx_eob")),
    ]
    heard = through({0: (x.ravel(), tags), 3: (np.zeros(9999), [])})
    sent = list(zip((0, 2.25, Fraction(9, 4) + 3000 / Fraction(RATE), 86_400.125), x, strict=True))
    assert heard[0] == []
    assert_heard(heard[2], "a", "b", sent, 1)
    assert_heard(heard[3], "a", "c", sent)


@pytest.mark.parametrize("antennas", [[1], [1, 2]])
def test_a_nodes_antennas_send_together_and_an_idle_one_is_silent(antennas):
    x = signal(2, 3000) * np.isin([[1], [2]], antennas)
    tags = [tag(0, "packet_len", 3000), tag(0, "tx_time", stamp(0, 0.5))]
    heard = through({port: (x[port - 1], tags) for port in antennas})
    assert_heard(heard[0], "b", "a", [(0.5, x)])


@pytest.mark.parametrize(
    ("bad", "line"),
    [
        ({"packet_len": 1000, "tx_time": stamp(0, 0.5)}, "a late burst: its tx_time is 0.5000"),
        ({"packet_len": 1000, "tx_time": "soon"}, "tx_time is 'soon': give a tuple"),
        ({"packet_len": 1000, "tx_time": stamp(1, np.nan)}, "give a tuple"),
        ({"packet_len": 1000, "tx_time": stamp(2**40, 0)}, "10000000 s, or set the clock_offset_s"),
        ({"packet_len": 1001}, "1000 samples and no end when the next began"),
        ({"packet_len": 2**40}, "its packet_len is no count from 1 to"),
        ({"tx_sob": True}, "no end within 999 samples"),
        ({}, "samples outside any burst"),
    ],
)
def test_a_bad_burst_gets_a_line_and_costs_only_itself(caplog, monkeypatch, bad, line):
    if "tx_sob" in bad:
        monkeypatch.setattr(collector, "MAX_BURST", 999)
    x, tags = signal(2000), [tag(500, *item) for item in bad.items()]
    for at, seconds in ((0, 1), (1500, 2)):
        tags += [tag(at, "packet_len", 500), tag(at, "tx_time", stamp(seconds, 0))]
    assert_heard(through({0: (x, tags)})[3], "a", "c", [(1, x[:500]), (2, x[1500:])])
    assert [line in record.message for record in caplog.records] == [True]


def test_a_burst_that_is_cut_off_gets_a_line(caplog):
    assert through({0: (signal(9), [tag(0, "tx_sob")])}) == [[]] * 4
    assert "9 samples and no end when the input stopped" in caplog.text


def two_radios(bursts):
    nodes = {"a": {"position": [0, 0], "clock_ppm": 20}, "b": {"position": [6, 0]}}
    room = {"model": "awgn", "center_freq": 6489.6e6, "nodes": nodes}
    graph, block = gr.top_block(), uwbchan.network_cc(room, RATE, bursts=bursts)
    senders, frames = [uwbchan.hrp_tx_c(RATE, gap_s=0) for _ in nodes], blocks.message_debug()
    for port, sender in enumerate(senders):
        graph.connect(sender, (block, port), receiver := uwbchan.hrp_rx_c(RATE))
        graph.msg_connect(receiver, "frames", frames, "store")

    def send(whole, fraction):
        facts = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), stamp(whole, fraction))
        senders[0]._post(pmt.intern("pdus"), pmt.cons(facts, pmt.init_u8vector(1, [7])))

    return graph, block, send, frames


def test_frames_keep_their_picoseconds_after_a_day_while_the_other_input_idles():
    graph, block, send, frames = two_radios(True)
    times = [(0, 0.001), (0, 0.002), (86_400, 0.123456789012345), (86_400, 0.2)]
    graph.start()
    for number, time in enumerate(times, 1):
        send(*time)
        wait_until(lambda number=number: frames.num_messages() == number)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    assert block.position == pytest.approx(86_400.2 / 1.00002 * RATE, abs=2e5)
    errors = []
    for number, (whole, fraction) in enumerate(times):
        seconds, rest = pmt.to_python(frames.get_message(number))[0]["rx_time"]
        leaves = (whole + Fraction(fraction) + Fraction(hrp.Config().rmarker)) / Fraction("1.00002")
        errors.append(float(seconds + Fraction(rest) - leaves) - 6 / LIGHT)
    assert np.abs(errors).max() < 10e-12


def test_in_lock_step_a_burst_logs_the_cure_once_though_nothing_moves(caplog):
    graph, _, send, _ = two_radios(False)
    graph.start()
    send(0, 0.1)
    send(0, 0.2)
    wait_until(lambda: "bursts=True" in caplog.text)
    graph.stop()
    graph.wait()
    assert caplog.text.count("bursts=True") == 1


def test_stock_pdu_blocks_fit_both_sides_and_commands_are_obeyed():
    room = {"model": "awgn", "center_freq": 0, "nodes": {"a": NODES["c"], "b": NODES["a"]}}
    graph, block = gr.top_block(), uwbchan.network_cc(room, 1e6, bursts=True)
    sender, heard = pdu.pdu_to_tagged_stream(gr.types.complex_t), blocks.message_debug()
    graph.connect(sender, block, blocks.null_sink(8))
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.complex_t), (block, 1))
    graph.connect((block, 1), cutter := pdu.tagged_stream_to_pdu(gr.types.complex_t))
    graph.msg_connect(cutter, "pdus", heard, "store")
    strobe = blocks.message_strobe(pmt.to_pmt({"gain_db": -20}), 10)
    graph.msg_connect(strobe, "strobe", block, "cmd")
    graph.start()
    wait_until(lambda: block.settings(["a", "b"])["gain_db"] == -20)
    sender.to_basic_block()._post(
        pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(99, [1] * 99))
    )
    wait_until(heard.num_messages)
    graph.stop()
    graph.wait()
    facts, samples = pmt.to_python(heard.get_message(0))
    assert "rx_time" in facts
    assert samples[60] == pytest.approx(0.1, 1e-3)


def test_the_receiver_times_frames_in_a_radios_endless_stream():
    frame = np.pad(hrp.transmit(hrp.with_fcs(b"x")), (1000, 30_000))
    tags = [tag(0, "rx_time", stamp(10**9, 0.75)), tag(frame.size + 10, "rx_time", stamp(5, 0))]
    graph, receiver, frames = gr.top_block(), uwbchan.hrp_rx_c(499.2e6), blocks.message_debug()
    graph.connect(blocks.vector_source_c(np.tile(frame, 2), False, 1, tags), receiver)
    graph.msg_connect(receiver, "frames", frames, "store")
    graph.run()
    times = [pmt.to_python(frames.get_message(n))[0]["rx_time"] for n in range(2)]
    marker = hrp.Config().rmarker
    assert [whole for whole, _ in times] == [10**9, 5]
    assert [rest for _, rest in times] == pytest.approx(
        [0.75 + marker + 1000 / 499.2e6, marker + 990 / 499.2e6], abs=2e-11
    )


def test_a_frame_whose_rmarker_is_on_a_whole_second_arrives():
    config, frame = hrp.Config(), hrp.transmit(hrp.with_fcs(b"tick"), None, RATE)
    tags = []
    for second in range(5):
        tags += [
            tag(second * frame.size, "packet_len", frame.size),
            tag(second * frame.size, "tx_time", stamp(second, 1 - config.rmarker)),
        ]
    heard = through({3: (np.tile(frame, 5), tags)}, 50_000)[0]
    frames = [found for _, samples in heard for found in hrp.receive(samples, RATE)]
    assert [found.fcs_ok for found in frames] == [True] * 5
