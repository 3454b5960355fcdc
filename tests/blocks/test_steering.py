import itertools
import threading

import numpy as np
import pmt
import pytest
from flowgraphs import run, tag, tags_of, wait_until, wire
from gnuradio import blocks, uwbchan
from gnuradio.uwbchan._blocks import channel as block_module
from reference import LIGHT, FixedRays, assert_same, convolve, delay_figures, signal

CMD = pmt.intern("cmd")
BAD_COMMANDS = [
    pmt.to_pmt({"gain_db": 6, "model": "nowhere"}),
    pmt.to_pmt({"gain_db": 6, "gian": 1}),
    pmt.to_pmt({"gain_db": float("nan")}),
    pmt.to_pmt({"gain_db": 1j}),
    pmt.to_pmt({"gain_db": [1, 2]}),
    pmt.to_pmt({"engine": "numpy"}),
    pmt.to_pmt({"redraw": True, "seed": -7}),
    pmt.to_pmt({"snr_db": 3, "noise_voltage": 1}),
    pmt.from_long(3),
    pmt.intern("hello"),
    pmt.cons(pmt.from_long(1), pmt.from_long(2)),
    pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(4, 0)),
]


@pytest.mark.parametrize(
    ("message", "expected", "k"),
    [
        (pmt.to_pmt({"model": "haa-fs", "seed": 3}), {"model": "haa-fs", "seed": 3}, 0),
        (pmt.cons(pmt.intern("center_freq"), pmt.intern("4G")), {"center_freq": 4e9}, 0),
        (pmt.cons(pmt.intern("shadowing"), pmt.PMT_F), {"shadowing": False}, 0),
        (pmt.cons(pmt.intern("redraw"), pmt.PMT_NIL), {}, 1),
        (pmt.intern("redraw"), {}, 1),
    ],
)
def test_a_message_changes_the_channel(message, expected, k):
    block, x = uwbchan.channel_cc("lab-us", 499.2e6), signal(1000)
    block._post(CMD, message)
    taps = uwbchan.Channel(**{"model": "lab-us", "samp_rate": 499.2e6, **expected}).taps(k)
    assert_same(run(block, x).data(), np.convolve(x, taps)[:1000])


def test_bad_messages_and_tags_are_logged_and_change_nothing(caplog):
    block, x = uwbchan.channel_cc("lab-us", 499.2e6), signal(1000)
    for message in BAD_COMMANDS:
        block._post(CMD, message)
    sink = run(block, x, [tag(10 * n, "uwb_cmd", bad) for n, bad in enumerate(BAD_COMMANDS)])
    assert_same(sink.data(), uwbchan.Channel("lab-us", 499.2e6).process(x))
    assert caplog.text.count("ignored a command") == 2 * len(BAD_COMMANDS)


@pytest.mark.parametrize("chunk", [17, 10**6])
def test_a_tag_changes_the_channel_at_its_sample(chunk):
    block, x = uwbchan.channel_cc("lab-us", 499.2e6), signal(1500)
    tags = [tag(333, "uwb_cmd", {"gain_db": 20}), tag(777, "uwb_cmd", {"model": "haa-us"})]
    lab, hall = (uwbchan.Channel(model, 499.2e6).taps(0) for model in ("lab-us", "haa-us"))
    expected = convolve(x, lambda n: lab if n < 333 else 10 * lab if n < 777 else 10 * hall)
    assert_same(run(block, x, tags, chunk).data(), expected)


def test_in_packet_mode_each_packet_sees_one_channel():
    block = uwbchan.channel_cc("lab-us", 1e6, update_rate=1e4, packet_key="packet")
    x, starts = signal(3000), np.array([0, 700, 705, 2000])
    sink = run(block, x, [tag(int(n), "packet") for n in starts] + [tag(900, "other")], 64)
    edges = starts + block.delay
    assert [offset for offset, _ in tags_of(sink, "packet")] == list(edges)
    assert tags_of(sink, "uwb_cir") == list(zip([0, *edges], range(5), strict=True))
    taps = [block.taps(k) for k in range(5)]
    assert_same(sink.data(), convolve(x, lambda n: taps[np.sum(n >= edges)]))


def test_each_redraw_is_tagged_and_published():
    settings = {"update_rate": 7e5, "distance": 6, "path_loss": True, "gain_db": 10}
    block, store = uwbchan.channel_cc("can-us", 499.2e6, **settings), blocks.message_debug()
    graph, sink = wire(block, signal(3000))
    graph.msg_connect(block, "cir", store, "store")
    graph.start()
    wait_until(lambda: store.num_messages() == 5 and len(sink.data()) == 3000)
    graph.stop()
    graph.wait()
    starts = [-(-k * 4992 // 7) for k in range(5)]
    assert tags_of(sink, "uwb_cir") == list(zip(starts, range(5), strict=True))
    for k, start in enumerate(starts):
        facts, taps = pmt.to_python(store.get_message(k))
        rays = block.rays(k)
        assert_same(taps, block.taps(k))
        assert (facts["index"], facts["offset"]) == (k, start)
        assert facts["shadowing_db"] == rays.shadowing_db
        assert facts["rms_delay_spread_ns"] == pytest.approx(
            delay_figures(rays.delays, rays.gains)[0]
        )
        assert facts["first_path_delay"] == pytest.approx(6 / LIGHT, rel=1e-12, abs=0)
        loss = 20 * np.log10(4 * np.pi * 6 * 4.5e9 / LIGHT)
        assert facts["total_gain_db"] == pytest.approx(10 + rays.shadowing_db - loss)


def test_nothing_is_built_for_an_unconnected_cir_port(monkeypatch):
    built = []
    monkeypatch.setattr(block_module, "response_pdu", lambda *a, **k: built.append(a))
    assert len(tags_of(run(uwbchan.channel_cc("lab-us", 1e3), signal(1000)), "uwb_cir")) == 39
    assert not built


@pytest.mark.parametrize("follow", [True, False])
def test_after_an_overflow_the_channel_is_where_the_clock_says(follow):
    def stamp(offset, seconds, fraction):
        return tag(
            offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.to_pmt(fraction))
        )

    settings = {"update_rate": 1e3, "noise_voltage": 0.1}
    block = uwbchan.channel_cc("lab-us", 1e6, follow_rx_time=follow, **settings)
    tags = [stamp(0, 1_700_000_000, 0.9), stamp(2000, 1_700_000_001, 0.0105), tag(9, "rx_time", 3)]
    y = run(block, np.ones(5000, np.complex64), tags).data()
    whole = uwbchan.Channel("lab-us", 1e6, **settings).process(np.ones(120_000))
    resumes = 110_500 if follow else 2000
    assert_same(y, np.concatenate([whole[:2000], whole[resumes : resumes + 3000]]))


def test_a_clock_that_is_set_back_is_taken_as_a_reset(caplog):
    block = uwbchan.channel_cc("lab-us", 1e3, follow_rx_time=True)
    y = run(
        block, signal(900), [tag(0, "rx_time", (50, 0.0)), tag(100, "rx_time", (0, 0.0))]
    ).data()
    assert_same(y, uwbchan.Channel("lab-us", 1e3).process(signal(900)))
    assert "taken as a reset" in caplog.text


def test_changes_from_another_thread_lose_no_sample_and_no_history(engine):
    models = ["lab-fs", "haa-us", "ieee4a-cm9"]
    block = uwbchan.channel_cc(models[0], 2.5e9, update_rate=0, engine=engine)
    x = signal(200_000)
    graph, sink = wire(block, x, pace=4e5)
    done = threading.Event()

    def meddle():
        for model in itertools.cycle(models):
            block.set_model(model)
            if done.wait(0.001):
                return

    meddler = threading.Thread(target=meddle)
    meddler.start()
    graph.run(500)
    done.set()
    meddler.join()
    whole = [uwbchan.Channel(model, 2.5e9, update_rate=0).process(x) for model in models]
    errors = np.abs(np.array(whole) - sink.data())
    assert errors.min(axis=0).max() < 1e-4
    assert set(errors.argmin(axis=0)[1000:]) == {0, 1, 2}


def test_a_setter_raises_unless_told_to_log(caplog):
    with pytest.raises(ValueError, match="noise_voltage is -1"):
        uwbchan.channel_cc("lab-us", 1e6).set_noise_voltage(-1)
    block = uwbchan.channel_cc(FixedRays(), 1e6, log_errors=True)
    block.set_noise_voltage(-1)
    assert "kept its noise_voltage" in caplog.text
    assert block.settings["noise_voltage"] == 0
