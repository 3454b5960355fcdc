import sys
from fractions import Fraction

import numpy as np
import pytest
from flowgraphs import in_new_python
from gnuradio import uwbchan
from gnuradio.uwbchan._link.phase import PhaseAccumulator
from hypothesis import given
from hypothesis import strategies as st
from reference import FixedRays, assert_same, convolve, in_chunks, redrawn, signal

CUTS = st.lists(st.integers(0, 3000), max_size=8)


@pytest.mark.parametrize("engine", ["native", "numpy"])
@given(CUTS, st.booleans(), st.sampled_from([1e3, 20e6, 499.2e6, 6e9]), st.integers(1, 9))
def test_any_chunking_equals_a_plain_convolution(engine, cuts, real, rate, redraws):
    update_rate = rate * redraws / 2000
    channel = uwbchan.Channel("can-us", rate, update_rate=update_rate, real=real, engine=engine)
    x = signal(3000, real=real)
    assert_same(in_chunks(channel, x, cuts), redrawn(x, channel.taps, update_rate, rate))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("rate", [20e6, 499.2e6, 2.5e9, 100e9])
def test_the_engines_agree_on_long_input_with_noise(rate, real):
    settings = {"real": real, "noise_voltage": 0.5, "update_rate": rate / 170_001, "gain_db": 3}
    settings["center_freq"] = 0 if real else None
    x = signal(400_003, real=real)
    native, plain = (
        uwbchan.Channel("haa-us", rate, engine=name, **settings) for name in ("native", "numpy")
    )
    assert_same(in_chunks(native, x, [7, 30_000]), in_chunks(plain, x, [123_456]))


@pytest.mark.parametrize("dynamics", ["redraw", "walk"])
def test_threads_give_the_same_bits(dynamics):
    x = signal(1_000_003)
    one, three = (
        uwbchan.Channel("haa-us", 499.2e6, noise_voltage=0.1, dynamics=dynamics, threads=count)
        for count in (1, 3)
    )
    np.testing.assert_array_equal(one.process(x), three.process(x))


def test_the_clock_does_not_drift_in_a_year():
    clock, year = PhaseAccumulator(Fraction(39, 499_200_000)), 365 * 86_400
    assert clock.response(499_200_000 * year - 1) == 39 * year - 1
    assert clock.response(499_200_000 * year) == 39 * year


def test_a_grid_ends_at_its_count_or_after_the_last_sample_asked_for():
    clock = PhaseAccumulator(Fraction(1, 10))
    assert clock.grid(15, count=2, until=1000) == [10, 20, 30]
    assert clock.grid(15, count=1000, until=29) == [10, 20, 30]
    assert clock.grid(15, count=1000, until=30) == [10, 20, 30, 40]


def test_a_decimal_update_rate_is_taken_as_typed():
    channel, x = uwbchan.Channel("lab-us", 1e3, update_rate=0.3), signal(10_010)
    assert_same(channel.process(x), redrawn(x, channel.taps, 0.3, 1e3))


def test_flush_gives_the_echo_and_reset_starts_over(engine):
    channel, x = uwbchan.Channel("lab-us", 499.2e6, update_rate=0, engine=engine), signal(500)
    first = channel.process(x)
    assert_same(np.concatenate([first, channel.flush()]), np.convolve(x, channel.taps(0)))
    channel.process(x)
    channel.reset()
    np.testing.assert_array_equal(channel.process(x), first)


@pytest.mark.parametrize("poison", [np.nan, np.inf])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("cuts", [[], [5000, 5001, 5003]])
def test_a_bad_sample_spoils_only_its_own_echo(engine, poison, real, cuts):
    channel, x = (
        uwbchan.Channel("haa-us", 499.2e6, real=real, engine=engine),
        signal(20_000, real=real),
    )
    clean = channel.process(x)
    channel.reset()
    x[[5000, 5100]] = poison
    y = in_chunks(channel, x, cuts)
    echo = np.zeros(x.size, bool)
    echo[5000 : 5100 + channel.taps(0).size] = True
    np.testing.assert_array_equal(~np.isfinite(y), echo)
    assert_same(y[~echo], clean[~echo])


def test_a_longer_model_finds_the_past_input(engine):
    channel, x = uwbchan.Channel("lab-fs", 2.5e9, engine=engine), signal(12_000)
    in_chunks(channel, x[:9000], [10, 5000, 8999])
    channel.configure(model="ieee4a-cm8")
    assert_same(channel.process(x[9000:]), np.convolve(x, channel.taps(0))[9000:12_000])


def test_a_new_update_rate_goes_on_from_the_present_place():
    channel, x = uwbchan.Channel("lab-us", 1e3, update_rate=10, shadowing=False), signal(600)
    y = [channel.process(x[:250])]
    channel.configure(update_rate=5)
    y.append(channel.process(x[250:]))
    taps = [channel.taps(k) for k in range(5)]
    expected = convolve(x, lambda n: taps[n // 100 if n < 250 else (n + 250) // 200])
    assert_same(np.concatenate(y), expected)


def test_the_limiter_clips_i_and_q_and_counts_samples():
    x = signal(100_000)
    free = uwbchan.Channel("lab-us", 20e6).process(x)
    channel = uwbchan.Channel("lab-us", 20e6, limit=0.5)
    expected = np.clip(free.real, -0.5, 0.5) + 1j * np.clip(free.imag, -0.5, 0.5)
    np.testing.assert_array_equal(channel.process(x), expected)
    assert channel.clipped == np.sum(expected != free) > 0


def test_noise_does_not_depend_on_chunking_or_the_model(engine):
    silence = np.zeros(5000)
    one = uwbchan.Channel("lab-us", 1e6, noise_voltage=1, engine=engine).process(silence)
    other = uwbchan.Channel("haa-fs", 1e9, noise_voltage=1, engine=engine)
    assert_same(in_chunks(other, silence, [1, 2, 777]), one)


def test_outputs_that_are_kept_are_never_written_again():
    channel, x = uwbchan.Channel("lab-us", 1e6), signal(100_000)
    view = channel.process(x)[10:].real
    copy = view.copy()
    for _ in range(5):
        channel.process(x)
    np.testing.assert_array_equal(view, copy)


def test_lists_doubles_strides_and_nothing_are_taken_as_they_are():
    x = signal(200)
    expected = uwbchan.Channel("lab-us", 1e6).process(x)
    for form in (x.tolist(), x.astype(complex), np.repeat(x, 2)[::2], x.astype(">c8")):
        channel = uwbchan.Channel("lab-us", 1e6)
        assert channel.process([]).shape == (0,)
        np.testing.assert_array_equal(channel.process(form), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "lab_us"}, "did you mean 'lab-us'"),
        ({"model": 7}, "model is 7"),
        *(
            ({"samp_rate": rate}, "samp_rate is .*1000 to 1e\\+11")
            for rate in (0, -1, np.nan, 1e12)
        ),
        ({"samp_rate": "fast"}, "samp_rate is 'fast'"),
        ({"update_rate": 2e6}, "more than one response a sample"),
        ({"seed": -2}, "seed is -2"),
        ({"seed": 1.5}, "whole number"),
        ({"noise_voltage": np.inf}, "noise_voltage is inf"),
        ({"shadowing": "no"}, "True or False"),
        ({"cluster_fading": "hole"}, "did you mean 'whole'"),
        ({"noise_volts": 1}, "did you mean 'noise_voltage'"),
        ({"spacing": 0.1}, "antenna arrays"),
    ],
)
def test_a_bad_setting_is_named_and_changes_nothing(settings, message):
    with pytest.raises(ValueError, match=message):
        uwbchan.Channel(**{"model": "lab-us", "samp_rate": 1e6, **settings})
    channel = uwbchan.Channel("lab-us", 1e6)
    with pytest.raises(ValueError, match=message):
        channel.configure(gain_db=6, **settings)
    assert channel.settings == uwbchan.Channel("lab-us", 1e6).settings


def test_wrong_samples_are_refused():
    with pytest.raises(ValueError, match="real=False"):
        uwbchan.Channel("lab-us", 1e6, real=True).process([1j])
    with pytest.raises(ValueError, match="one-dimensional"):
        uwbchan.Channel(FixedRays(), 1e6).process(np.zeros((2, 2)))


def test_auto_takes_native_and_says_when_it_cannot(monkeypatch, caplog):
    assert uwbchan.Channel("lab-us", 1e6).settings["engine"] == "native"
    monkeypatch.setitem(sys.modules, "gnuradio.uwbchan._native", None)
    for _ in range(2):
        assert uwbchan.Channel("lab-us", 1e6).settings["engine"] == "numpy"
    assert caplog.text.count("slower NumPy engine") == 1
    with pytest.raises(ValueError, match=r"install .*pybind11"):
        uwbchan.Channel("lab-us", 1e6, engine="native")


def test_the_native_engine_releases_the_gil():
    # With switching all but off, the other thread runs only if the engine lets go.
    printed = in_new_python("""
        import sys, threading, time, numpy as np
        from gnuradio.uwbchan._native import ComplexEngine
        engine = ComplexEngine(1, 1, 1)
        engine.set_taps(np.ones((1, 1, 200), "F"), None, 0, 0)
        engine.set_levels([(0, 1, 0, 0, 0, 0, 1)], 0)
        x, y, seen = np.ones(2**22, "F"), np.empty(2**22, "F"), []
        sys.setswitchinterval(1000)
        threading.Timer(0.05, seen.append, [True]).start()
        deadline = time.monotonic() + 20
        while not seen and time.monotonic() < deadline:
            engine.process([x], [y], 0)
        print(bool(seen))
    """)
    assert printed == "True"


def test_gnuradios_own_ffts_change_no_bit():
    code = """
        import hashlib, os, tempfile, numpy as np
        os.environ["HOME"] = tempfile.mkdtemp()  # GNU Radio writes its FFTW wisdom there
        from gnuradio import filter, uwbchan
        for taps in {}:
            filter.fft_filter_ccc(1, [1] * taps)
        y = uwbchan.Channel("lab-us", 20e6, seed=0).process(np.arange(50_000))
        print(hashlib.sha256(y).hexdigest())
    """
    assert in_new_python(code.format([])) == in_new_python(code.format([100, 200, 400]))


def test_a_child_forked_while_the_helpers_are_awake_goes_on():
    printed = in_new_python("""
        import os, signal, numpy as np
        from gnuradio import uwbchan
        channel, x = uwbchan.Channel("lab-us", 499.2e6, threads=2), np.ones(150_000, "F")
        statuses = set()
        for _ in range(100):
            channel.process(x)
            if not (child := os.fork()):
                signal.alarm(20)
                os._exit(int(abs(channel.process(x)[-1] - channel.taps(0).sum()) > 1e-4))
            statuses.add(os.waitpid(child, 0)[1])
            channel.reset()
        print(statuses)
    """)
    assert printed == "{0}"
