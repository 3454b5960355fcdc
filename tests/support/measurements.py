"""Synthetic measurements, whose truth is known."""

from pathlib import Path

import numpy as np
from gnuradio.uwbchan._experiments.survey import tap_rows
from reference import signal

LOG_RATE = 998.4e6
LOG_HEAD = "File:x.log, created by DecaRanging MP Version 3.05\nMode: 2, Chan 5, Code 9, PRF 64\n\n"


def raised_cosine(samples):
    symbols = samples / 2 + 1e-9
    return np.sinc(symbols) * np.cos(np.pi * symbols / 2) / (1 - symbols**2)


def radio_response(rng, first_path, flaw):
    """A first path 14 dB below the strongest, an echo, and noise with a receiver's flaw."""
    n = np.arange(1016)
    delays = first_path + np.array([0, 7, *rng.uniform(8, 60, 30)])
    sizes = 15_000 * np.array([0.2, 1, *(0.3 * np.exp((first_path - delays[2:]) / 20))])
    gains = sizes * np.exp(2j * np.pi * rng.random(32))
    echo = raised_cosine(n[:, None] - delays) @ gains * (n > first_path - 2)
    noise = 100 * rng.standard_normal(2032).view(complex)
    flaws = {
        "offset": 90 + 120j,
        "spur": 300 * np.exp(2j * np.pi * n / 8),
        "sidelobes": 550 * (rng.random(1016) < 0.02),
    }
    return echo + noise + flaws[flaw]


def log_record(samples, first_path=None):
    head = (
        "RX E\0 WInd(0735)" if first_path is None else f"RX OK WInd(0735), HLP({first_path:09.4f})"
    )
    lines = "".join(f"{round(value.real)}, {round(value.imag)}\n" for value in samples)
    return f"21 4B Rx time = 1.0\n\nRX DATA: 41cc\n\n{head}, T(83BD)\nAccum Len 1016\n{lines}\n"


def write_log(name, count, flaw="sidelobes", seed=0):
    """Returns the true first paths."""
    rng = np.random.default_rng(seed)
    firsts = rng.uniform(738, 752, count)
    text = "".join(log_record(radio_response(rng, first, flaw), first) for first in firsts)
    Path(name).write_text(LOG_HEAD + text, newline="\r\n")
    return firsts


def noisy_taps(model, count, rate=2.5e9, snr_db=30, **settings):
    taps = tap_rows(model, rate, count, **settings)
    level = np.abs(taps).max(axis=1, keepdims=True) * 10 ** (-snr_db / 20)
    return taps + level * signal(*taps.shape) / np.sqrt(2)
