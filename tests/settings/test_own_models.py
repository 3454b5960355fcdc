from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan
from reference import IEEE_MODELS, PAPER_MODELS, FixedRays

CLEAN = "version: 1\nbase: can-us\ntitle: Büro\nparameters:\n  ray_rate_per_ns: 1.5\n"


def taps(model):
    return uwbchan.Channel(model, 499.2e6).taps(1)


@pytest.mark.parametrize("name", PAPER_MODELS + IEEE_MODELS)
def test_a_printed_model_reads_back_as_itself(command, name):
    Path("room.yaml").write_text(command(f"models {name}"), encoding="utf-8")
    np.testing.assert_array_equal(taps("room.yaml"), taps(name))
    assert name in command("models")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("1.5", "15e-1").encode(),
        CLEAN.replace("1.5", '"1.5"  # quoted').replace("  ray", "\tray").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(folder, saved):
    Path("clean.yaml").write_text(CLEAN, encoding="utf-8")
    Path("saved.yml").write_bytes(saved)
    np.testing.assert_array_equal(taps(Path("saved.yml")), taps("clean.yaml"))
    assert not np.allclose(taps("clean.yaml"), taps("can-us"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ray_rate_per_ns", "ray_rate", "did you mean 'ray_rate_per_ns'"),
        ("parameters", "paramters", "did you mean 'parameters'"),
        ("1.5", "-1", "is -1: give a number from 0.0001 to 100 per ns"),
        ("1.5", "1,5", "with a point"),
        ("1.5", "100\n  tail_decay_db_per_ns: 0.001", "rays a response, and the limit"),
        ("1.5", "1e-4\n  tail_decay_db_per_ns: 1e-9", "from 0.001 to 20"),
        ("1.5", "1.5\n  ray_rate_per_ns: 2", "line 6 gives 'ray_rate_per_ns' again"),
        ("version: 1", "version: 2", "upgrade"),
        ("version: 1\n", "", "add the line `version: 1`"),
        ("can-us", "canus", "did you mean 'can-us'"),
        ("1.5", "[1.5", "not valid YAML at line"),
        ("1.5", "[" * 100_000, "nested more than"),
        ("1.5", "!!python/object/apply:os.getpid []", "give a number"),
        ("can-us", "ieee4a-cm1", "did you mean 'ray_rate_._per_ns'"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_cure(folder, old, new, message):
    Path("room.yaml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=f"room.yaml: .*{message}"):
        taps("room.yaml")


def test_millions_of_taps_are_refused(folder):
    changes = "{ray_rate_per_ns: 0.01, tail_decay_db_per_ns: 0.001}"
    Path("long.yaml").write_text(f"version: 1\nbase: lab-us\nparameters: {changes}")
    with pytest.raises(ValueError, match=r"needs 5e\+06 taps"):
        uwbchan.Channel("long.yaml", 100e9)


def test_an_object_draws_from_the_seed_and_can_be_swapped():
    class Echo:
        max_delay = 50e-9

        def draw(self, rng):
            return [rng.uniform(0, 50e-9), 0], [0.5j, 1]

    one, same = (uwbchan.Channel(Echo(), 1e9, seed=4) for _ in range(2))
    assert one.rays(9).delays[1] == same.rays(9).delays[1] != same.rays(8).delays[1]
    assert list(one.rays(9).gains) == [1, 0.5j]
    for gain in (2, 3):
        one.configure(model=FixedRays(gains=[gain]))
        assert one.process(np.ones(100))[-1] == pytest.approx(gain, rel=1e-5)


@pytest.mark.parametrize("rays", [([0, 0], [1]), ([0], [np.nan]), ([-1e-9, 0], [1, 1]), ([0], "x")])
def test_a_faulty_object_is_refused_at_once(rays):
    with pytest.raises(ValueError, match=r"FixedRays\.draw"):
        uwbchan.Channel(FixedRays(*rays), 1e6)
