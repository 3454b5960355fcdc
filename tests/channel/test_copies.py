import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from gnuradio import uwbchan
from reference import ROOT, FixedRays, assert_same, signal

SCENARIO = ROOT / "tests/released/scenario.yaml"


@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda channel: pickle.loads(pickle.dumps(channel))]
)
@pytest.mark.parametrize("place", [0, 700, 1703])
@pytest.mark.parametrize("kind", [uwbchan.Channel, uwbchan.MimoChannel])
def test_a_copy_goes_on_from_the_same_sample_on_its_own(twin_of, place, kind, engine):
    x = signal(3000) if kind is uwbchan.Channel else signal(2, 3000)
    whole, channel = (kind("lab-us", 1e4, scenario=SCENARIO, engine=engine) for _ in range(2))
    expected = whole.process(x)
    channel.process(x[..., :place])
    twin = twin_of(channel)
    assert_same(twin.process(x[..., place:]), expected[..., place:])
    assert (twin.settings, twin.clipped) == (whole.settings, whole.clipped)
    twin.configure(gain_db=20)
    twin.redraw()
    assert_same(channel.process(x[..., place:]), expected[..., place:])
    twin.reset()
    assert_same(twin.process(x), expected)


def test_a_channel_goes_to_a_worker_process():
    channel, x = uwbchan.Channel("haa-us", 499.2e6, seed=-1, noise_voltage=0.1), signal(900)
    channel.process(x)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = pool.submit(channel.process, x).result()
    assert_same(there, channel.process(x))


def test_a_channel_prints_as_the_call_that_makes_it():
    channel = uwbchan.Channel("lab-us", 499.2e6, seed=1, real=True)
    channel.configure(dynamics="walk", distance=2.5)
    text = "Channel('lab-us', samp_rate=499.2e6, dynamics='walk', distance=2.5, seed=1, real=True)"
    assert repr(channel) == text
    assert repr(uwbchan.mimo_channel_cc("can-fs", 1e3, 1, 2)) == (
        "mimo_channel_cc('can-fs', samp_rate=1000, seed=0, num_tx=1, num_rx=2)"
    )


def test_rays_and_measurements_print_as_one_line(folder):
    rays = uwbchan.Channel(FixedRays([0, 5e-9], [1, 3j]), 1e9).rays(0)
    assert repr(rays) == "<Rays: 2 rays in 1 cluster, 0.0 to 5.0 ns, energy 10.0 dB>"
    np.save("a.npy", [[0, 1, 0.5], [0, 0, 0]])
    assert repr(uwbchan.read_responses("a.npy", 1e9, "rows")) == (
        "<Measurement 'a.npy': 1 response of 3 samples at 1000 MS/s, 1 skipped>"
    )
