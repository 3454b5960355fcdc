"""Measures a cable from a radio's output to a radio's input, by sending a known noise."""

from __future__ import annotations

import math
import select
from contextlib import closing
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from .._measuring.power_meter import decibels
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


class Loopback(NamedTuple):
    """What a cable does, with the radios at its ends.

    Attributes:
        loop_delay_samples: The delay that the radios' times do not account for.
        freq_offset_hz: By which the output's carrier is above the input's.
        dc_offset: I and Q of the input while the output is silent.
        noise_dbfs: The input's power then, without that offset.
    """

    loop_gain_db: float
    loop_delay_samples: float
    freq_offset_hz: float
    dc_offset: tuple[float, float]
    dc_offset_dbfs: float
    noise_dbfs: float


def measure_loopback(request: RadioRequest) -> Loopback:
    """For one input and one output, both of port 0. Raises ValueError if nothing comes back."""
    probe = _probe()
    with closing(RadioSet(request)) as radios:
        radios.start(0, lambda port: None)
        for _ in range(_TRIES):
            if exchange := _exchange(radios, probe, request.samp_rate):
                return _analyse(probe, *exchange, request.samp_rate)
    raise ValueError(
        f"samples were lost in each of {_TRIES} tries at {request.samp_rate / 1e6:g} MS/s: give a "
        "lower --samp-rate"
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
    sent_at = radios.position + due
    heard_at = sent_at + round(radios.latency * samp_rate) - due
    losses = _losses(radios)
    while radios.position < heard_at + heard.size:
        radios.attend(select.select(radios.watch(), [], [], 0 if radios.has_input else 0.02)[0])
        if count := radios.ready():
            position, sent = radios.position, np.zeros(count, np.complex64)
            _copy(radios.take(count)[0], heard, position - heard_at)
            _copy(probe, sent, sent_at - position)
            radios.send(position, {0: sent})
    return (heard, due) if _losses(radios) == losses else None


def _losses(radios: RadioSet) -> list[int]:
    counts = radios.counters([0])
    return [counts[name] for name in ("input_dropped", "output_dropped", "underflows")]


def _copy(source: Array, target: Array, offset: int) -> None:
    """target[n + offset] = source[n], where both exist."""
    first, end = max(-offset, 0), min(source.size, target.size - offset)
    if first < end:
        target[first + offset : end + offset] = source[first:end]


def _analyse(probe: Array, heard: Array, due: int, samp_rate: float) -> Loopback:
    """heard[n] = gain × probe(n - due - delay) × exp(j 2π offset n) + DC + noise"""
    quiet = heard[:_QUIET_SAMPLES].astype(complex)
    dc_offset, noise_dbfs = quiet.mean(), decibels(quiet.var())
    heard = heard - np.complex64(dc_offset)
    start = _start_of(probe, heard)
    received = heard[start : start + probe.size].astype(complex)
    offset = _peak(np.fft.fft(received * probe.conj(), _STEPS_A_SAMPLE * probe.size))[0]
    received *= np.exp(-2j * np.pi * offset * np.arange(probe.size))
    gain, fraction = _correlate(probe, received)
    if not abs(gain) ** 2 * probe.size * probe.var() > _CLEAR * received.var():
        raise ValueError(
            f"the test signal did not come back (the input has {noise_dbfs:.0f} dBFS without it): "
            "cable the output to the input through an attenuator, and check --input-antenna. If "
            "they are cabled, raise --input-gain-db or --output-gain-db"
        )
    return Loopback(
        round(decibels(abs(gain) ** 2), 2),
        round(start + fraction - due, 2),
        round(offset * samp_rate, 1),
        (round(dc_offset.real, 6), round(dc_offset.imag, 6)),
        round(decibels(abs(dc_offset) ** 2), 1),
        round(noise_dbfs, 1),
    )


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
