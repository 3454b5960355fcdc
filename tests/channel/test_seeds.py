"""Without a seed each channel is its own, and says how to repeat it."""

import json
import logging
import multiprocessing
import re
from pathlib import Path

import numpy as np
import pytest
from companion import between_nulls, write_flowgraph
from flowgraphs import in_new_python
from gnuradio import uwbchan
from gnuradio.uwbchan import Channel, Network
from reference import assert_same, signal

pytestmark = pytest.mark.usefixtures("fresh_seeds")

NODES = {"a": {"position": [0, 0]}, "b": {"position": [3, 0]}}


@pytest.mark.parametrize("given", [{}, {"seed": None}, {"seed": -1}])
@pytest.mark.parametrize("kind", [Channel, uwbchan.MimoChannel, uwbchan.channel_cc])
def test_a_fresh_seed_is_logged_below_a_warning_and_repeats(caplog, kind, given):
    caplog.set_level(logging.INFO)
    channel = kind("lab-us", 1e6, **given)
    seed = channel.settings["seed"]
    assert [(r.levelname, f"seed {seed};" in r.message) for r in caplog.records] == [("INFO", True)]
    assert seed != kind("lab-us", 1e6, **given).settings["seed"]
    assert_same(channel.taps(3), kind("lab-us", 1e6, seed=seed).taps(3))


def test_a_room_draws_one_seed_unless_its_file_has_one(caplog):
    caplog.set_level(logging.INFO)
    x, network = signal(2, 500), Network({"nodes": NODES, "noise_voltage": 1}, 1e6)
    heard, seed = network.process(x), network.settings()["seed"]
    assert caplog.text.count("drew seed") == 1
    assert seed != Network({"nodes": NODES}, 1e6).settings()["seed"]
    again = Network({"nodes": NODES, "noise_voltage": 1, "seed": seed}, 1e6, seed=None)
    assert_same(again.process(x), heard)


def test_a_reset_keeps_the_seed_and_none_draws_another():
    channel = Channel("lab-us", 1e6)
    seed = channel.settings["seed"]
    channel.reset()
    channel.configure(gain_db=-3)
    assert channel.settings["seed"] == seed
    channel.configure(seed=None)
    assert channel.settings["seed"] not in (seed, None)


def a_seed(_):
    return Channel("lab-us", 1e6).settings["seed"]


def test_forked_workers_draw_their_own():
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        assert len({a_seed(0), *pool.map(a_seed, range(4), 1)}) == 5


@pytest.mark.parametrize(
    "line",
    [
        "generate out.csv -n 2",
        "generate out.csv -n 2 --samp-rate 20M",
        "apply in.cf32 out.cf32 --samp-rate 1M",
        "ranges room.yaml -o out.csv --seconds 0.2",
    ],
)
def test_a_command_says_its_seed_and_that_repeats_it(command, line):
    signal(500).tofile("in.cf32")
    Path("room.yaml").write_text(json.dumps({"version": 1, "nodes": NODES, "radio": "dw1000"}))
    (seed,) = re.findall(r"seed (\d+)", command(line))
    (output,) = Path().glob("out.c*")
    first = output.read_bytes()
    assert output.suffix != ".csv" or seed.encode() in first
    command(line)
    assert output.read_bytes() != first
    command(f"{line} --seed {seed}")
    assert output.read_bytes() == first


def test_validate_and_sweeps_keep_their_numbered_seeds(command):
    for line in ("validate --only ieee -n 300", "sweep bpsk -o b.csv --snr-db 0 --seeds 2"):
        assert command(line) == command(line)


def test_two_noise_seeds_are_the_two_directions_of_a_link():
    def heard(x, **given):
        return Channel("lab-us", 1e6, seed=1, noise_voltage=1, **given).process(x)

    x, silence = signal(20_000), np.zeros(20_000)
    there, back = (heard(silence, noise_seed=seed) for seed in (1, 2))
    assert_same(there, heard(silence))
    assert abs(np.vdot(there, back)) / x.size < 4 / np.sqrt(x.size)
    assert_same(heard(x, noise_seed=1) - there, heard(x, noise_seed=2) - back)


def test_a_rooms_noise_seed_leaves_its_rays_and_changes_its_noise_and_jitter():
    room = {"nodes": NODES, "radio": "dw1000", "seed": 1}
    one, other = (Network(room, 998.4e6, noise_seed=seed) for seed in (None, 2))
    assert_same(one.taps("a", "b"), other.taps("a", "b"))
    assert 0 < abs(one.range("a", "b").distance - other.range("a", "b").distance) < 0.1
    assert not np.any(one.process(np.zeros((2, 9))) == other.process(np.zeros((2, 9))))


@pytest.mark.parametrize("model", ["ieee3a-cm1", "ieee4a-cm1"])
def test_the_ieee_models_responses_are_independent(model):
    channel = Channel(model, 1e6, seed=1, distance=5, path_loss=True)
    assert len({channel.rays(k).shadowing_db for k in range(100)}) == 100
    channel.configure(model="lab-us")
    assert len({channel.rays(k).shadowing_db for k in range(100)}) == 5


def test_blocks_that_are_dragged_in_differ_and_leave_a_files_seed_and_carrier(grcc):
    Path("room.yaml").write_text(json.dumps({"version": 1, "nodes": NODES, "seed": 7}))
    uwbchan.Paths([0], [[1e-8]], [[1]], 6.5e9).save("paths.npz")
    parts = [
        between_nulls("one", "uwbchan_channel"),
        between_nulls("other", "uwbchan_channel", model_file="paths.npz"),
        between_nulls("room", "uwbchan_network", 2),
    ]
    grcc(write_flowgraph({"samp_rate": 1e6}, *parts))
    printed = in_new_python("""
        import made
        graph = made.made()
        one, other = graph.one.settings, graph.other.settings
        print(one["seed"] != other["seed"], other["center_freq"], graph.room.settings()["seed"])
    """)
    assert printed == "True 6500000000.0 7"
