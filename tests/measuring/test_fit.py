from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import uwbchan
from gnuradio.uwbchan._experiments.survey import pooled, ray_batches
from gnuradio.uwbchan._models.catalogue import built_in
from gnuradio.uwbchan._settings.resolve import resolve
from measurements import noisy_taps, write_log

pytestmark = pytest.mark.usefixtures("folder")


def test_a_room_unlike_the_papers_is_recovered(command):
    changes = {"cluster_rate_per_ns": 0.12, "ray_decay_db_per_ns": 1.6, "shadowing_std_db": 3.0}
    truth = replace(built_in("lab-us"), **changes)
    np.savez("room.npz", taps=noisy_taps(truth, 2000, seed=77, coherence_time=0), fs=2.5e9)
    printed = command("fit room.npz -o room.yaml --plot room.png")
    assert "2000 of them distinct" in printed
    assert Path("room.png").stat().st_size > 10_000
    fitted = resolve("room.yaml")
    ours, theirs = (pooled(ray_batches(model, 4000)) for model in (fitted, truth))
    assert ours.rms_delay_spread_ns.mean() == pytest.approx(
        theirs.rms_delay_spread_ns.mean(), rel=0.1
    )
    assert ours.w90_ns.mean() == pytest.approx(theirs.w90_ns.mean(), rel=0.1)
    assert fitted.shadowing_std_db == pytest.approx(3, abs=0.5)
    for name in ("cluster_rate_per_ns", "ray_decay_db_per_ns"):
        assert getattr(fitted, name) == pytest.approx(changes[name], rel=0.25)


def test_magnitudes_are_told_apart_and_their_repeats_are_not():
    sizes = np.abs(noisy_taps(built_in("haa-fs"), 60, seed=3, coherence_time=0))
    assert uwbchan.fit(uwbchan.read_responses(np.repeat(sizes, 2, axis=0), 2.5e9)).distinct == 60


def test_a_radio_that_stood_still_supports_only_the_delay_spread(command):
    write_log("one.log", 1)
    head, _, record = Path("one.log").read_text().partition("21 4B")
    Path("still.log").write_text(head + 50 * ("21 4B" + record))
    fit = uwbchan.fit("still.log")
    assert fit.distinct == 1
    assert fit.unsupported.keys() == fit.parameters.keys()
    assert "1 distinct of 50" in fit.unsupported["cluster_rate_per_ns"]
    assert "cannot resolve rays" in fit.unsupported["ray_rate_per_ns"]
    assert "gain control" in fit.unsupported["shadowing_std_db"]
    means = [own["rms_delay_spread_ns"][0] for own in fit.statistics.values()]
    assert means[1] == pytest.approx(means[0], rel=0.2)
    command("fit still.log -o room.yaml")
    assert Path("room.yaml").read_text("utf-8").count("NOT SUPPORTED") == 10
    assert uwbchan.channel_cc("room.yaml", 20e6).rays(0).delays.size > 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("narrow.npz -o m.yaml", "measure with more bandwidth"),
        ("narrow.npz radio.log -o m.yaml", "one sounder's files at a time"),
        ("radio.log -o radio.log", "also an input"),
        ("radio.log -o m.txt", "end it with .yaml"),
    ],
)
def test_what_cannot_be_fitted_is_refused(refusal, arguments, message):
    np.savez("narrow.npz", taps=noisy_taps("lab-us", 100, 20e6, 200), fs=20e6)
    write_log("radio.log", 2)
    assert message in refusal(f"fit {arguments}")
