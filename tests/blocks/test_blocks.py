"""What users of other channel blocks have been bitten by, each in the real scheduler."""

import gc
import weakref

import numpy as np
import pmt
import pytest
import scipy.stats
from flowgraphs import in_new_python, run, tag, tags_of, wait_until
from gnuradio import blocks, gr, pdu, uwbchan
from gnuradio.uwbchan._blocks import gateway
from reference import FixedRays, assert_same, redrawn, signal, spectrum_of_taps

RATE = 499.2e6


@pytest.fixture(params=[False, True], ids=["cc", "ff"])
def real(request):
    return request.param


@pytest.fixture
def make(real, engine):
    def block(model="lab-us", samp_rate=RATE, **settings):
        kind = uwbchan.channel_ff if real else uwbchan.channel_cc
        return kind(model, samp_rate, engine=engine, **settings)

    return block


def impulse(size, at=0, real=False):
    return (np.arange(size) == at).astype(np.float32 if real else np.complex64)


def test_n_samples_in_give_n_out(make, real):
    for count in (1, make().taps(0).size - 1, 10007):
        assert len(run(make(), signal(count, real=real)).data()) == count


@pytest.mark.parametrize("rate", [1e6, 10e9])
def test_an_impulse_and_its_tag_arrive_together(make, real, rate):
    block = make("lab-fs", rate, center_freq=0 if real else None)
    sink = run(block, impulse(6000, 100, real), [tag(100, "burst")], chunk=50)
    assert tags_of(sink, "burst") == [(100 + block.delay, True)]
    assert_same(sink.data()[100 : 100 + block.taps(0).size], block.taps(0))
    block = make(FixedRays(), rate)
    assert np.argmax(np.abs(run(block, impulse(500, 100, real)).data())) == 100 + block.delay


@pytest.mark.parametrize("chunk", [1, 7, 4096])
def test_every_tag_arrives_once(make, real, chunk):
    offsets = [0, 0, 1, 6, 7, 8, 500, 1983]
    block = make(update_rate=RATE / 100)
    sink = run(
        block, signal(2000, real=real), [tag(n, "k", i) for i, n in enumerate(offsets)], chunk
    )
    assert sorted(tags_of(sink, "k")) == [(n + block.delay, i) for i, n in enumerate(offsets)]


@pytest.mark.parametrize("chunk", [1, 13, 1000, 10**7])
def test_any_chunking_equals_a_plain_convolution_across_redraws(make, real, chunk):
    block, x = make(update_rate=7e5), signal(5003, real=real)
    assert_same(run(block, x, chunk=chunk).data(), redrawn(x, block.taps, 7e5, RATE))


def test_a_ray_between_samples_keeps_its_gain_and_delay(make, real):
    block, band = make(FixedRays([3.5 / RATE], [0.7])), np.linspace(-0.4, 0.4, 161)
    actual = spectrum_of_taps(np.array(run(block, impulse(100, 0, real)).data()), block.delay, band)
    expected = 0.7 * np.exp(-2j * np.pi * (band + (0 if real else 4.5e9 / RATE)) * 3.5)
    assert np.abs(actual - expected).max() < 0.7e-3


def test_without_shadowing_the_mean_in_band_gain_is_one(make, real):
    block = make(shadowing=False, update_rate=RATE / 128)
    responses = np.reshape(run(block, np.tile(impulse(128, 0, real), 3000)).data(), (3000, 128))
    gain = np.abs(np.fft.fft(responses)[:, np.abs(np.fft.fftfreq(128)) <= 0.4]) ** 2
    assert gain.mean() == pytest.approx(1, abs=0.02)


def test_at_1_msps_the_gain_is_rayleigh_like_with_deep_fades(engine):
    block = uwbchan.channel_cc("lab-us", 1e6, shadowing=False, update_rate=2e4, engine=engine)
    power = np.abs(run(block, np.ones(400_000, np.complex64)).data()[49::50]) ** 2
    assert power.mean() == pytest.approx(1, abs=0.05)
    assert scipy.stats.kstest(power, "expon").statistic < 0.08
    assert 0.005 < np.mean(power < 0.01) < 0.015


def test_one_seed_agrees_and_neighbouring_seeds_are_uncorrelated(make, real):
    x = np.ones(200_000, np.float32 if real else np.complex64)
    settings = {"samp_rate": 1e6, "update_rate": 2e4, "shadowing": False, "noise_voltage": 1}
    one, same, other = (np.array(run(make(seed=s, **settings), x).data()) for s in (5, 5, 6))
    assert_same(one, same)
    for lag in (0, 1, 50):  # nor is one seed another's stream, a sample or a response on
        assert abs(np.corrcoef(one[lag:], other[: other.size - lag])[0, 1]) < 0.04
        assert abs(np.corrcoef(other[lag:], one[: one.size - lag])[0, 1]) < 0.04


def test_noise_has_its_power_gaussian_tails_and_no_period(make, real):
    count = 2**21
    y = np.array(run(make(noise_voltage=0.3), impulse(count, -1, real)).data())
    assert np.mean(np.abs(y) ** 2) == pytest.approx(0.09, rel=0.005)
    parts = y / 0.3 if real else np.concatenate([y.real, y.imag]) * np.sqrt(2) / 0.3
    for sigmas in (1, 2, 3, 4):
        expected = 2 * scipy.stats.norm.sf(sigmas) * parts.size
        assert abs(np.sum(np.abs(parts) > sigmas) - expected) < 4 * np.sqrt(expected)
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(y)) ** 2))
    assert correlation[1:].max() / correlation[0] < 7 / np.sqrt(count)
    # Draws at random from a pool would not correlate, but would repeat.
    assert np.unique(y).size > 0.95 * count
    assert real or abs(np.mean(y * y)) < 0.09 * 5 / np.sqrt(count)


def test_no_noise_adds_nothing(make, real):
    assert not np.any(run(make(noise_voltage=0), impulse(10_000, -1, real)).data())


@pytest.mark.parametrize("inside", ["top block", "hierarchical block"])
def test_a_block_that_nobody_keeps_does_not_crash(inside):
    printed = in_new_python(f"""
        import gc
        from gnuradio import blocks, gr, uwbchan
        def nested():
            ports = gr.io_signature(1, 1, 8)
            outer = gr.hier_block2("outer", ports, ports)
            outer.connect(outer, uwbchan.channel_cc("lab-us", 1e6), outer)
            return outer
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(
            blocks.vector_source_c([1] * 5000),
            uwbchan.channel_cc("lab-us", 1e6) if {inside == "top block"} else nested(),
            sink,
        )
        gc.collect()
        litter = [dict(a=bytes(n)) for n in range(2000)]
        graph.run()
        print(len(sink.data()))
    """)
    assert printed == "5000"


def test_a_block_is_freed_with_its_flowgraph():
    block = uwbchan.channel_cc("lab-us", 1e6)
    run(block, signal(100))
    watched = weakref.ref(block)
    del block
    wait_until(lambda: gc.collect() >= 0 and watched() is None, seconds=10)


def test_lock_and_unlock_keep_the_place_and_short_bursts_come_out_at_once(make, real):
    # Sent in bursts, because GNU Radio itself empties every buffer when it unlocks.
    block, x = make(update_rate=7e5), signal(4000, real=real)
    source = pdu.pdu_to_tagged_stream(gr.types.float_t if real else gr.types.complex_t, "len")
    graph, sink = gr.top_block(), blocks.vector_sink_f() if real else blocks.vector_sink_c()
    graph.connect(source, block, sink)
    graph.start()
    for start, end in ((0, 3), (3, 1000), (1000, 1001), (1001, 4000)):
        source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(x[start:end])))
        wait_until(lambda end=end: len(sink.data()) == end)
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()
    assert_same(sink.data(), redrawn(x, block.taps, 7e5, RATE))


def test_lock_and_unlock_at_full_speed_neither_hang_nor_rewind(engine):
    block, graph = uwbchan.channel_cc("lab-us", 20e6, engine=engine), gr.top_block()
    graph.connect(blocks.null_source(8), block, blocks.null_sink(8))
    graph.start()
    for _ in range(10):
        place = block.position
        graph.lock()
        graph.unlock()
        assert block.position >= place
        wait_until(lambda place=place: block.position > place + 600_000)
    graph.stop()
    graph.wait()


def test_a_restart_keeps_the_place_and_the_tags_on_their_way(make, real):
    block, x = make(update_rate=7e5), signal(3000, real=real)
    first, second = run(block, x[:1500], [tag(1495, "late")]), run(block, x[1500:])
    assert_same(first.data() + second.data(), redrawn(x, block.taps, 7e5, RATE))
    assert tags_of(first, "late") + tags_of(second, "late") == [(block.delay - 5, True)]


def test_stop_and_start_in_mid_stream_neither_hang_nor_rewind(engine):
    block = uwbchan.channel_cc("lab-us", 1e6, update_rate=1e3, engine=engine)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([1], True), blocks.throttle(8, 1e6), block, sink)
    for _ in range(4):
        place = block.position
        sink.reset()
        graph.start()
        wait_until(lambda: len(sink.data()) > 3000)
        graph.stop()
        graph.wait()
        y = sink.data()
        expected = uwbchan.Channel("lab-us", 1e6, update_rate=1e3).process(np.ones(place + len(y)))
        assert_same(y, expected[place:])
        assert not block._thread_states
    assert place > 9000


def test_an_unknown_gateway_gets_the_stock_path(monkeypatch):
    assert uwbchan.channel_cc("lab-us", RATE).fast
    stock = gr.sync_block.handle_general_work
    monkeypatch.setattr(gr.sync_block, "handle_general_work", lambda *given: stock(*given))
    assert not gateway.gateway_is_known()
    block, x = uwbchan.channel_cc("lab-us", RATE, update_rate=7e5), signal(3000)
    assert not block.fast
    assert_same(run(block, x).data(), redrawn(x, block.taps, 7e5, RATE))
    for chunk in (5, 1000):
        block = uwbchan.channel_cc("lab-us", RATE, align=True)
        y = run(block, x, [tag(2999, "tx_eob")], chunk).data()
        assert_same(y, np.convolve(x, block.taps(0))[16:3016])


def test_a_model_that_fails_later_ends_the_flowgraph_with_its_reason(caplog):
    class Tiring(FixedRays):
        left = 3

        def draw(self, rng):
            self.left -= 1
            return self.rays if self.left >= 0 else ([-1.0], [1.0])

    assert len(run(uwbchan.channel_cc(Tiring(), 1e3), signal(100_000)).data()) < 100_000
    assert "from 0 to max_delay" in caplog.text
