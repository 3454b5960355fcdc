"""The built-in links. Each takes a channel and a random generator, and returns its figures."""

from __future__ import annotations

import math

import numpy as np

from .._base.edges import rising_edge
from .._base.rays import SPEED_OF_LIGHT, Array
from .._channel.base import settings_of
from .._channel.classes import Channel
from .._fading.sampler import tap_bandwidth
from .._link.output_levels import input_noise
from .._measuring.sounding import correlate, pn_sequence

_SAMPLES_AT_A_TIME = 2**18
_STEPS_A_SAMPLE = 16
# Where cos(πt) / (1 - 4t²), the tapered pulse, has fallen to one half, in samples.
_HALF_WIDTH = 0.8197


def bpsk(
    channel: Channel, rng: np.random.Generator, bits: int = 2000, fingers: int | None = None
) -> dict[str, float]:
    """Impulse-radio BPSK into a RAKE that knows the taps and combines the strongest `fingers`.

    A bit is one pulse of unit energy within the model's band, in a frame as long as the taps. So no
    echo reaches the next bit, and `snr_db` is Eb/N0 at the mean channel gain. `bound` is the
    matched-filter bound.
    """
    height = _pulse_height(channel)
    taps = channel.taps(0) * height
    weights = taps.conj()
    if fingers is not None:
        weights[np.argsort(np.abs(taps))[:-fingers]] = 0
    errors, step = 0, max(1, _SAMPLES_AT_A_TIME // taps.size)
    for done in range(0, bits, step):
        frames = np.zeros((min(step, bits - done), taps.size), np.complex64)
        frames[:, 0] = sent = 1 - 2 * rng.integers(0, 2, len(frames))
        received = channel.process(frames.ravel() * np.float32(height)).reshape(frames.shape)
        errors += int(np.sum(np.einsum("bt,t->b", received, weights).real * sent <= 0))
    energy_over_noise = float(np.sum(np.abs(taps) ** 2)) / input_noise(settings_of(channel)) ** 2
    return {"bits": bits, "errors": errors, "bound": math.erfc(math.sqrt(energy_over_noise)) / 2}


def _pulse_height(channel: Channel) -> float:
    """Of one sample that has an energy of 1 within the band that the taps pass."""
    settings = settings_of(channel)
    rate, carrier, real = settings.samp_rate, settings.center_freq, settings.real
    sides = 2 if real and carrier else 1
    return math.sqrt(rate / sides / tap_bandwidth(rate, carrier, real, settings.model.bandwidth))


def leading_edge(response: Array) -> float:
    """The delay in samples of the first path in a correlator's periodic output."""
    # The cosine taper lowers the sidelobes to -23 dB.
    tapered = np.fft.fft(response) * np.cos(np.pi * np.fft.fftfreq(response.size, 1.0))
    return rising_edge(tapered, response.size * _STEPS_A_SAMPLE) + _HALF_WIDTH


def ranging(channel: Channel, rng: np.random.Generator) -> dict[str, float]:
    """Two-way ranging with perfect clocks: a PN preamble each way, through the same response.

    `snr_db` is one chip's SNR. The preamble has 511 chips, or more for a long response.
    """
    settings = channel.settings
    chips = pn_sequence(max(9, (2 * channel.taps(0).size).bit_length()))
    propagator = []
    for _ in ("there", "back"):
        received = channel.process(np.tile(chips, 2) * _pulse_height(channel))[chips.size :]
        propagator.append(leading_edge(correlate(received[None], chips)[0]) - channel.delay)
    measured = float(np.mean(propagator)) / settings["samp_rate"] * SPEED_OF_LIGHT
    if settings_of(channel).model.is_traced:  # which says only how long its first path is
        return {"error_m": measured - float(channel.rays(0).delays[0]) * SPEED_OF_LIGHT}
    return {"error_m": measured - (settings["distance"] or 0.0)}
