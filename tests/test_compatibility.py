"""What users have stored must keep its meaning: seeds, and files of format version 1.

The numbers here are a record of what seed 1 means, not evidence that it is right. Add to this file
when a format gets a new version; change nothing in it.
"""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan


@pytest.mark.parametrize(
    ("model", "settings", "count", "microseconds", "gain"),
    [
        ("lab-us", {}, 80, 6.14655856, (-1.113013471 + 0j)),
        ("haa-fs", {"cluster_fading": "whole"}, 207, 37.3644172, (-0.070749006 + 0j)),
        ("ieee3a-cm2", {}, 607, 40.4383956, (0.095974438 + 0j)),
        ("ieee4a-cm4", {}, 1009, 83.9027441, (0.17542077 - 0.225559589j)),
        ("ieee4a-cm7", {}, 39282, 27215.0743, (0.35420629 - 0.020517128j)),
        ("can-us", {"dynamics": "walk"}, 164, 19.5289936, (-0.562662239 - 0.343459413j)),
    ],
)
def test_a_seed_keeps_its_rays(model, settings, count, microseconds, gain):
    rays = uwbchan.Channel(model, 1e6, seed=1, **settings).rays(50)
    assert len(rays.delays) == count
    assert (rays.delays.sum() * 1e6, rays.gains.sum()) == pytest.approx((microseconds, gain), 1e-7)


@pytest.mark.parametrize(
    ("spacing", "gain"), [(None, 2.441663122), (0.03, (0.001467071 - 0.01789094j))]
)
def test_a_seed_keeps_its_other_links(spacing, gain):
    rays = uwbchan.MimoChannel("lab-us", 1e6, seed=1, spacing=spacing).rays(50, rx=3, tx=1)
    assert rays.gains.sum() == pytest.approx(gain, 1e-7)


def test_a_seed_keeps_its_noise(engine):
    channel = uwbchan.Channel("lab-us", 1e6, seed=1, noise_voltage=1, engine=engine)
    assert channel.process(np.zeros(2)) == pytest.approx(
        [(-0.160963 + 0.268943j), (0.440843 + 1.335883j)], abs=1e-5
    )


def test_version_1_responses_open(folder):
    own = {"format": "uwbchan-responses", "version": 1, "settings": "{}"}
    np.savez("taps.npz", taps=[[0, 2, 1j]], samp_rate=1e9, center_freq=4e9, delay=1, **own)
    Path("taps.csv").write_text(
        "response,tap,delay_s,real,imag,samp_rate,center_freq,format_version\n"
        "0,0,-1e-09,0,0,1e9,4e9,1\n0,1,0,2,0,1e9,4e9,1\n0,2,1e-09,0,1,1e9,4e9,1\n"
    )
    for name in ("taps.npz", "taps.csv"):
        read = uwbchan.read_responses(name)
        assert (read.responses.tolist(), read.samp_rate, read.center_freq) == (
            [[0, 2, 1j]],
            1e9,
            4e9,
        )

    rays = {"delays": [[0, 3e-9, 0]], "gains": [[2, -1, 0]], "clusters": [[0, 1, 0]]}
    np.savez("rays.npz", counts=[2], shadowing_db=[7], **rays, **own)
    Path("rays.csv").write_text(
        "response,delay_s,real,imag,cluster,shadowing_db,format_version\n"
        "0,0,2,0,0,7,1\n0,3e-09,-1,0,1,7,1\n"
    )
    for name in ("rays.npz", "rays.csv"):
        read = uwbchan.Channel(name, 1e9).rays(0)
        assert (read.delays.tolist(), read.gains.tolist()) == ([0, 3e-9], [2, -1])
