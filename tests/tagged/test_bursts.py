"""Bursts, with GNU Radio's own blocks after ours."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from flowgraphs import run, tag, tags_of, wait_until
from gnuradio import blocks, digital, gr, pdu, uwbchan
from hypothesis import given
from hypothesis import strategies as st
from reference import FixedRays, assert_same, signal

RATE = 499.2e6


def own_convolution(burst, taps, delay=16):
    return np.convolve(burst, taps)[delay : delay + len(burst)]


def marked(lengths, how="packet_len"):
    starts = np.cumsum([0, *lengths]).tolist()
    if how == "tx_eob":
        return [tag(n, "tx_sob") for n in starts[:-1]] + [tag(n - 1, how) for n in starts[1:]]
    return [tag(start, how, length) for start, length in zip(starts, lengths, strict=False)]


def stamp(offset, seconds, fraction):
    return tag(offset, "tx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.to_pmt(fraction)))


@pytest.mark.parametrize("packet_key", ["", "packet_len"])
def test_packets_become_pdus_again(packet_key):
    lengths, x = [200, 1, 16, 17, 766], signal(1000)
    block = uwbchan.channel_cc("lab-us", RATE, align=True, packet_key=packet_key)
    graph, store = gr.top_block(), blocks.message_debug()
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    graph.connect(blocks.vector_source_c(x, False, 1, marked(lengths)), block, to_pdu)
    graph.msg_connect(to_pdu, "pdus", store, "store")
    graph.start()
    wait_until(lambda: store.num_messages() == 5)
    graph.stop()
    graph.wait()
    for k, burst in enumerate(np.split(x, np.cumsum(lengths)[:-1])):
        taps = block.taps(k + 1 if packet_key else 0)
        assert_same(pmt.to_python(pmt.cdr(store.get_message(k))), own_convolution(burst, taps))


@given(
    st.lists(st.integers(1, 40) | st.integers(1, 700), min_size=1, max_size=6),
    st.sampled_from(["packet_len", "tx_eob"]),
    st.sampled_from([1, 7, 33, 10**6]),
    st.sampled_from(["native", "numpy"]),
)
def test_each_burst_is_its_own_convolution_at_its_own_time(lengths, how, chunk, engine):
    settings = {"update_rate": RATE / 300, "noise_voltage": 0.1, "distance": 4, "engine": engine}
    x, tags = signal(sum(lengths)), [*marked(lengths, how), tag(sum(lengths) - 1, "last")]
    sink = run(uwbchan.channel_cc("lab-us", RATE, **settings), x, tags, chunk)
    channel, expected = uwbchan.Channel("lab-us", RATE, **settings), []
    noise = channel.process(np.zeros(x.size + 16))[16:]
    for start, length in zip(np.cumsum([0, *lengths]), lengths, strict=False):
        burst = slice(start, start + length)
        expected.append(own_convolution(x[burst], channel.taps((start + 16) // 300)) + noise[burst])
    assert_same(sink.data(), np.concatenate(expected))
    kept = [(own.offset, str(own.key)) for own in sink.tags() if str(own.key) != "uwb_cir"]
    assert sorted(kept) == sorted((own.offset, str(own.key)) for own in tags)


def test_a_lone_burst_comes_out_at_once_and_nothing_follows():
    block, x = uwbchan.channel_cc("lab-us", 1e6, align=True), signal(200)
    source = pdu.pdu_to_stream_c(pdu.EARLY_BURST_APPEND, 8)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, block, sink)
    graph.start()
    for count in (200, 400):
        source._post(pmt.intern("pdus"), pmt.cons(pmt.make_dict(), pmt.to_pmt(x)))
        wait_until(lambda count=count: len(sink.data()) >= count)
    graph.stop()
    graph.wait()
    assert_same(sink.data(), np.tile(own_convolution(x, block.taps(0)), 2))
    assert [offset for offset, _ in tags_of(sink, "tx_eob")] == [199, 399]


def test_bursts_between_arrays():
    block, x = uwbchan.mimo_channel_cc("lab-us", RATE, 2, 3, align=True), signal(2, 305)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
    for port in range(2):
        graph.connect(blocks.vector_source_c(x[port], False, 1, marked([300, 5])), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    for taps, sink in zip(block.taps(0), sinks, strict=True):
        bursts = [sum(map(own_convolution, part, taps)) for part in np.split(x, [300], axis=1)]
        assert_same(sink.data(), np.concatenate(bursts))
        assert tags_of(sink, "packet_len") == [(0, 300), (300, 5)]


def test_samples_between_bursts_and_a_burst_cut_short_stand_alone():
    block, x = uwbchan.channel_ff("lab-us", RATE, align=True), signal(400, real=True)
    tags = [tag(50, "packet_len", 100), tag(200, "packet_len", 150), tag(250, "packet_len", 150)]
    expected = [own_convolution(part, block.taps(0)) for part in np.split(x, [50, 150, 200, 250])]
    assert_same(run(block, x, tags).data(), np.concatenate(expected))


@pytest.mark.parametrize("count", [3, 16, 100_003])
def test_an_untagged_stream_comes_out_to_its_last_sample(count):
    block, x = uwbchan.channel_cc("lab-us", RATE, align=True), signal(count)
    sink = run(block, x, [tag(count - 1, "last")])
    assert_same(sink.data(), own_convolution(x, block.taps(0)))
    assert tags_of(sink, "last") == [(count - 1, True)]


def test_bursts_100_ms_apart_see_fades_100_ms_apart():
    x, settings = signal(3, 200), {"dynamics": "walk", "noise_voltage": 0.01}
    times = [stamp(0, 1_700_000_000, 0.95), stamp(200, 1_700_000_001, 0.05)]
    tags = [*marked([200] * 3, "tx_eob"), *times, stamp(400, 1_700_000_001, 0.15)]
    y = run(uwbchan.channel_cc("lab-us", 1e6, align=True, **settings), x.ravel(), tags).data()
    whole = np.pad(x, ((0, 0), (0, 100_000 - 200))).ravel()
    expected = uwbchan.Channel("lab-us", 1e6, **settings).process(whole).reshape(3, -1)[:, 16:216]
    assert_same(y, expected.ravel())


@pytest.mark.parametrize("models", [("lab-fs", "ieee3a-cm1"), ("ieee3a-cm1", "lab-fs")])
def test_a_change_of_delay_leaves_the_signal_in_place(models, command):
    x = signal(6000) * (np.arange(6000) % 3000 == 500)
    before, after = (uwbchan.Channel(model, 6e9) for model in models)
    assert abs(before.delay - after.delay) == 23
    parts = (own_convolution(x, own.taps(0), own.delay) for own in (before, after))
    expected = np.where(np.arange(6000) < 3000, *parts)
    block = uwbchan.channel_cc(models[0], 6e9, align=True)
    sink = run(block, x, [tag(3000, "uwb_cmd", {"model": models[1]}), tag(3500, "pulse")], 100)
    assert_same(sink.data(), expected, 1e-4)
    assert tags_of(sink, "pulse") == [(3500, True)]
    assert tags_of(sink, "uwb_cir") == [(0, 0), (3000, 0)]

    x.tofile("in.cf32")
    Path("s.yaml").write_text(f"version: 1\nevents: [{{time_s: 5e-7, model: {models[1]}}}]")
    command(f"apply in.cf32 out.cf32 --samp-rate 6G --model {models[0]} --scenario s.yaml --align")
    assert_same(np.fromfile("out.cf32", np.complex64), expected, 1e-4)


@pytest.mark.parametrize("chunk", [7, 10**6])
@pytest.mark.parametrize("key", ["packet_len", "packet_length", "length"])
def test_a_stream_is_aligned_from_its_first_burst_on(key, chunk, caplog):
    block, x = uwbchan.channel_cc("lab-us", RATE), signal(400)
    sink = run(block, x, [tag(5, "other"), tag(300, key, 100)], chunk)
    before, burst = np.convolve(x, block.taps(0))[:300], own_convolution(x[300:], block.taps(0))
    assert_same(sink.data(), np.append(before, burst))
    assert (tags_of(sink, "other"), tags_of(sink, key)) == ([(21, True)], [(300, 100)])
    assert not caplog.text


@pytest.mark.parametrize(("coherence_time", "until"), [(None, 600), (0.2, 300), (0, 600)])
def test_a_redraw_waits_for_the_coherence_time_at_most_in_a_block_and_a_room(coherence_time, until):
    settings = {"update_rate": 10, "coherence_time": coherence_time, "samp_rate": 1000}
    sink = run(uwbchan.channel_cc("lab-us", **settings), np.ones(900, "F"), marked([900]))
    nodes = {"a": {"position": [0, 0]}, "b": {"position": [3, 0]}}
    heard = uwbchan.Network({"nodes": nodes}, model="lab-us", **settings).send("a", np.ones(900))
    for y in (np.pad(sink.data(), (16, 0)), heard["b"].samples):
        jumps = np.flatnonzero(np.abs(np.diff(y[50:850])) > 1e-4) + 51
        assert jumps.tolist() == list(range(until, 850, 100))


def test_bursts_a_second_apart_meet_the_responses_of_their_times():
    block, x = uwbchan.channel_cc("lab-us", RATE), signal(3, 100)
    tags = [*marked([100] * 3), *(stamp(100 * n, 50 + n, 0.0) for n in range(3))]
    wanted = [own_convolution(burst, block.taps(39 * n)) for n, burst in enumerate(x)]
    assert_same(run(block, x.ravel(), tags).data(), np.concatenate(wanted))


def test_a_gap_in_rx_time_moves_the_channel_on():
    block = uwbchan.channel_cc("lab-us", 1e6)
    times = [tag(500 * n, "rx_time", stamp(0, 7 + n, 0.0).value) for n in range(2)]
    assert tags_of(run(block, signal(900), times), "uwb_cir") == [(0, 0), (500, 39)]


@pytest.mark.parametrize("rate", [32e3, 1e6])
def test_no_packet_of_gnu_radios_ofdm_modem_meets_a_redraw(rate):
    """A packet may still meet a deep fade, which 70 dB leaves room for."""
    sent = np.random.default_rng(0).integers(256, size=200 * 96).tolist()
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(sent),
        blocks.stream_to_tagged_stream(1, 1, 96, "packet_length"),
        digital.ofdm_tx(),
        digital.burst_shaper_cc([], 0, 400, False, "packet_length"),
        uwbchan.channel_cc("lab-us", rate, snr_db=70, signal_power=50, seed=1),
        blocks.tag_gate(8),
        digital.ofdm_rx(),
        sink,
    )
    graph.run()
    assert len(sink.data()) >= 199 * 96  # the receiver may keep the last
    assert list(sink.data()) == sent[: len(sink.data())]


@pytest.mark.parametrize(
    ("amplitude", "duty", "stated", "warning"),
    [(0.05, 1, 1, "26 dB lower"), (50, 25, 1, "20 dB higher"), (1, 50, 1, ""), (0.05, 1, 3e-3, "")],
)
def test_an_input_far_from_signal_power_gets_one_warning(amplitude, duty, stated, warning, caplog):
    x = amplitude * (np.arange(50_000) % duty == 7 % duty).astype(np.complex64)
    run(uwbchan.channel_cc(FixedRays(), 1e6, snr_db=30, signal_power=stated), x, chunk=4000)
    assert caplog.text.count("set signal_power") == bool(warning)
    assert warning in caplog.text
