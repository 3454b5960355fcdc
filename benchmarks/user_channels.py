"""The speed of channels that users bring: a delay line, and traced paths."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from gnuradio import channels, uwbchan
from races import Race, in_flowgraph, noise, process

_CARRIER, _METRES_A_SECOND = 4.5e9, 299_792_458


def traced_walk(count: int = 60, step_s: float = 0.1, seconds: float = 60) -> uwbchan.Paths:
    """Paths from fixed mirror images of a sender, to a receiver that walks at 1 m/s."""
    times, random = np.arange(0, seconds, step_s), np.random.default_rng(0)
    images = random.uniform(-30, 30, (count, 3))
    angles = times / 3  # on a circle of 3 m
    places = 3 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    velocities = np.stack([-np.sin(angles), np.cos(angles), 0 * angles], axis=1)
    ways = places[:, None] - images
    metres = np.linalg.norm(ways, axis=2)
    delays = metres / _METRES_A_SECOND
    gains = np.exp(-2j * np.pi * _CARRIER * delays) / metres
    parting = np.einsum("tpx,tx->tp", ways, velocities) / metres
    return uwbchan.Paths(times, delays, gains, _CARRIER, -parting * _CARRIER / _METRES_A_SECOND)


def user_races(rate: float) -> Iterator[Race]:
    x = noise(2**22)
    traced, walk = process(x, rate, model=traced_walk()), process(x, rate, dynamics="walk")
    yield Race("60 traced paths, every 100 ms / a walk", traced, walk, 0.7)
    if rate == 20e6:
        delays_ns, powers_db = np.arange(8) * 70.0, np.arange(8) * -3.0
        line = uwbchan.DelayLine(delays_ns, powers_db)
        ours = in_flowgraph(30_000_000, uwbchan.channel_cc, line, rate, dynamics="walk")
        # The peer gets the fewest taps that hold these delays, though ours has four times as many.
        delays, sizes = delays_ns * 1e-9 * rate, 10 ** (powers_db / 20)
        fading = (8, 15 / rate, False, 4.0, 0, list(delays), list(sizes), int(delays[-1]) + 2)
        peer = in_flowgraph(400_000, channels.selective_fading_model, *fading)
        yield Race("a walking delay line of 8 taps / selective_fading_model", ours, peer, 100)
