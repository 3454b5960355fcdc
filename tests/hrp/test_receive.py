"""The receiver, on frames whose samples other code made."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan.hrp._frontend.downconverter import HOLD_S
from gnuradio.uwbchan.hrp._phy.fields import Symbols
from gnuradio.uwbchan.hrp._rx.receive import Receiver
from hypothesis import given
from hypothesis import strategies as st
from radios import (
    CHIP_RATE,
    FORMS,
    butterworth,
    noise,
    noisy,
    on_air,
    psdu_of,
    recorded,
    root_raised_cosine,
)
from reference import ROOT


def good(frames):
    return [frame.psdu for frame in frames if frame.fcs_ok]


@pytest.mark.parametrize("rate", [CHIP_RATE, 2 * CHIP_RATE])
@pytest.mark.parametrize("fields", FORMS, ids=str)
def test_every_form_with_its_time_and_clock(fields, rate):
    config, ppm, start = hrp.Config(**fields), -37.0, 12.3456e-6
    psdu = psdu_of(20, config=config)
    samples = on_air(hrp.chips(psdu, config), rate, start, ppm, config.center_freq)
    (frame,) = hrp.receive(noisy(samples, 0.1), rate, config)
    assert (frame.psdu, frame.fcs_ok) == ((b"", False) if config.sts == 3 else (psdu, True))
    assert (frame.sts_ok, frame.ranging) == (True if config.sts else None, config.ranging)
    # At one sample a chip these pulses are aliased.
    near = 0.3e-9 if rate == CHIP_RATE else 30e-12
    assert abs(frame.arrival - start - config.rmarker / (1 + ppm / 1e6)) < near
    assert abs(frame.clock_ppm - ppm) < (5 if rate == CHIP_RATE else 0.1)


@given(
    st.sampled_from([0, 1, 2, 3, 4, "long", "decawave"]),
    st.sampled_from([16, 32, 128]),
    st.integers(0, 4063),
    st.integers(-45, 45),
)
def test_every_sfd_is_found_once_wherever_it_falls(sfd, sync, lead, ppm):
    config = hrp.Config(sfd=sfd, sync=sync)
    samples = on_air(hrp.chips(psdu_of(9), config), 998.4e6, lead / CHIP_RATE, ppm, 4.5e9)
    channel = uwbchan.Channel("haa-us", 998.4e6, seed=lead)
    assert good(hrp.receive(channel.process(np.pad(samples, (0, 999))), 998.4e6, config)) == [
        psdu_of(9)
    ]


@pytest.mark.parametrize("rate", [500e6, 640e6, 998.45e6, 1e9, 3 * CHIP_RATE, 2.5e9, np.pi * 1e9])
def test_any_sample_rate(rate):
    psdu = psdu_of(127)
    (frame,) = hrp.receive(noisy(on_air(hrp.chips(psdu), rate, 5e-6, 40), 0.1), rate)
    assert frame.psdu == psdu
    near = 0.3e-9 if rate < 748.8e6 else 30e-12
    assert abs(frame.arrival - 5e-6 - hrp.Config().rmarker / (1 + 40e-6)) < near


def test_a_wide_channel():
    config, psdu = hrp.Config(channel=7, code=17), psdu_of(20)
    chips, narrow = hrp.chips(psdu, config), lambda u: root_raised_cosine(u * 2 / 0.92)
    (frame,) = hrp.receive(noisy(on_air(chips, 2e9, 1e-6, pulse=narrow), 0.1), 2e9, config)
    assert frame.psdu == psdu
    assert abs(frame.arrival - 1e-6 - config.rmarker) < 15e-12


@pytest.mark.parametrize("per_chip", [2, 8])
def test_matlabs_pulse(per_chip):
    config, psdu = hrp.Config(sfd=0), psdu_of(127)
    samples = butterworth(hrp.chips(psdu, config), per_chip)  # real, and with no noise at all
    (frame,) = hrp.receive(samples, per_chip * CHIP_RATE, config)
    assert (frame.psdu, frame.fcs_ok) == (psdu, True)
    peak = butterworth(np.ones(1), per_chip).argmax() / per_chip / CHIP_RATE
    assert abs(frame.arrival - config.rmarker - peak) < 0.5e-9


def test_a_gaussian_pulse_beside_a_dc_offset():
    samples = on_air(hrp.chips(psdu_of(20)), 1e9, 1e-5, 25, pulse=lambda u: np.exp(-3 * u**2))
    assert good(hrp.receive(noisy(samples, 0.2) + 0.1, 1e9)) == [psdu_of(20)]


@pytest.mark.parametrize(
    ("ppm", "carrier"), [(95, 6489.6e6), (-95, 6489.6e6), (40, 4.5e9), (-40, 0)]
)
def test_clocks_far_apart_and_a_carrier_that_is_not_the_channels(ppm, carrier):
    samples = on_air(hrp.chips(psdu_of(127)), 998.4e6, 0, ppm, carrier)
    (frame,) = hrp.receive(noisy(samples, 0.3), 998.4e6)
    assert frame.psdu == psdu_of(127)
    assert abs(frame.clock_ppm - ppm) < 1


@pytest.mark.parametrize("rate", [CHIP_RATE, 2 * CHIP_RATE])
def test_the_timing_is_followed_where_a_short_sync_cannot_show_the_drift(rate):
    config = hrp.Config("hprf", sync=32, rate_mbps=7.8)
    for ppm in (-9, -4, 2, 6):
        samples = on_air(hrp.chips(psdu_of(2000), config), rate, 0, ppm, carrier=0)
        assert good(hrp.receive(noisy(samples, 1), rate, config)) == [psdu_of(2000)]


@pytest.mark.parametrize("length", [0, 2, 1023, 4095])
def test_the_shortest_and_the_longest_payloads(length):
    config = hrp.Config("hprf", rate_mbps=27.24)
    psdu = psdu_of(length) if length else b""
    samples = noisy(on_air(hrp.chips(psdu, config), 998.4e6, 0, 20), 0.5)
    assert [(f.psdu, f.fcs_ok) for f in hrp.receive(samples, 998.4e6, config)] == [
        (psdu, length > 0)
    ]


@pytest.mark.parametrize("model", ["lab-us", "haa-us", "ieee4a-cm4", "ieee4a-cm8"])
def test_the_response_is_the_channels_with_the_pulse(model):
    channel = uwbchan.Channel(model, CHIP_RATE, shadowing=False, gain_db=-80, freq_offset=1e5)
    x = np.pad(hrp.transmit(psdu_of(20)), (777, 3000))
    (frame,) = hrp.receive(channel.process(x), CHIP_RATE)
    assert frame.psdu == psdu_of(20)
    true = np.convolve(channel.taps(0), root_raised_cosine(np.arange(-8, 9.0))) * 1e-4
    likeness = np.abs(np.correlate(frame.cir, true, "full")).max() / np.linalg.norm(true) ** 2
    assert 0.97 < likeness < 1.03
    assert np.linalg.norm(frame.cir) == pytest.approx(np.linalg.norm(true), rel=0.03)


@pytest.mark.parametrize("sts", [1, 2, 3])
def test_a_wrong_sts_key_is_reported(sts):
    config = hrp.Config(sts=sts)
    samples = noisy(hrp.transmit(psdu_of(20), config), 1.3)
    assert [frame.sts_ok for frame in hrp.receive(samples, CHIP_RATE, config)] == [True]
    for wrong in (replace(config, sts_key=bytes(16)), replace(config, sts_v=bytes(16))):
        (frame,) = hrp.receive(samples, CHIP_RATE, wrong)
        assert (frame.sts_ok, frame.fcs_ok) == (False, sts != 3)


def test_no_frame_in_a_hundred_million_samples_of_noise():
    receiver = Receiver(CHIP_RATE, None)
    assert [f for seed in range(100) for f in receiver.feed(noise(10**6, 1, seed))] == []
    assert good(receiver.feed(noisy(hrp.transmit(psdu_of(20)), 1)) + receiver.finish()) == [
        psdu_of(20)
    ]


def test_no_frame_in_tones_silence_or_another_code():
    tone = np.exp(2j * np.pi * np.arange(100_000) / 127)
    others = [
        on_air(hrp.chips(psdu_of(20), hrp.Config(code=n)), CHIP_RATE, 0, n) for n in range(10, 25)
    ]
    for samples in (tone, np.ones(100_000), np.zeros(100_000), *others, []):
        assert hrp.receive(samples, CHIP_RATE) == []


@given(
    st.sampled_from(["end", "start", "hole", "overlap", "nan", "huge"]),
    st.integers(1, 115_000),
    st.sampled_from([0, 0.2]),
    st.sampled_from([0.1, 1, 10]),
)
def test_a_damaged_frame_never_costs_the_next(damage, place, voltage, strength):
    first, whole = hrp.transmit(psdu_of(127, 1)) * strength, hrp.transmit(psdu_of(20))
    if damage == "overlap":
        first = np.pad(first, (0, place)) + np.pad(hrp.transmit(psdu_of(127, 2)), (place, 0))
    elif damage in ("end", "start"):
        first = first[:place] if damage == "end" else first[place:]
    else:
        first[place : place + 3000] = {"hole": 0, "nan": np.nan, "huge": 1e30}[damage]
    frames = hrp.receive(noisy(np.concatenate([first, whole]), voltage), CHIP_RATE)
    assert good(frames)[-1] == psdu_of(20)
    assert set(good(frames)[:-1]) <= {psdu_of(127, 1), psdu_of(127, 2)}


def test_a_frame_cut_off_by_silence_has_a_bad_fcs():
    for rate in (CHIP_RATE, 1e9):
        samples = hrp.transmit(psdu_of(20), None, rate)[: round(47_300 * rate / CHIP_RATE)]
        assert [(len(f.psdu), f.fcs_ok) for f in hrp.receive(samples, rate)] == [(20, False)]


def test_frames_with_no_gap_between_them():
    config = hrp.Config("hprf", sync=16, sfd=1, rate_mbps=31.2)
    psdus = [psdu_of(2 + n, n) for n in range(40)]
    samples = np.concatenate([hrp.transmit(psdu, config) for psdu in psdus])
    assert [frame.psdu for frame in hrp.receive(noisy(samples, 0.3), CHIP_RATE, config)] == psdus


@given(st.lists(st.integers(0, 400_000), max_size=30), st.sampled_from([CHIP_RATE, 1e9]))
def test_any_chunking_gives_the_same_frames(cuts, rate):
    frames = [hrp.transmit(psdu_of(20, n), None, rate) for n in range(3)]
    samples = noisy(np.concatenate([frames[0], frames[1][:-9000], frames[2]]), 1.2)
    receiver, expected = Receiver(rate, None), hrp.receive(samples, rate)
    found = [f for piece in np.split(samples, sorted(cuts)) for f in receiver.feed(piece)]
    found += receiver.finish()
    assert [frame.fcs_ok for frame in found] == [True, False, True]
    assert [(f.psdu, f.arrival) for f in found] == [(f.psdu, f.arrival) for f in expected]


@given(
    st.sampled_from([own for own in FORMS if own.get("sync", 0) < 1024]),
    st.integers(0, 5000),
    st.sampled_from([CHIP_RATE, 1e9]),
)
def test_a_frame_comes_out_after_the_stated_time(fields, lead, rate):
    config = hrp.Config(**fields)
    samples = np.pad(hrp.transmit(psdu_of(4), config, rate), (lead, round(HOLD_S * rate)))
    assert len(Receiver(rate, config).feed(samples)) == 1


@pytest.mark.parametrize("model", ["awgn", "lab-us"])
def test_within_3_db_of_a_receiver_that_is_told_the_truth(model, monkeypatch):
    """At -7.5 dB that one loses well over 1 %. The benchmark has the whole curves."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from sensitivity import errors

    assert errors(model, CHIP_RATE, -7.5, 150, told=True) > 3
    assert errors(model, CHIP_RATE, -4.5, 150, told=False) <= 1


@pytest.mark.parametrize("offset", [0, 10.4e6, -130e6])
@pytest.mark.parametrize("rate", [100e6, 200e6, 245.76e6, 491.52e6, CHIP_RATE, 2e9])
def test_an_sdrs_rate_and_tuning(rate, offset):
    high = 2e9 if rate in (100e6, 200e6, 2e9) else 1996.8e6
    samples = recorded(on_air(hrp.chips(psdu_of(20)), high, 2e-5, 15), high, rate, offset)
    (frame,) = hrp.receive(noisy(samples, 0.01), rate, center_freq=6489.6e6 + offset)
    assert frame.psdu == psdu_of(20)
    assert frame.clock_ppm == pytest.approx(15, abs=0.05)
    near = 0.3e-9 if (rate, offset) == (CHIP_RATE, 0) else 0.03 / min(rate, 1e9)  # as above
    assert abs(frame.arrival - 2e-5 - hrp.Config().rmarker / (1 + 15e-6)) < near


@pytest.mark.parametrize("rate", [CHIP_RATE, 2 * CHIP_RATE, 1e9])
@pytest.mark.parametrize("turns", [[0], [0.123456], [0, -1 / 127]])
def test_tones_far_above_the_noise_cost_no_frame(rate, turns):
    psdus = [psdu_of(20, n) for n in range(6)]
    samples = np.concatenate([np.pad(hrp.transmit(own, None, rate), (3333, 0)) for own in psdus])
    voltage = np.sqrt(0.77 * rate / CHIP_RATE) * 10 ** (4 / 20)  # a pulse is 4 dB below the noise
    tones = sum(np.exp(2j * np.pi * own * np.arange(samples.size)) for own in turns)
    for level_db in (0, 30):
        x = noisy(samples, voltage) + tones * voltage * 10 ** (level_db / 20)
        assert good(hrp.receive(x, rate)) == psdus


@pytest.mark.parametrize("sts", [0, 3])
@pytest.mark.parametrize(
    "fields", [{"sync": 16}, {"sync": 32, "rate_mbps": 0.85}, {"mode": "hprf", "sync": 16}], ids=str
)
def test_the_body_of_a_strong_frame_is_no_further_frame(fields, sts):
    config = hrp.Config(sfd=1, sts=sts, sts_length=256, **fields)
    for seed in range(12):
        psdu = psdu_of(127, seed)
        x = hrp.transmit(psdu, replace(config, sts_v=bytes([seed] * 16)))
        y = uwbchan.Channel("lab-us", CHIP_RATE, seed=seed).process(np.pad(x, (999 * seed, 999)))
        assert len(hrp.receive(y, CHIP_RATE, config)) == 1


def test_both_readings_of_the_16_mhz_prfs_hops_are_received(monkeypatch):
    config, places = hrp.Config(code=3), Symbols.places
    with monkeypatch.context() as patch:
        patch.setattr(
            Symbols, "places", lambda own: places(own._replace(hop_bits=min(own.pulses, 3)))
        )
        matlabs = hrp.transmit(psdu_of(50), config)
    assert not np.array_equal(matlabs, hrp.transmit(psdu_of(50), config))
    assert good(hrp.receive(noisy(matlabs, 0.2), CHIP_RATE, config)) == [psdu_of(50)]


def test_the_extended_phr_carries_1023_bytes():
    config = hrp.Config(extended_phr=True)
    x = noisy(on_air(hrp.chips(psdu_of(1023), config), CHIP_RATE, 0, 20), 0.3)
    assert good(hrp.receive(x, CHIP_RATE, config)) == [psdu_of(1023)]
    assert not good(hrp.receive(x, CHIP_RATE))


def test_a_counter_is_followed_over_16_lost_frames_and_never_backwards():
    def frame(number):  # 32 blocks a frame, and the counter wraps
        v = bytes(12) + ((2**32 - 40 + 32 * number) % 2**32).to_bytes(4, "big")
        return hrp.Config(sts=3, sts_v=v)

    x = np.concatenate([hrp.transmit(b"", frame(n)) for n in (0, 1, 18, 18, 36, 19)])
    frames = hrp.receive(noisy(x, 1), CHIP_RATE, replace(frame(0), sts_advance=True))
    assert [own.sts_ok for own in frames] == [True, True, True, False, False, True]
