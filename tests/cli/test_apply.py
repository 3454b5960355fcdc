import fcntl
import hashlib
import json
import os
import pty
import resource
import signal as signals
import struct
import subprocess
import sys
import termios
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from flowgraphs import wait_until
from gnuradio import blocks, gr, uwbchan
from recordings import NOTES, read, write_sigmf
from reference import assert_same, signal

UWBCHAN = [sys.executable, "-m", "gnuradio.uwbchan"]


@pytest.fixture
def x(folder):
    samples = signal(150_001)
    samples.tofile("in.cf32")
    return samples


@pytest.mark.parametrize("rate", ["499.2e6", "499.2M", "0.4992G", "499200k", "499200000"])
def test_what_a_file_sink_wrote_goes_through_the_channel(command, rate):
    graph, sink = gr.top_block(), blocks.file_sink(8, "in.cf32")
    graph.connect(blocks.vector_source_c(signal(70_000)), sink)
    graph.run()
    sink.close()
    assert command(f"apply in.cf32 out.cf32 --model can-us --samp-rate {rate} --seed 3") == ""
    assert_same(read(), uwbchan.Channel("can-us", 499.2e6, seed=3).process(signal(70_000)))


@pytest.mark.parametrize(
    ("datatype", "part"),
    [
        ("cf32_le", "<f4"),
        ("ci16_le", "<i2"),
        ("ci16_be", ">i2"),
        ("ci8", "i1"),
        ("cu8", "u1"),
        ("rf32_le", "<f4"),
    ],
)
def test_sigmf_gives_type_rate_and_carrier_and_keeps_its_annotations(command, datatype, part):
    real = datatype[0] == "r"
    captures = [{"core:sample_start": 0, "core:frequency": 0 if real else 4e9}]
    write_sigmf(np.random.default_rng(0).integers(0, 127, 2000).astype(part), datatype, captures)
    command("apply in.sigmf-meta out.sigmf-meta --seed 2")
    out = sigmf.fromfile("out.sigmf-meta")
    out.validate()
    channel = uwbchan.Channel("lab-us", 20e6, seed=2, real=real, center_freq=0 if real else 4e9)
    assert_same(out.read_samples(), channel.process(sigmf.fromfile("in").read_samples()))
    assert out.get_captures() == captures
    assert [note["core:label"] for note in out.get_annotations()] == [NOTES[0]["core:label"]]


@pytest.mark.parametrize("align", ["", "--align"])
@pytest.mark.parametrize("model", ["awgn", "lab-us", "ieee3a-cm4"])
def test_annotations_mark_their_signal(command, folder, model, align):
    starts, x = [100, 3000, 6000], np.zeros(9000, np.complex64)
    for start in starts:
        x[start : start + 8] = np.hanning(8)
    notes = [{"core:sample_start": start, "core:sample_count": 8} for start in starts]
    write_sigmf(x, "cf32_le", notes=notes, sample_rate=499.2e6)
    Path("s.yaml").write_text("version: 1\nevents: [{time_s: 1e-5, distance: 90}]")
    command(f"apply in out.sigmf-meta --model {model} {align} --distance 30 --scenario s.yaml")
    energies = np.abs(read("out.sigmf-data")) ** 2
    for start, note in zip(starts, sigmf.fromfile("out").get_annotations(), strict=True):
        marked = energies[note["core:sample_start"] :][: note["core:sample_count"]]
        assert marked.sum() > 0.95 * energies[start : start + 2000].sum()
        assert marked.size < {"awgn": 10, "lab-us": 60, "ieee3a-cm4": 120}[model]


@pytest.mark.parametrize("kind", ["ci16", "ci8", "cu8"])
def test_integer_output_is_rounded_and_its_clipping_counted(command, x, kind):
    printed = command(
        f"apply in.cf32 out.sigmf-data --samp-rate 1M --gain-db -6 --output-type {kind}"
    )
    step = 2.0 ** (-15 if kind == "ci16" else -7)
    exact = uwbchan.Channel("lab-us", 1e6, gain_db=-6).process(x).view(np.float32)
    written = sigmf.fromfile("out").read_samples().view(np.float32)
    assert np.abs(written - np.clip(exact, -1, 1 - step)).max() < step / 2 + 1e-5
    assert "samples did not fit" in printed


def test_an_archive_is_one_that_the_sigmf_package_opens(command, x):
    command("apply in.cf32 out.sigmf --samp-rate 1M")
    assert_same(
        sigmf.fromfile("out.sigmf").read_samples(), uwbchan.Channel("lab-us", 1e6).process(x)
    )


def test_the_recorded_settings_repeat_the_run(command, x):
    command("apply in.cf32 out.sigmf-meta --samp-rate 1M --seed -1 --noise-voltage 0.1")
    settings = json.loads(Path("out.sigmf-meta").read_text())["global"]["uwbchan:settings"]
    assert_same(read("out.sigmf-data"), uwbchan.Channel(**settings).process(x))
    command(f"apply in.cf32 out.cf32 --samp-rate 1M --seed {settings['seed']} --noise-voltage 0.1")
    assert Path("out.cf32").read_bytes() == Path("out.sigmf-data").read_bytes()
    command("apply out.sigmf-meta twice.sigmf-meta")
    twice = json.loads(Path("twice.sigmf-meta").read_text())["global"]
    assert twice["uwbchan:earlier"]["uwbchan:settings"] == settings


@pytest.mark.parametrize("count", [5, 70_000])
def test_align_takes_out_the_filters_delay(command, count):
    signal(count).tofile("in.cf32")
    command("apply in.cf32 out.cf32 --samp-rate 499.2M --align")
    channel = uwbchan.Channel("lab-us", 499.2e6)
    assert_same(read(), np.convolve(signal(count), channel.taps(0))[channel.delay :][:count])


def test_the_carrier_follows_the_captures_and_headers_are_skipped(command):
    x = signal(1000)
    captures = [
        {"core:sample_start": start, "core:frequency": carrier, "core:header_bytes": 8}
        for start, carrier in ((0, 4e9), (600, 5e9))
    ]
    write_sigmf(np.insert(x, [0, 600], 99), "cf32_le", captures)
    command("apply in out.cf32")
    low, high = (uwbchan.Channel("lab-us", 20e6, center_freq=f).process(x) for f in (4e9, 5e9))
    assert_same(read(), np.concatenate([low[:600], high[600:]]))


@pytest.mark.parametrize("form", ["utf-8-sig", "utf-16", "cp1252", "archive"])
def test_sigmf_reads_the_same_however_it_was_saved(command, form):
    x = signal(1000)
    write_sigmf(x, "cf32_le", sha512=hashlib.sha512(x.tobytes()).hexdigest())
    if form == "archive":
        sigmf.fromfile("in").archive("packed.sigmf")
    else:
        meta = Path("in.sigmf-meta")
        meta.write_bytes(meta.read_text("utf-8").replace("\n", "\r\n").encode(form))
    command(f"apply {'packed.sigmf' if form == 'archive' else 'in.sigmf-data'} out.sigmf-meta")
    assert_same(read("out.sigmf-data"), uwbchan.Channel("lab-us", 20e6).process(x))
    assert sigmf.fromfile("out").get_annotations()[0]["core:label"] == NOTES[0]["core:label"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.cf32 out --samp-rate 1M --model labus", "did you mean 'lab-us'"),
        *(
            (f"in.cf32 out --samp-rate {r}", "samp_rate is")
            for r in ("0", "-1e6", "nan", "1m", "x")
        ),
        ("in.cf32 out", "give --samp-rate"),
        ("cut.cf32 old --samp-rate 1M", "cut-off sample (3 of 8 bytes)"),
        ("lone.sigmf-data out", "lone.sigmf-meta is missing"),
        ("in.cf32 in.cf32 --samp-rate 1M", "also an input"),
        ("in.cf32 link --samp-rate 1M", "also an input"),
        ("in.sigmf-meta in.sigmf-data", "also an input"),
        ("nothing out --samp-rate 1M", "does not exist"),
        ("in.cf32 no/out --samp-rate 1M", "the folder no does not exist"),
        ("in.cf32 . --samp-rate 1M", "is a folder"),
        ("in.cf32 out --samp-rate 1M --output-type rf32", "cannot hold a complex stream"),
        ("in.cf32 out --samp-rate 1M --sede 1", "unrecognized arguments: --sede"),
        ("in.cf32 /dev/full --samp-rate 1M", "No space left on device; free some space"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(refusal, x, arguments, message):
    Path("cut.cf32").write_bytes(bytes(83))
    Path("lone.sigmf-data").write_bytes(bytes(80))
    Path("old").write_text("keep me")
    Path("link").symlink_to("in.cf32")
    write_sigmf(x[:200], "cf32_le")
    assert message in refusal(f"apply {arguments}")


@pytest.mark.parametrize(
    ("overall", "message"),
    [
        ({"datatype": "cq7"}, "unknown sample type 'cq7'"),
        ({"sample_rate": None}, "give --samp-rate"),
        ({"sample_rate": -5}, "core:sample_rate is -5"),
        ({"num_channels": 9}, "core:num_channels is 9"),
        ({"sha512": 7}, "not valid SigMF at global/core:sha512"),
        ({"extensions": [{"name": "x", "version": "1", "optional": False}]}, "the extension 'x'"),
        ({"sha512": "0" * 128}, "does not match its checksum"),
        ({"trailing_bytes": 10**6}, "more bytes than"),
    ],
)
def test_bad_metadata_is_named(refusal, overall, message):
    write_sigmf(signal(200), **{"datatype": "cf32_le", **overall})
    assert message in refusal("apply in.sigmf-meta out.sigmf-meta")


def test_a_disk_that_fills_leaves_the_old_output(x):
    Path("out.sigmf-data").write_text("keep me")
    result = subprocess.run(
        [*UWBCHAN, "apply", "in.cf32", "out.sigmf-meta", "--samp-rate", "1M"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000)),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "cannot write out.sigmf-data" in result.stderr
    assert sorted(os.listdir()) == ["in.cf32", "out.sigmf-data"]
    assert Path("out.sigmf-data").read_text() == "keep me"


def test_pipes_carry_the_same_bytes_and_catch_a_cut_off_sample(command, x):
    command("apply in.cf32 out.cf32 --samp-rate 1M")
    line = [*UWBCHAN, "apply", "-", "-", "--samp-rate=1M", "--seed=0"]
    assert subprocess.check_output(line, input=x.tobytes()) == Path("out.cf32").read_bytes()
    line[-3] = "cut.cf32"
    result = subprocess.run(line, input=x.tobytes()[:-1], capture_output=True)
    assert result.returncode == 1
    assert b"cut-off sample" in result.stderr
    assert sorted(os.listdir()) == ["in.cf32", "out.cf32"]


def test_a_reader_that_goes_away_is_a_failure(folder, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    signal(60_000).tofile("in.cf32")
    line = [*UWBCHAN, "apply", "in.cf32", "-", "--samp-rate", "1M"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read().endswith(b"has closed the pipe\n")
    assert process.returncode == 1


@pytest.mark.parametrize("how", [signals.SIGINT, signals.SIGTERM])
def test_an_interrupted_run_leaves_nothing(folder, how):
    line = [*UWBCHAN, "apply", "-", "out.cf32", "--samp-rate", "1M"]
    with subprocess.Popen(
        line, stdin=subprocess.PIPE, preexec_fn=lambda: signals.signal(how, signals.SIG_DFL)
    ) as process:
        process.stdin.write(bytes(2**21))
        wait_until(os.listdir)
        process.send_signal(how)
        assert process.wait() == 130
    assert not os.listdir()


def test_a_terminal_gets_a_progress_bar(x):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    subprocess.run([*UWBCHAN, "apply", "in.cf32", "out", "--samp-rate", "1M"], stderr=terminal)
    assert b"/150k" in os.read(screen, 10_000)


def test_no_array_holds_the_whole_recording(command):
    with open("in.cf32", "wb") as file:
        file.truncate(2**27)
    tracemalloc.start()
    command("apply in.cf32 /dev/null --samp-rate 499.2M")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**27 / 4
