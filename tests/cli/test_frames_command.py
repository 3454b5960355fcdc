"""uwbchan frames, with the sigmf package and NumPy on the other side."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.uwbchan import hrp
from radios import butterworth, noisy, on_air, psdu_of
from recordings import write_sigmf


def test_each_annotation_marks_its_frame(command):
    command("frames write f.sigmf-meta --count 3 --data 02006a BABE --mode hprf --channel 9")
    recording, config = sigmf.fromfile("f.sigmf-meta"), hrp.Config("hprf", channel=9)
    assert recording.get_captures()[0]["core:frequency"] == 7987.2e6
    notes = recording.get_annotations()
    assert [note["uwbchan_hrp:psdu"][:10] for note in notes[::2]] == ["02006ae479"] * 2
    for note in notes:
        samples = recording.read_samples(note["core:sample_start"], note["core:sample_count"])
        psdu = bytes.fromhex(note["uwbchan_hrp:psdu"])
        assert np.array_equal(samples, hrp.transmit(psdu, config, 998.4e6) / 2)


@pytest.mark.parametrize("name", ["b.sigmf-meta", "b.sigmf"])
def test_frames_keep_their_form_through_apply(command, name):
    command("frames write a.sigmf-meta --count 3 --code 11 --sts 1 --type ci16")
    command(f"apply a.sigmf-meta {name} --align --noise-voltage 0.05 --model lab-fs")
    assert "3 frames, 3 good" in command(f"frames read {name}")
    assert command(f"frames read {name} --sts-key {'0' * 32}").count("FCS good  STS BAD") == 3
    assert "0 frames, 0 good" in command(f"frames read {name} --code 9")


def test_a_raw_recording_of_matlabs_pulses(command):
    samples = butterworth(hrp.chips(psdu_of(127), hrp.Config(sfd=0)))
    np.rint(noisy(samples, 0.1).view(float) * 5000).astype("<i2").tofile("m.ci16")
    assert f"FCS good  {psdu_of(127).hex()}" in command(
        "frames read m.ci16 --samp-rate 998.4M --sfd 0"
    )


def test_the_carrier_of_a_recording_names_its_channel(command):
    samples = on_air(hrp.chips(psdu_of(20)), 1e9, 0, 15, 7987.2e6).astype(np.complex64)
    captures = [{"core:sample_start": 0, "core:frequency": 7987.2e6}]
    write_sigmf(samples, "cf32_le", captures, [], sample_rate=1e9)
    printed = command("frames read in.sigmf-meta")
    assert "+15.00 ppm  FCS good" in printed
    assert "channel=9" in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("write g.cf32 --data xyz", "two hex digits a byte"),
        ("write g.cf32 --length 500", "give 127 at most"),
        ("write g.rf32", "cannot hold complex samples"),
        ("write g.cf32 --sfd 9", "sfd is '9': give 0, 1, 2, 3, 4, long or decawave"),
        ("read f.cf32", "give --samp-rate"),
        ("read f.cf32 --samp-rate 20M", "need 499.2 to"),
        ("read f.sigmf-meta", "upgrade gr-uwbchan"),
    ],
)
def test_a_mistake_gets_one_line(command, refusal, line, message):
    command("frames write f.cf32 --count 1")
    command("frames write f.sigmf-meta --count 1")
    metadata = json.loads(Path("f.sigmf-meta").read_text())
    metadata["global"]["core:extensions"][0]["version"] = "2.0.0"
    Path("f.sigmf-meta").write_text(json.dumps(metadata))
    assert message in refusal(f"frames {line}")
