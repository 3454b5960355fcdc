"""Timed bursts under the conditions that a protocol's author tests for."""

import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import tag, tags_of, wait_until
from gnuradio import blocks, gr, pdu, uwbchan
from gnuradio.uwbchan._blocks import outbox
from reference import assert_same, signal
from stock_radios import COUNTS_OF_THE_PROTOCOL, RATE, ROOM, StockRadio, play_a_protocol, stamp

X = np.ones(200)
GNU_RADIOS_EXAMPLES = Path(gr.prefix()) / "share/gnuradio/examples"


@pytest.fixture
def running():
    """Starts a network block with a stock radio on each port."""
    graph = gr.top_block()

    def start(room=ROOM, rate=RATE, **keywords):
        block = uwbchan.network_cc(room, rate, bursts=True, **keywords)
        radios = [StockRadio(keywords.get("packet_key", "packet_len")) for _ in block.ports]
        for port, radio in enumerate(radios):
            graph.connect(radio.sender, (block, port), radio.sink)
        graph.start()
        return block, *radios

    yield start
    graph.stop()
    graph.wait()


def test_a_collision_a_capture_and_a_late_reply(running, caplog):
    block, *radios = running(settle_s=0.5)
    play_a_protocol(*radios, lambda: wait_until(lambda: caplog.text))
    assert block.counters()["nodes"] == COUNTS_OF_THE_PROTOCOL
    assert ["dropped a late burst" in line for line in caplog.messages] == [True]


def test_a_reply_goes_before_a_later_burst_that_was_handed_over_first(running):
    _, anchor, one, two = running(settle_s=0.5)
    two.send(X, 30.0)
    anchor.send(X, 1.0)
    one.send(X, one.heard(1)[0][0] + 0.001)
    assert [round(time, 3) for time, _ in anchor.heard(2)] == [1.001, 30.0]


def test_a_sum_is_what_send_all_gives_and_untimed_bursts_stay_apart():
    room = {**ROOM, "model": "lab-us", "center_freq": 4.5e9, "noise_voltage": 0.1}
    graph, block = gr.top_block(), uwbchan.network_cc(room, RATE, bursts=True, settle_s=60)
    x, sinks = signal(3, 900), [blocks.vector_sink_c() for _ in range(3)]
    lengths = [tag(first, "packet_len", 300) for first in (0, 300, 600)]
    for port, at in enumerate((0, 0.001, 0.0010002)):
        tags = [tag(0, "packet_len", 900), tag(0, "tx_time", stamp(0, at))] if at else lengths
        graph.connect(blocks.vector_source_c(x[port], False, 1, tags), (block, port), sinks[port])
    graph.run()
    bursts = [("one", x[1], 0.001), ("two", x[2], 0.0010002)]
    assert_same(sinks[0].data(), uwbchan.Network(room, RATE).send_all(bursts)["anchor"].samples)
    assert len(tags_of(sinks[1], "packet_len")) == 4


def test_without_settling_bursts_go_alone_but_are_counted(running, caplog):
    block, anchor, one, two = running(rate=1e6, settle_s=0)
    sent = [(one, 5.0), (two, 5.0), (one, 6.0), (two, 6.0), (one, 9.0), (two, 7.0), (two, 8.0)]
    for count, (radio, at) in enumerate(sent, 1):
        radio.send(X, at)
        anchor.heard(count)
    counts = block.counters()["nodes"]
    assert [list(counts[name].values()) for name in ("one", "two")] == [[2, 0], [2, 2]]
    assert not caplog.messages


def test_by_default_a_late_burst_is_heard_and_counted(running, caplog):
    block, anchor, one, two = running(rate=1e6)
    for count, (radio, at) in enumerate([(one, 9.0), (two, 7.0), (two, 8.0)], 1):
        radio.send(X, at)
        anchor.heard(count)
    assert [round(time) for time, _ in anchor.heard(3)] == [9, 7, 8]
    assert block.counters()["nodes"]["two"]["late_bursts"] == 2
    assert ["give settle_s" in line for line in caplog.messages] == [True]


def test_by_default_a_sender_that_never_pauses_is_heard_meanwhile(running):
    _, anchor, one, _ = running(rate=1e6)
    for at in range(3000):
        one.send(X, float(at))
        time.sleep(0.01)
        if anchor.sink.data():
            return
    raise AssertionError("nothing was heard")


@pytest.mark.parametrize("timed", [True, False])
def test_by_default_eight_tags_collide_as_their_times_say(timed):
    nodes = {f"n{n}": {"position": [n, 0]} for n in range(9)}
    block, graph = uwbchan.network_cc({"nodes": nodes}, 1e6, bursts=True), gr.top_block()
    rng, sinks = np.random.default_rng(1), [blocks.vector_sink_c() for _ in nodes]
    starts = [1000 * np.sort(rng.choice(130, 25, replace=False)) + 7 * n for n in range(8)]
    for port, row in enumerate([*starts, []]):
        tags = [tag(200 * n, "packet_len", 200) for n in range(len(row))]
        tags += [tag(200 * n, "tx_time", stamp(0, at / 1e6)) for n, at in enumerate(row) if timed]
        source = blocks.vector_source_c(np.ones(200 * len(row)), False, 1, tags)
        graph.connect(source, (block, port), sinks[port])
    graph.run()
    every = np.concatenate(starts)
    collided = sum(np.sum(np.abs(every - at) < 200) > 1 for at in every) * timed
    counts = block.counters()["nodes"].values()
    assert sum(node["collisions"] for node in counts) == collided
    assert sum(node["late_bursts"] for node in counts) == 0
    assert (collided > 50) == timed
    heard = len(tags_of(sinks[8], "packet_len"))
    assert heard == (np.unique(every // 1000).size if timed else every.size)


def test_a_change_holds_for_every_later_burst_whatever_its_time(running):
    events = [{"time_s": 10, "gain_db": -6}]
    block, anchor, one, two = running({**ROOM, "events": events}, 1e6, center_freq=0)
    one.send(X, 30.0)
    anchor.heard(1)
    block.configure(gain_db=-40, ramp_s=2)
    block.configure(node="two", position=[600, 0])
    for at in (1.0, 20.0):
        two.send(X, at)
    (_, first), *later = anchor.heard(3)
    assert abs(first[100]) == pytest.approx(10 ** (-6 / 20), rel=1e-3)
    for (time_heard, samples), at in zip(later, (1, 20), strict=True):
        assert abs(samples[100]) == pytest.approx(0.01, rel=1e-3)
        assert time_heard == pytest.approx(at * (1 + 7e-6) + 2e-6 - 16e-6, abs=1e-6)


def test_another_length_tag_and_gps_times_are_carried(running):
    epoch = 1_450_000_000
    nodes = {name: {"position": [n, 0], "clock_offset_s": epoch} for n, name in enumerate("ab")}
    _, a, b = running({"nodes": nodes}, 1e6, packet_key="burst_len")
    a.send(X, epoch + 2.5)
    assert b.heard(1)[0][0] == pytest.approx(epoch + 2.5, abs=1e-4)


@pytest.mark.parametrize("keyword", [{"settle_s": 0.05}, {"packet_key": "length"}])
def test_what_is_for_bursts_is_refused_in_lock_step(keyword):
    with pytest.raises(ValueError, match="give bursts=True"):
        uwbchan.network_cc(ROOM, RATE, **keyword)


@pytest.mark.parametrize("kind", ["network", "channel"])
def test_gnu_radios_packet_tx_has_its_time_on_header_and_payload(folder, monkeypatch, caplog, kind):
    monkeypatch.setenv("GRC_HIER_PATH", str(folder))
    monkeypatch.setenv("HOME", str(folder))
    source = GNU_RADIOS_EXAMPLES / "digital/packet/packet_tx.grc"
    compiler = [sys.executable, Path(gr.prefix()) / "bin/grcc", "-o", folder, source]
    subprocess.run(compiler, check=True, capture_output=True)
    monkeypatch.syspath_prepend(next(folder.rglob("packet_tx.py")).parent)
    from gnuradio import digital, fec, filter
    from packet_tx import packet_tx

    sender = packet_tx(
        hdr_enc=fec.dummy_encoder_make(8000),
        pld_enc=fec.dummy_encoder_make(8000),
        hdr_format=digital.header_format_counter(digital.packet_utils.default_access_code, 3, 1),
        psf_taps=filter.firdes.root_raised_cosine(32, 32, 1.0, 0.35, 11 * 2 * 32),
    )
    graph, radio, sent = gr.top_block(), StockRadio(), blocks.vector_sink_c()
    if kind == "network":
        nodes = {name: {"position": [n, 0]} for n, name in enumerate("ab")}
        block = uwbchan.network_cc({"nodes": nodes}, 1e6, bursts=True)
        graph.connect(sender, block, blocks.null_sink(8))
        graph.connect(radio.sender, (block, 1), radio.sink)
    else:
        graph.connect(sender, uwbchan.channel_cc("lab-us", 1e6, align=True), radio.sink)
    graph.connect(sender, sent)
    graph.msg_connect(relay := pdu.pdu_set(pmt.intern("n"), pmt.PMT_T), "pdus", sender, "in")
    graph.start()
    for second in range(6):  # its filter keeps the end of a burst until the next one comes
        facts = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), stamp(second, 0.5))
        relay._post(pmt.intern("pdus"), pmt.cons(facts, pmt.init_u8vector(20, [second] * 20)))
    wait_until(lambda: len(tags_of(radio.sink, "packet_len")) >= 5)
    wait_until(lambda: len(tags_of(sent, "tx_time")) == 12)
    lines = list(caplog.messages)
    graph.stop()
    graph.wait()
    assert ["a filter's lead-in" in line for line in lines] == [True] * (kind == "network")


@pytest.mark.parametrize("kind", ["network", "channel", "frames"])
def test_a_burst_that_is_written_during_a_lock_is_not_lost(monkeypatch, kind):
    """The block is held in its work until the flowgraph is locked, as a busy machine may do."""
    graph, a, b = gr.top_block(), StockRadio(), StockRadio()
    if kind == "network":
        nodes = {name: {"position": [n, 0]} for n, name in enumerate("ab")}
        block = uwbchan.network_cc({"nodes": nodes}, 1e6, bursts=True)
        graph.connect(a.sender, block, a.sink)
        graph.connect(b.sender, (block, 1), b.sink)
    elif kind == "channel":
        graph.connect(a.sender, uwbchan.channel_cc("lab-us", 1e6, align=True), b.sink)
    else:
        graph.connect(block := uwbchan.hrp_tx_c(RATE, gap_s=0), b.sink)
    is_writing, is_locked, write = threading.Event(), threading.Event(), outbox.Outbox.write

    def held_write(*arguments):
        is_writing.set()
        is_locked.wait()
        return write(*arguments)

    def send():
        if kind == "frames":
            block._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [7])))
        else:
            a.send(X)

    graph.start()
    send()
    wait_until(b.sink.data)
    wait_until(lambda: len(b.sink.data()) == tags_of(b.sink, "packet_len")[0][1])
    length = len(b.sink.data())
    monkeypatch.setattr(outbox.Outbox, "write", held_write)
    send()
    assert is_writing.wait(60)
    graph.lock()
    time.sleep(0.2)  # in which the sink stops. If it takes longer, it has no more to read.
    is_locked.set()
    graph.unlock()
    wait_until(lambda: len(b.sink.data()) >= 2 * length)
    graph.stop()
    graph.wait()
    assert (len(b.sink.data()), len(tags_of(b.sink, "packet_len"))) == (2 * length, 2)
