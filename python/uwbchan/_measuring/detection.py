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
_SHORTEST_WITH_AN_END = 64
_SMOOTHED_CELLS = 16
LEAD_CELLS = 16
_GHOST_SHARE, _GHOST_CELLS, _MOST_GHOSTS = 0.1, 150, 3


@dataclass(frozen=True)
class Detection:
    """What stands out of the noise in measured responses.

    A value or a row for each response. `signal` is the responses with only noise set to 0.
    """

    noise_power: Array
    peak_power: Array
    first_path: Array
    signal: Array
    lacks_noise: Array  # no part of the record is noise alone, so none is taken off
    ends_in_echo: Array
    had_ghost: Array


def detect(
    responses: Array, oversampling: float, rule: str = "adaptive", exact: bool = False
) -> Detection:
    """`oversampling` is the samples in one resolution cell: the sample rate over the bandwidth.

    `exact` responses come from no correlator, and so have no ghosts.
    """
    step = max(1, 2**17 // responses.shape[1])
    parts = [
        vars(_detect(responses[start : start + step], oversampling, rule, exact)).values()
        for start in range(0, len(responses), step)
    ]
    return Detection(*map(np.concatenate, zip(*parts, strict=True)))


def _quiet(power: Array, oversampling: float) -> tuple[Array, Array, Array, Array]:
    """The samples of noise alone. Whether they lie well before the signal; whether they are just a
    short lead, because the record ends in its echo; and whether there are none.

    They are well before the first strong sample if there is room. If not, they are the last
    eighth, unless the few samples before the signal are quieter.
    """
    index, size = np.arange(power.shape[1]), power.shape[1]
    eighth, peak = max(size // 8, 1), power.max(axis=1, keepdims=True)
    last = power[:, -eighth:].mean(axis=1, keepdims=True)
    ending = (index >= size - eighth) & (size >= _SHORTEST_WITH_AN_END)
    strong = np.minimum(peak / 4, 100 * last) if ending.any() else peak / 4
    onset = np.argmax(power > strong, axis=1)[:, None]
    before = (onset - LEAD_CELLS * oversampling) * 3 // 4
    ahead = before >= _MIN_QUIET * oversampling

    lead = index < _lead(power, oversampling)
    cells, first = lead.sum(axis=1, keepdims=True) / oversampling, _mean(power, lead)
    # The fewer cells a lead has, the more its mean can fall short by chance.
    doubt = 1.5 + 2 / np.sqrt(np.maximum(cells, 1))
    has_lead = (cells >= 1) & (first * doubt**3 < peak / 10)
    # Where most of many records end as quietly as they start, one that does not is likely chance.
    most_end_quietly = len(power) >= 8 and np.median(last / (first + 1e-300)) < 1.3
    is_louder = last > first * doubt ** (2 if most_end_quietly else 1)
    cut = ~ahead & has_lead & is_louder & (last > _NO_NOISE * peak)
    # An end that is still falling is echo, which many responses show sooner than one.
    fall = _mean(power, np.roll(index >= size - eighth, -2 * eighth)) / (
        last.astype(float) + 1e-300
    )
    falls = (fall > 3) | (np.median(fall) > 1.2 + 4 / np.sqrt(fall.size * eighth / oversampling))
    none = ~ahead & ~has_lead & (falls | (last > peak / 30)) & (last > _DYNAMIC_RANGE * peak / 10)
    return np.where(ahead, index < before, np.where(cut, lead, ending & ~none)), ahead, cut, none


def _mean(values: Array, chosen: Array) -> Array:
    count = np.maximum(np.sum(chosen, axis=-1, keepdims=True), 1)
    return np.sum(values * chosen, axis=1, keepdims=True) / count


def _lead(power: Array, oversampling: float) -> Array:
    """How many samples come before the signal, by the likeliest step in power up to its peak."""
    before = np.arange(1, power.shape[1] + 1)
    arrived = np.cumsum(power + 1e-12 * power.max(axis=1, keepdims=True), axis=1, dtype=float)

    def step_up_to(end: Array) -> tuple[Array, Array]:
        after = np.maximum(end + 1 - before, 1)
        low = np.maximum(arrived / before, 1e-290)
        high = np.maximum(np.take_along_axis(arrived, end, axis=1) - arrived, 1e-290) / after
        misfit = np.where(before <= end, before * np.log(low) + after * np.log(high), np.inf)
        best = np.argmin(misfit, axis=1)[:, None]
        return best + 1, np.take_along_axis(high, best, axis=1) / np.take_along_axis(
            low, best, axis=1
        )

    peak = power.argmax(axis=1)[:, None]
    step, _ = step_up_to(peak)
    earlier, rise = step_up_to(step - 1)  # a weak first path makes a step of its own
    step = np.where((rise > 20) & (earlier > oversampling), earlier, step)
    return np.where(peak > 0, step - round(oversampling / 2), 0)


def _without_ghosts(responses: Array, oversampling: float) -> Array:
    """A correlator leaves lone, weak peaks long before a response. Noise takes their place."""
    power, index = np.abs(responses) ** 2, np.arange(responses.shape[1])
    peak = power.max(axis=1, keepdims=True)
    onset = np.argmax(power > _GHOST_SHARE * peak, axis=1)[:, None]
    early = index < onset - _GHOST_CELLS * oversampling
    if not early.any():
        return responses
    left = power * (index < onset - 2 * LEAD_CELLS * oversampling)
    peaks, ghosts = np.zeros(power.shape, bool), np.zeros(power.shape, bool)
    for _ in range(_MOST_GHOSTS):
        top = left.argmax(axis=1)[:, None]
        height = np.take_along_axis(left, top, axis=1)
        peaks |= np.abs(index - top) <= 4 * oversampling
        left *= ~peaks
        is_lone = (height > 4 * left.max(axis=1, keepdims=True)) & (height > _NO_NOISE * peak)
        ghosts |= peaks & is_lone & ~np.any(peaks & ~early, axis=1, keepdims=True)
    return np.where(ghosts, np.median(responses.real, axis=1, keepdims=True), responses)


def _detect(recorded: Array, oversampling: float, rule: str, exact: bool) -> Detection:
    responses = recorded if exact or rule == "paper" else _without_ghosts(recorded, oversampling)
    quiet, ahead, cut, none = _quiet(np.abs(responses) ** 2, oversampling)
    count = np.maximum(quiet.sum(axis=1, keepdims=True), 1)
    # Magnitudes are those of complex noise, and their mean is no offset.
    magnitudes = are_magnitudes(responses)
    real = not (np.iscomplexobj(responses) or magnitudes)

    offset = _mean(responses, quiet)
    spread = _mean(np.abs(responses - offset) ** 2, quiet)
    is_offset = ahead & (count * np.abs(offset) ** 2 > 15 * oversampling * spread)
    samples = responses if magnitudes else responses - offset * is_offset
    power = np.abs(samples) ** 2
    peak = power.max(axis=1, keepdims=True)
    noise = np.maximum(_mean(power, quiet), peak * 1e-15)

    tails = np.maximum(_mean((power / noise) ** 2, quiet) / (3 if real else 2), 1)
    is_spiky = ahead & (tails > 1 + (8 if real else 5) * np.sqrt(oversampling / count))
    highest = np.max(power * quiet, axis=1, keepdims=True)
    receiver = np.maximum(_RECEIVER_MARGIN * highest, _RECEIVER_RANGE * peak)
    # A short lead cannot show what kind its noise is, and magnitudes hide an offset or a spur.
    is_receiver = is_offset | is_spiky | cut
    # A radio's pulse has no sidelobes before it, which shows in a lead that is too quiet for them.
    sidelobes = _sidelobes(power, oversampling)
    if not ahead.all():
        lead = np.arange(power.shape[1]) < _lead(power, oversampling)
        too_quiet = _mean(power, lead) < _mean(sidelobes, lead) / 2
        is_receiver |= ~ahead & lead.any(axis=1, keepdims=True) & too_quiet
    if ahead.any():
        strongest_line = np.abs(scipy.fft.fft(samples * quiet)).max(axis=1, keepdims=True) ** 2
        is_receiver |= ahead & (strongest_line > 25 * oversampling * count * noise)
    is_receiver &= noise > _NO_NOISE * peak
    # Real noise has all its power in one dimension, so it reaches twice as high.
    reach = np.where(is_receiver, tails, 1) * (2 if real else 1)

    if rule == "paper":
        raw = np.abs(responses) ** 2
        floor = np.minimum(_PAPER_THRESHOLD * _mean(raw, quiet), raw.max(axis=1, keepdims=True))
        first = np.argmax((raw >= floor) & (raw > 0), axis=1)
    else:
        gaussian = np.maximum(_GAUSSIAN_THRESHOLD * reach * noise, peak * _DYNAMIC_RANGE)
        if real:  # which can hide the start of a pulse, so that every sample of its edge counts
            to_edge = np.argmax(power >= gaussian, axis=1)[:, None] - np.arange(power.shape[1])
            foot = (to_edge > 0) & (to_edge <= 4 * oversampling)
            sidelobes = sidelobes * ~(ahead & (_mean(power, foot) < _mean(sidelobes, foot) / 10))
        gaussian = (np.sqrt(gaussian) + np.sqrt(sidelobes)) ** 2
        threshold = np.where(is_receiver, np.minimum(receiver, peak / 4), gaussian)
        first = np.argmax(power >= np.minimum(threshold, peak / 2), axis=1)
    last = power[:, -max(power.shape[1] // 8, 1) :].mean(axis=1, keepdims=True)
    return Detection(
        noise[:, 0],
        peak[:, 0],
        first,
        samples * _is_signal(power, noise * reach, first, oversampling),
        none[:, 0],
        (last > np.maximum(_DYNAMIC_RANGE * peak, 5 * noise))[:, 0],
        np.any(responses != recorded, axis=1),
    )


def are_magnitudes(responses: Array) -> bool:
    """Whether they are sampled sizes without a phase, and not a few clean taps."""
    return bool(np.isrealobj(responses) and responses.min() >= 0 and np.mean(responses > 0) > 0.5)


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
