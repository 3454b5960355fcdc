"""Other people's transmitters, and the air between two clocks, from their formulas."""

import numpy as np
import scipy.signal
from gnuradio.uwbchan import hrp

CHIP_RATE = 499.2e6


def root_raised_cosine(u):
    """The standard's formula, with a peak of 1."""
    u = u + 1e-7  # off its three removable singularities
    shape = (np.cos(1.5 * np.pi * u) + np.sin(0.5 * np.pi * u) / (2 * u)) / (1 - 4 * u**2)
    return shape / (1 + np.pi / 4)


def butterworth(chips, per_chip=2):
    """As MATLAB shapes them."""
    stuffed = np.kron(np.pad(chips, (0, 20)), np.arange(per_chip) == 0) * per_chip
    return scipy.signal.lfilter(*scipy.signal.butter(4, 1 / per_chip), stuffed)


def on_air(chips, rate, start=0.0, ppm=0.0, carrier=6489.6e6, pulse=root_raised_cosine):
    """The first chip peaks `start` seconds in. The sender's clock is `ppm` fast."""
    places = np.flatnonzero(chips)
    times, per_chip = start + places / CHIP_RATE / (1 + ppm / 1e6), rate / CHIP_RATE
    near = np.rint(times * rate).astype(int)[:, None] + np.arange(
        -int(6 * per_chip), int(6 * per_chip)
    )
    values = pulse((near / rate - times[:, None]) / 2e-9) * chips[places, None] * (near >= 0)
    size = int((start + chips.size / CHIP_RATE) * rate) + 200
    samples = np.bincount(near.clip(0).ravel(), values.ravel(), size)
    return samples * np.exp(
        2j * np.pi * (carrier * ppm / 1e6 / rate * np.arange(samples.size) + 0.3)
    )


def noise(size, voltage, seed=0):
    parts = np.random.default_rng(seed).standard_normal(2 * size, np.float32)
    return parts.view(np.complex64) * np.float32(voltage / np.sqrt(2))


def noisy(samples, voltage, seed=0):
    return samples + noise(samples.size, voltage, seed)


def psdu_of(length, seed=0, config=None):
    return hrp.with_fcs(
        np.random.default_rng(seed).bytes(length - (config or hrp.Config()).fcs_bits // 8), config
    )
