"""Recordings as other programs write them, and SigMF against its specification."""

import hashlib
import json
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io.wavfile
import sigmf
from flowgraphs import tag
from gnuradio import blocks, gr, uwbchan
from recordings import read, write_sigmf
from reference import assert_same, signal

X = signal(4000) / 8


def faded(x, rate=1e6, **settings):
    return uwbchan.Channel("lab-us", rate, **settings).process(x)


def output_metadata():
    sigmf.fromfile("out").validate()
    return json.loads(Path("out.sigmf-meta").read_text())


def as_integers(kind):
    scale = 2 ** (8 * np.dtype(kind).itemsize - 1)
    whole = np.rint(X.view("f") * scale)
    return (whole + scale * (kind[0] == "u")).astype(kind), (whole / scale).astype("f").view("F")


@pytest.mark.parametrize("kind", ["i2", "i1", "u1", ">i2", "f8", ">f4"])
def test_other_types_under_an_unknown_ending_are_refused(refusal, kind):
    values = X.view("f").astype(kind) if "f" in kind else as_integers(kind)[0]
    Path("in.bin").write_bytes(bytes(2**20) + values.tobytes())
    assert "give --input-type" in refusal("apply in.bin out.cf32 --samp-rate 1M")


@pytest.mark.parametrize("scale", [1e-12, 1, 32768])
def test_floats_of_any_real_level_pass_under_an_unknown_ending(command, scale):
    (X * np.float32(scale)).tofile("in.bin")
    command("apply in.bin out.cf32 --samp-rate 1M")
    assert_same(read(), faded(X) * scale)


@pytest.mark.parametrize(("ending", "kind"), [("16s", "i1"), ("16u", "u1"), ("32s", "i2")])
def test_urhs_endings(command, ending, kind):
    values, x = as_integers(kind)
    values.tofile(f"in.complex{ending}")
    command(f"apply in.complex{ending} out.cf32 --samp-rate 1M")
    assert_same(read(), faded(x))


def test_a_gqrx_name_gives_the_rate_and_the_carrier(command):
    X.tofile(name := "gqrx_20251231_235959_5100000000_1800000_fc.raw")
    command(f"apply {name} out.sigmf-meta")
    assert_same(read("out.sigmf-data"), faded(X, 1.8e6, center_freq=5.1e9))
    assert output_metadata()["captures"] == [{"core:sample_start": 0, "core:frequency": 5.1e9}]


@pytest.mark.parametrize("kind", ["u1", "i2", "f4"])
@pytest.mark.parametrize("killed", [False, True])
def test_wav_in_and_out(command, kind, killed):
    values, x = (X.view("f"), X) if kind == "f4" else as_integers(kind)
    scipy.io.wavfile.write("in.wav", 2_400_000, values.reshape(-1, 2))
    if killed:
        data = Path("in.wav").read_bytes()
        size = data.index(b"data") + 4
        Path("in.wav").write_bytes(data[:size] + bytes(4) + data[size + 4 :] + b"1")
    command("apply in.wav out.wav")
    rate, written = scipy.io.wavfile.read("out.wav")
    assert rate == 2_400_000
    assert_same(written.ravel().view("F"), faded(x, 2.4e6))


def test_gnuradio_reads_our_wav_and_one_channel_is_a_real_signal(command, refusal):
    scipy.io.wavfile.write("in.wav", 48_000, X.real.copy())
    command("apply in.wav out.wav --output-type ri16 --gain-db -12")
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    graph.connect(blocks.wavfile_source("out.wav"), sink)
    graph.run()
    assert np.abs(sink.data() - faded(X.real, 48e3, real=True, gain_db=-12)).max() < 2**-15
    X.tofile("in.cf32")
    assert "end the output with .sigmf-meta" in refusal("apply in.cf32 new.wav --samp-rate 1000.5")


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sinks_segments_retuning_and_overflow(command, detached):
    later = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0.0025))
    tags = [tag(0, "rx_freq", 4e9), tag(2500, "rx_time", later), tag(2500, "rx_freq", 5e9)]
    sink = blocks.file_meta_sink(
        8, "in.dat", 1e6, 1, blocks.GR_FILE_FLOAT, True, 1000, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(X, False, 1, tags), sink)
    graph.run()
    sink.close()
    command("apply in.dat out.sigmf-meta")
    late = faded(np.insert(X, 2500, np.zeros(10**6)), center_freq=5e9)[-1500:]
    assert_same(read("out.sigmf-data"), np.append(faded(X[:2500], center_freq=4e9), late))
    assert output_metadata()["captures"][1]["core:global_index"] == 1_002_500


def at(seconds):
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))


@pytest.mark.parametrize(
    ("tags", "relative_rate", "segment", "lost"),
    [
        ([(0, "rx_time", at(5)), (1200, "rx_freq", 4e9), (1300, "other", 1)], 1, 1000, 0),
        ([(2500, "rx_time", at(1.7e9))], 1, 1000, 0),
        ([], 0.25, 1000, 0),
        ([(0, "rx_time", at(5))], 0.25, 1000, 0),
        ([(0, "rx_time", at(5)), (900, "other", 1), (2500, "rx_time", at(5.005))], 1, 1000, 2500),
        ([(0, "rx_time", at(5)), (2500, "rx_time", at(5.005))], 1, 10**6, 2500),
    ],
)
def test_only_a_radios_times_make_a_gap(command, tags, relative_rate, segment, lost):
    sink = blocks.file_meta_sink(
        8, "in.dat", 1e6, relative_rate, blocks.GR_FILE_FLOAT, True, segment
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(X, False, 1, [tag(*own) for own in tags]), sink)
    graph.run()
    sink.close()
    command("apply in.dat out.cf32 --center-freq 4G")
    expected = faded(np.insert(X, 2500, np.zeros(lost)), center_freq=4e9)
    assert_same(read("out.cf32")[-1000:], expected[-1000:])


def test_a_wav_is_read_past_a_stale_size_and_a_tones_name_is_no_carrier(command):
    scipy.io.wavfile.write("tone_48kHz.wav", 10**6, X.view("f4").reshape(-1, 2))
    data = Path("tone_48kHz.wav").read_bytes()
    size = data.index(b"data") + 4
    Path("tone_48kHz.wav").write_bytes(data[:size] + (800).to_bytes(4, "little") + data[size + 4 :])
    assert "all are read" in command("apply tone_48kHz.wav out.cf32")
    assert_same(read("out.cf32"), faded(X))


@pytest.mark.parametrize(("flags", "outputs"), [("", 2), ("--num-rx 3 --spacing 0.03", 3)])
def test_several_channels_go_through_the_mimo_channel(command, flags, outputs):
    write_sigmf(X, "cf32_le", num_channels=2)
    command(f"apply in out.sigmf-meta {flags}")
    settings = output_metadata()["global"]["uwbchan:settings"]
    channel = uwbchan.MimoChannel("lab-us", 20e6, 2, outputs, spacing=0.03 if flags else None)
    assert channel.settings == settings
    assert_same(sigmf.fromfile("out").read_samples().T, channel.process(X.reshape(-1, 2).T))


def test_harmless_flaws_get_one_warning_and_a_valid_output(command):
    notes = [{"core:sample_start": "5", "core:sample_count": "50", "core:label": 3}]
    place = {"type": "point", "coordinates": [1, 2]}
    write_sigmf(X, "cf32_le", notes=notes, geolocation=place, description=None, num_channels="1")
    (line,) = command("apply in out.sigmf-meta --align --model awgn --seed 1").splitlines()
    assert "core:description is left out" in line
    written = output_metadata()
    assert written["global"]["core:geolocation"] == {"type": "Point", "coordinates": [1, 2]}
    assert written["annotations"] == [
        {"core:sample_start": 5, "core:sample_count": 50, "core:label": "3"}
    ]


def test_an_archive_is_posix_tar(command):
    X.tofile("in.cf32")
    command("apply in.cf32 out.sigmf --samp-rate 1M")
    with tarfile.open("out.sigmf") as archive:
        starts = [member.offset_data - 512 for member in archive]
    assert {Path("out.sigmf").read_bytes()[n + 257 : n + 265] for n in starts} == {b"ustar\x0000"}
    subprocess.run(["tar", "xf", "out.sigmf"], check=True)
    assert_same(read("out/out.sigmf-data"), faded(X))


def test_the_checksum_is_of_the_whole_file_headers_included(command, refusal):
    values, captures = np.insert(X, 0, 99), [{"core:sample_start": 0, "core:header_bytes": 8}]
    write_sigmf(values, "cf32_le", captures, sha512=hashlib.sha512(X).hexdigest())
    assert "does not match its checksum" in refusal("apply in out.cf32")
    write_sigmf(values, "cf32_le", captures, sha512=hashlib.sha512(values).hexdigest())
    command("apply in out.cf32")
    assert_same(read(), faded(X, 20e6))


def test_a_capture_past_the_end_is_ignored(command):
    late = {"core:sample_start": 9000, "core:frequency": 5e9, "core:header_bytes": 8}
    write_sigmf(X, "cf32_le", [{"core:sample_start": 0}, late])
    command("apply in out.sigmf-meta")
    assert_same(read("out.sigmf-data"), faded(X, 20e6))
    assert len(output_metadata()["captures"]) == 1


@pytest.mark.parametrize("delay", [0, 16])
def test_a_gap_in_the_global_index_moves_the_channel_on(command, delay):
    captures = [
        {"core:sample_start": n, "core:global_index": g} for n, g in ((0, 70), (1000, 701_070))
    ]
    write_sigmf(X, "cf32_le", captures)
    command("apply in out.cf32 --noise-voltage 0.01" + " --align" * bool(delay))
    whole = faded(np.pad(np.insert(X, 1000, np.zeros(700_000)), (0, 16)), 20e6, noise_voltage=0.01)[
        delay:
    ]
    assert_same(read(), np.append(whole[:1000], whole[701_000:704_000]))


@pytest.mark.parametrize("old", [2.4e9, 0])
def test_annotations_follow_a_new_carrier(command, old):
    note = {
        "core:sample_start": 9,
        "core:freq_lower_edge": old - 1e6,
        "core:freq_upper_edge": old + 2e6,
    }
    write_sigmf(X, "cf32_le", [{"core:sample_start": 0, "core:frequency": old}], [note, note])
    command("apply in out.sigmf-meta --center-freq 4G")
    for moved in output_metadata()["annotations"]:
        assert (moved["core:freq_lower_edge"], moved["core:freq_upper_edge"]) == (3.999e9, 4.002e9)
