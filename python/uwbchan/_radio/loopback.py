"""Measures a cable from a radio's output to a radio's input, by sending a known noise."""

from __future__ import annotations

import math
import select
from contextlib import closing
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from .._measuring.power_meter import decibels
from . import clock
from .device import Gain
from .radios import RadioSet
from .service import RadioRequest

PROBE_DBFS = -30.0
_PROBE_SAMPLES = 2**15
_QUIET_SAMPLES = 2**15  # before the probe, for the DC offset and the noise
_LONGEST_DELAY = 2**16  # samples, beside a few packets
_LAG = 2  # samples, at which a noise that fills half of the band is uncorrelated
_STEPS_A_SAMPLE = 64
_CLEAR = 100  # times the correlation's mean power without a probe, where chance reaches 20
_TRIES = 3
_STEP_DB = 10  # by which one gain rises at a time
_NEAR_DB = 3  # to a loop gain of 0 dB, at which the probe comes back as strong as it left
_MOST_NOISE_DBFS = -45  # beyond which the input's gain rises no more
_CLIPPING = 0.9

Key = tuple[str, int]  # a side and a port


class Loopback(NamedTuple):
    """What a cable does, with the radios at its ends.

    Attributes:
        loop_delay_samples: The delay that the radios' times do not account for.
        freq_offset_hz: By which the output's carrier is above the input's.
        dc_offset: I and Q of the input while the output is silent.
        noise_dbfs: The input's power then, without that offset.
        input_gain_db, output_gain_db: The radios' gains in all that.
    """

    loop_gain_db: float
    loop_delay_samples: float
    freq_offset_hz: float
    dc_offset: tuple[float, float]
    dc_offset_dbfs: float
    noise_dbfs: float
    input_gain_db: float | None = None
    output_gain_db: float | None = None


class _Heard(NamedTuple):
    """One try. It has no `loop` if the probe was not found."""

    loop: Loopback | None
    noise_dbfs: float
    peak: float


def measure_loopback(request: RadioRequest) -> Loopback:
    """For one input and one output, both of port 0. Raises ValueError if nothing comes back.

    Each gain that is not given starts at its least, and rises until the loop's gain is near 0 dB.
    """
    given = {"input": request.inputs[0].radio.gain_db, "output": request.outputs[0].radio.gain_db}
    with closing(RadioSet(request)) as radios:
        radios.start(0, lambda port: None)
        free = [(side, 0) for side, gain_db in given.items() if gain_db is None]
        free = [key for key in free if radios.gains[key].low < radios.gains[key].high]
        radios.set_gains({key: radios.gains[key].low for key in free})
        heard = _listen(radios, request.samp_rate)
        while step := _next_step(heard, {key: radios.gains[key] for key in free}):
            key, gain_db = step
            before, earlier_db = heard, radios.gains[key].db or 0.0
            radios.set_gains({key: gain_db})
            heard = _listen(radios, request.samp_rate)
            if radios.gains[key].db == earlier_db or not _has_helped(before, heard):
                radios.set_gains({key: earlier_db})
                heard = before
                free.remove(key)
        gains = {f"{side}_gain_db": gain.db for (side, _), gain in radios.gains.items()}
    return _checked(heard)._replace(**gains)  # type: ignore[arg-type]


def _next_step(heard: _Heard, gains: dict[Key, Gain]) -> tuple[Key, float] | None:
    """The gain that is lower in its range goes first, and of equal ones the input's."""
    missing_db = -heard.loop.loop_gain_db if heard.loop else math.inf
    shares = {
        key: ((gain.db or 0) - gain.low) / (gain.high - gain.low)
        for key, gain in gains.items()
        if key[0] == "output" or heard.noise_dbfs < _MOST_NOISE_DBFS
    }
    key = min(shares, key=shares.__getitem__, default=None)
    if key is None or shares[key] >= 1 or missing_db < _NEAR_DB or heard.peak > _CLIPPING:
        return None
    gain = gains[key]
    return key, min((gain.db or 0) + round(min(missing_db, _STEP_DB)), gain.high)


def _has_helped(before: _Heard, now: _Heard) -> bool:
    """An amplifier that is driven too hard gives no more, and neither does a gain that is idle."""
    if now.peak > _CLIPPING:
        return False
    return not before.loop or bool(
        now.loop and now.loop.loop_gain_db > before.loop.loop_gain_db + 1
    )


def _checked(heard: _Heard) -> Loopback:
    if heard.peak > _CLIPPING:
        raise ValueError(
            f"the input reaches {heard.peak:.2g} of full scale, so it clips: put in more "
            "attenuation, or lower --input-gain-db or --output-gain-db"
        )
    if heard.loop is None:
        raise ValueError(
            f"the test signal did not come back (the input has {heard.noise_dbfs:.0f} dBFS without "
            "it): cable the output to the input through an attenuator, and check --input-antenna. "
            "Leave out --input-gain-db and --output-gain-db, to have those found"
        )
    return heard.loop


def _listen(radios: RadioSet, samp_rate: float) -> _Heard:
    probe = _probe()
    for _ in range(_TRIES):
        if exchange := _exchange(radios, probe, samp_rate):
            return _analyse(probe, *exchange, samp_rate)
    raise ValueError(
        f"samples were lost in each of {_TRIES} tries at {samp_rate / 1e6:g} MS/s: give a lower "
        "--samp-rate"
    )


def _probe() -> Array:
    """A flat spectrum over the middle half of the band, where the radios' filters are flat too."""
    phases = np.random.default_rng(0).random(_PROBE_SAMPLES)
    is_inside = np.abs(np.fft.fftfreq(_PROBE_SAMPLES, np.array(1.0))) < 0.25
    probe = np.fft.ifft(np.exp(2j * np.pi * phases) * is_inside)
    return (probe * 10 ** (PROBE_DBFS / 20) / probe.std()).astype(np.complex64)


def _exchange(radios: RadioSet, probe: Array, samp_rate: float) -> tuple[Array, int] | None:
    """What is heard round the probe, and where in that it is due. None if samples were lost."""
    packets = math.ceil(radios.least_latency * samp_rate)
    due = _QUIET_SAMPLES + packets  # without time stamps it may come early
    heard = np.zeros(due + probe.size + 4 * packets + _LONGEST_DELAY, np.complex64)
    # The analysis before has let samples pile up, so it first catches up with the present.
    first = radios.inputs[0]
    now = round(first.state.tick_at(clock.host_time())) - first.origin
    _pass(radios, now + 2 * round(radios.latency * samp_rate), probe[:0], 0, heard[:0], 0)
    sent_at = radios.position + due
    heard_at = sent_at + round(radios.latency * samp_rate) - due
    losses = _losses(radios)
    _pass(radios, heard_at + heard.size, probe, sent_at, heard, heard_at)
    return (heard, due) if _losses(radios) == losses else None


def _pass(
    radios: RadioSet, end: int, probe: Array, sent_at: int, heard: Array, heard_at: int
) -> None:
    """Up to sample `end`, it sends the probe and fills `heard`, each from its own sample on."""
    while radios.position < end:
        radios.attend(select.select(radios.watch(), [], [], 0 if radios.has_input else 0.02)[0])
        if count := radios.ready():
            position, sent = radios.position, np.zeros(count, np.complex64)
            _copy(radios.take(count)[0], heard, position - heard_at)
            _copy(probe, sent, sent_at - position)
            radios.send(position, {0: sent})


def _losses(radios: RadioSet) -> list[int]:
    radios.refresh()
    counts = radios.counters([0])
    return [counts[name] for name in ("input_dropped", "output_dropped", "underflows")]


def _copy(source: Array, target: Array, offset: int) -> None:
    """target[n + offset] = source[n], where both exist."""
    first, end = max(-offset, 0), min(source.size, target.size - offset)
    if first < end:
        target[first + offset : end + offset] = source[first:end]


def _analyse(probe: Array, heard: Array, due: int, samp_rate: float) -> _Heard:
    """heard[n] = gain × probe(n - due - delay) × exp(j 2π offset n) + DC + noise"""
    peak = float(np.abs(heard.view(np.float32)).max())
    quiet = heard[:_QUIET_SAMPLES].astype(complex)
    dc_offset, noise_dbfs = quiet.mean(), decibels(quiet.var())
    heard = heard - np.complex64(dc_offset)
    start = _start_of(probe, heard)
    received = heard[start : start + probe.size].astype(complex)
    offset = _peak(np.fft.fft(received * probe.conj(), _STEPS_A_SAMPLE * probe.size))[0]
    received *= np.exp(-2j * np.pi * offset * np.arange(probe.size))
    gain, fraction = _correlate(probe, received)
    if not abs(gain) ** 2 * probe.size * probe.var() > _CLEAR * received.var():
        return _Heard(None, noise_dbfs, peak)
    loop = Loopback(
        round(decibels(abs(gain) ** 2), 2),
        round(start + fraction - due, 2),
        round(offset * samp_rate, 1),
        (round(dc_offset.real, 6), round(dc_offset.imag, 6)),
        round(decibels(abs(dc_offset) ** 2), 1),
        round(noise_dbfs, 1),
    )
    return _Heard(loop, noise_dbfs, peak)


def _start_of(probe: Array, heard: Array) -> int:
    """To a sample. A carrier offset only turns all the products x[n] x*[n - 2] by one phase."""
    import scipy.signal

    wanted, found = (x[_LAG:] * x[:-_LAG].conj() for x in (probe, heard))
    return int(np.abs(scipy.signal.correlate(found, wanted, "valid", "fft")).argmax())


def _correlate(probe: Array, received: Array) -> tuple[complex, float]:
    """The gain, and the delay in samples."""
    spectrum = np.fft.fftshift(np.fft.fft(received) * np.fft.fft(probe).conj())
    size = _STEPS_A_SAMPLE * probe.size
    place, value = _peak(np.fft.ifft(spectrum, size) * size)
    return value / (probe.size**2 * probe.var()), place * probe.size


def _peak(values: Array) -> tuple[float, complex]:
    """Where the largest lies, as a share of the circle from -1/2 to 1/2, and its value."""
    index = int(np.abs(values).argmax())
    return math.remainder(index / values.size, 1), complex(values[index])
