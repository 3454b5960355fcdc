"""Independent answers, in plain double precision, and the inputs that tests share."""

import itertools
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = Path(sys.prefix, "share/gnuradio/examples/uwbchan")  # run from other folders
LIGHT = 299_792_458.0
PAPER_MODELS = ["lab-fs", "lab-us", "can-fs", "can-us", "haa-fs", "haa-us"]
IEEE_MODELS = [f"ieee3a-cm{n}" for n in range(1, 5)] + [f"ieee4a-cm{n}" for n in range(1, 10)]
# Table III: the simulated means of τrms and W90. Table II: σx.
PUBLISHED = {
    "lab-fs": (14, 30, 0.2),
    "lab-us": (13, 28, 4.5),
    "can-fs": (29, 59, 0.1),
    "can-us": (26, 51, 1.7),
    "haa-fs": (39, 86, 0.2),
    "haa-us": (38, 82, 2.3),
}


class FixedRays:
    """A model that always gives the same rays."""

    def __init__(self, delays=(0.0,), gains=(1.0,)):
        self.rays = (delays, gains)
        self.max_delay = max(delays)

    def draw(self, rng):
        return self.rays


def signal(*shape, real=False, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return parts[0].astype(np.float32) if real else (parts[0] + 1j * parts[1]).astype(np.complex64)


def convolve(x, taps_at):
    """y[n] = sum of taps_at(n)[m] x[n - m], one sample at a time."""
    x, y = np.asarray(x, complex), np.zeros(len(x), complex)
    for n in range(len(x)):
        taps = taps_at(n)[: n + 1]
        y[n] = np.dot(taps, x[n + 1 - len(taps) : n + 1][::-1])
    return y


def redrawn(x, taps_of, update_rate, samp_rate):
    step = Fraction(str(update_rate)) / Fraction(str(samp_rate))
    taps = [np.asarray(taps_of(k), complex) for k in range(int(len(x) * step) + 1)]
    return convolve(x, lambda n: taps[n * step.numerator // step.denominator])


def assert_same(actual, expected, tolerance=1e-5):
    """No sample differs by more than `tolerance` of the RMS."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() <= tolerance * np.sqrt(np.mean(np.abs(expected) ** 2))


def spectrum_of_taps(taps, delay, cycles_a_sample):
    return np.exp(-2j * np.pi * np.outer(cycles_a_sample, np.arange(len(taps)) - delay)) @ taps


def spectrum_of_rays(rays, frequencies):
    return np.exp(-2j * np.pi * np.outer(frequencies, rays.delays)) @ rays.gains


def delay_figures(delays, gains, floor_db=30):
    """τrms, W90 and the mean excess delay, in ns."""
    power = np.abs(gains) ** 2
    kept = power >= power.max() * 10 ** (-floor_db / 10)
    times, power = (delays[kept] - delays[kept][0]) * 1e9, power[kept] / power[kept].sum()
    mean = power @ times
    return np.sqrt(power @ (times - mean) ** 2), times[np.argmax(np.cumsum(power) >= 0.9)], mean


def in_chunks(channel, x, cuts):
    return np.concatenate([channel.process(part) for part in np.split(x, sorted(cuts), -1)], -1)


def calls_in(work):
    """How many Python functions it calls: a measure of its cost that no computer's speed sways."""
    count = itertools.count()
    sys.setprofile(lambda frame, event, argument: event == "call" and next(count))
    try:
        work()
    finally:
        sys.setprofile(None)
    return next(count)
