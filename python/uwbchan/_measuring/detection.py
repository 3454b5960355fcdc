"""Tells signal from noise in sampled responses: the noise floor, the first path, the rest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage

from .._base.rays import Array

RULES = {
    "adaptive": "a threshold that follows the kind of noise",
    "paper": "the first sample 10 dB above the mean noise",
}
# Thresholds are powers, as multiples of the noise's.
_PAPER_THRESHOLD = 10.0
_GAUSSIAN_THRESHOLD = 20.0  # complex Gaussian noise crosses it once in 5e8 samples
# A receiver's correlator leaves an offset, spurs, and code sidelobes with long tails. The greater
# of this multiple of the highest noise sample and this share of the peak is close to the threshold
# that a DW1000 logs.
_RECEIVER_MARGIN = 5.8
_RECEIVER_RANGE = 0.007
_NO_NOISE = 3e-6  # of the peak: below it, what looks like noise is the pulse's own ringing
_DYNAMIC_RANGE = 1e-3
_MIN_QUIET = 48
_SMOOTHED_CELLS = 16
LEAD_CELLS = 16


@dataclass(frozen=True)
class Detection:
    """A value or a row for each response. `signal` is the responses with only noise set to 0."""

    noise_power: Array
    peak_power: Array
    first_path: Array
    signal: Array


def detect(responses: Array, oversampling: float, rule: str = "adaptive") -> Detection:
    """`oversampling` is the samples in one resolution cell: the sample rate over the bandwidth."""
    step = max(1, 2**17 // responses.shape[1])
    parts = [
        vars(_detect(responses[start : start + step], oversampling, rule)).values()
        for start in range(0, len(responses), step)
    ]
    return Detection(*map(np.concatenate, zip(*parts, strict=True)))


def _quiet(power: Array, oversampling: float) -> tuple[Array, Array]:
    """The samples of noise alone, and whether they lie before the signal.

    They are well before the first strong sample if there is room. If not, they are the last
    eighth, unless the record is too short to have any.
    """
    index, size = np.arange(power.shape[1]), power.shape[1]
    ending = (index >= size - size // 8) & (size >= 64)
    strong = power.max(axis=1, keepdims=True) / 4
    if ending.any():
        strong = np.minimum(strong, 100 * power[:, ending].mean(axis=1, keepdims=True))
    onset = np.argmax(power > strong, axis=1)[:, None]
    before = (onset - LEAD_CELLS * oversampling) * 3 // 4
    ahead = before >= _MIN_QUIET * oversampling
    return np.where(ahead, index < before, ending), ahead


def _detect(responses: Array, oversampling: float, rule: str) -> Detection:
    quiet, ahead = _quiet(np.abs(responses) ** 2, oversampling)
    count = np.maximum(quiet.sum(axis=1, keepdims=True), 1)

    def quiet_mean(values: Array) -> Array:
        return np.sum(values * quiet, axis=1, keepdims=True) / count

    offset = quiet_mean(responses)
    spread = quiet_mean(np.abs(responses - offset) ** 2)
    is_offset = ahead & (count * np.abs(offset) ** 2 > 15 * oversampling * spread)
    samples = responses - offset * is_offset
    power = np.abs(samples) ** 2
    peak = power.max(axis=1, keepdims=True)
    noise = np.maximum(quiet_mean(power), peak * 1e-15)

    real = not np.iscomplexobj(responses)
    tails = np.maximum(quiet_mean((power / noise) ** 2) / (3 if real else 2), 1)
    is_spiky = ahead & (tails > 1 + (8 if real else 5) * np.sqrt(oversampling / count))
    highest = np.max(power * quiet, axis=1, keepdims=True)
    receiver = np.maximum(_RECEIVER_MARGIN * highest, _RECEIVER_RANGE * peak)
    is_receiver = is_offset | is_spiky
    if ahead.any():
        strongest_line = np.abs(scipy.fft.fft(samples * quiet)).max(axis=1, keepdims=True) ** 2
        is_receiver |= ahead & (strongest_line > 25 * oversampling * count * noise)
    is_receiver &= noise > _NO_NOISE * peak
    # Real noise has all its power in one dimension, so it reaches twice as high.
    reach = np.where(is_receiver, tails, 1) * (2 if real else 1)

    if rule == "paper":
        raw = np.abs(responses) ** 2
        floor = np.minimum(_PAPER_THRESHOLD * quiet_mean(raw), raw.max(axis=1, keepdims=True))
        first = np.argmax((raw >= floor) & (raw > 0), axis=1)
    else:
        gaussian = np.maximum(_GAUSSIAN_THRESHOLD * reach * noise, peak * _DYNAMIC_RANGE)
        gaussian = (np.sqrt(gaussian) + np.sqrt(_sidelobes(power, oversampling))) ** 2
        threshold = np.where(is_receiver, np.minimum(receiver, peak / 4), gaussian)
        first = np.argmax(power >= np.minimum(threshold, peak / 2), axis=1)
    return Detection(
        noise[:, 0],
        peak[:, 0],
        first,
        samples * _is_signal(power, noise * reach, first, oversampling),
    )


def _sidelobes(power: Array, oversampling: float) -> Array:
    """The power that band-limiting spreads from later samples to each earlier one."""
    cells = np.arange(min(power.shape[1], round(LEAD_CELLS * oversampling))) / oversampling
    kernel = np.where(cells >= 1, (0.3 / np.maximum(cells, 1)) ** 2 / oversampling, 0)
    size = scipy.fft.next_fast_len(power.shape[1] + cells.size, real=True)
    spectrum = scipy.fft.rfft(power, size) * scipy.fft.rfft(kernel, size).conj()
    return np.maximum(scipy.fft.irfft(spectrum, size)[:, : power.shape[1]], 0)


def _is_signal(power: Array, noise: Array, first: Array, oversampling: float) -> Array:
    """From just before the first path on, the samples that stand out alone or with others."""
    width = round(_SMOOTHED_CELLS * oversampling)
    together = scipy.ndimage.uniform_filter1d(power, width, axis=1, mode="constant") > 2.6 * noise
    alone = power >= np.minimum(
        noise * math.log(100 * power.shape[1]), power.max(axis=1, keepdims=True) / 2
    )
    since = np.arange(power.shape[1]) - first[:, None]
    rising = (since >= -LEAD_CELLS * oversampling) & (alone | (since >= -oversampling))
    return np.where(since > 0, alone | together, rising)
