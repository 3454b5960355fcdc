"""Other people's transmitters, and the air between two clocks, from their formulas."""

from fractions import Fraction

import numpy as np
import scipy.signal
from gnuradio.uwbchan import hrp

CHIP_RATE = 499.2e6
FORMS = [
    {},
    *({"sfd": sfd, "code": 10 + n} for n, sfd in enumerate((0, 1, 3, 4, "decawave"))),
    {"rate_mbps": 0.11, "sfd": "long", "sync": 1024},
    {"rate_mbps": 0.85, "sync": 128, "ranging": True, "channel": 9},
    {"rate_mbps": 27.24, "sync": 16},
    {"fast_phr": True, "sync": 32, "fcs_bits": 32},
    *({"sts": sts} for sts in (1, 2, 3)),
    *({"mode": "hprf", "rate_mbps": rate, "ranging": True} for rate in (6.81, 7.8, 27.24, 31.2)),
    {"mode": "hprf", "sync": 24, "sfd": 1, "sts": 1, "sts_segments": 4, "sts_length": 128},
    {"mode": "hprf", "sync": 16, "sfd": 4, "sts": 2, "sts_length": 16, "sts_gap": 127},
    {"mode": "hprf", "sync": 256, "sfd": 3, "sts": 3, "sts_segments": 2, "code": 32},
    {"code": 4, "sfd": "decawave64", "rate_mbps": 0.11, "sync": 1024},
    {"code": 1, "sfd": "decawave16", "rate_mbps": 0.85, "sync": 256, "extended_phr": True},
    {"code": 8, "sfd": 0, "sync": 128},
    {"sts": 1, "sts_length": 1024, "extended_phr": True},
    {"mode": "hprf", "sts": 2, "sts_gap": 44, "sts_gap_index": 2},
]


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


def recorded(samples, rate, low_rate, offset=0.0):
    """By an SDR that is tuned `offset` above the carrier, with SciPy's filter."""
    shifted = samples * np.exp(-2j * np.pi * offset / rate * np.arange(samples.size))
    ratio = Fraction(low_rate / rate).limit_denominator(1000)
    return scipy.signal.resample_poly(shifted, *ratio.as_integer_ratio(), window=("kaiser", 8))
