"""What users have written and stored must keep its meaning: programs, seeds and files.

`released/` holds the interface of commit 5b10c96, and a file of each format as that commit wrote
it. Its folders hold the same for the later releases, less the results that were corrected since.
These and the numbers here are a record, not evidence of being right. Add to them at a release;
change nothing in them.
"""

import csv
import json
import re
import shutil
import tarfile
from functools import partial
from pathlib import Path

import interface
import links
import numpy as np
import pytest
import zmq
from bridges import BRIDGE, free_ports, read_until
from flowgraphs import in_new_python
from gnuradio import uwbchan
from reference import ROOT, assert_same, signal

RELEASED = ROOT / "tests/released"
SECOND, THIRD = RELEASED / "2661474", RELEASED / "1c463cb"
FOURTH, FIFTH = RELEASED / "e8c7add", RELEASED / "0.5.0"

# Their defaults have become "not given", with an upgrade step in the changelog.
NOW_UNSET = {
    *("center_freq", "dynamics", "update_rate", "speed"),
    *("path_loss", "path_loss_exponent", "signal_power"),
    *("seed", "coherence_time", "replay", "at"),
}
OTHER_DEFAULTS = {"follow_rx_time": "True", "model": "'lab-fs'", "room_volume": "'auto'"}


@pytest.mark.parametrize(
    ("model", "settings", "count", "microseconds", "gain"),
    [
        ("lab-us", {}, 80, 6.14655856, (-1.113013471 + 0j)),
        ("haa-fs", {"cluster_fading": "whole"}, 207, 37.3644172, (-0.070749006 + 0j)),
        ("ieee3a-cm2", {"coherence_time": 0.5}, 607, 40.4383956, (0.095974438 + 0j)),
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


@pytest.fixture
def stored(folder):
    shutil.copytree(RELEASED, folder, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def present():
    return interface.present()


@pytest.fixture(params=[RELEASED, SECOND, THIRD, FOURTH, FIFTH], ids=lambda folder: folder.name)
def interfaces(request, present):
    return json.loads((request.param / "interface.json").read_text()), present


def test_released_arguments_keep_their_places_and_defaults(interfaces):
    then, now = (own["signatures"] for own in interfaces)
    for name, parameters in then.items():
        placed = [own for own in parameters if own[1]]
        assert [own[0] for own in now[name][: len(placed)]] == [own[0] for own in placed], name
        changed = [own for own in parameters if own not in now[name]]
        assert {own[0] for own in changed} <= {*NOW_UNSET, *OTHER_DEFAULTS}, name
        for own in changed:
            assert [*own[:2], OTHER_DEFAULTS.get(own[0], "None")] in now[name], name


def test_released_members_stay(interfaces):
    then, now = (own["members"] for own in interfaces)
    for name, members in then.items():
        assert set(members) <= set(now[name]), name


@pytest.mark.parametrize("name", interface.CHANNELS)
def test_released_keywords_stay(interfaces, name):
    then, now = interfaces
    kind, settings = getattr(uwbchan, name), then["settings"][name]
    assert {key for key, _ in settings.items() - now["settings"][name].items()} <= {*OTHER_DEFAULTS}
    assert settings.items() <= kind(**settings).settings.items()


def test_released_flags_and_their_choices_stay(interfaces):
    then, now = (own["flags"] for own in interfaces)
    for command, flags in then.items():
        for flag, choices in flags.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)


def test_released_grc_ids_parameters_and_ports_stay(interfaces):
    then, now = (own["grc"] for own in interfaces)
    for key, block in then.items():
        for side in ("inputs", "outputs"):
            assert now[key][side] == block[side]
        for name, (*field, options) in block["parameters"].items():
            is_changed = name in NOW_UNSET or name == "follow_rx_time"
            assert now[key]["parameters"][name][:2] == field or is_changed, (key, name)
            assert set(options) <= set(now[key]["parameters"][name][2])


@pytest.mark.parametrize("ending", ["npz", "mat", "csv"])
def test_released_responses_open_and_come_out_the_same(stored, ending):
    taps, rays = uwbchan.read_responses(f"taps.{ending}"), uwbchan.Channel(f"rays.{ending}", 1e9)
    assert (taps.samp_rate, taps.center_freq) == (100e6, 4.5e9)
    for k in range(2):
        assert_same(taps.responses[k], uwbchan.Channel("lab-us", 100e6, seed=3).taps(k))
        assert_same(rays.rays(k).gains, uwbchan.Channel("ieee4a-cm9", 1e9, seed=3).rays(k).gains)


def test_released_model_files_give_the_same_taps(stored):
    assert_same(uwbchan.Channel("fitted.yaml", 499.2e6, seed=3).taps(2), np.load("fitted_taps.npy"))
    assert_same(*(uwbchan.Channel(own, 1e9).taps(0) for own in ("model.yaml", "ieee4a-cm1")))


def test_a_released_recording_repeats_from_its_settings_and_scenario(stored, engine):
    settings = json.loads(Path("faded.sigmf-meta").read_text())["global"]["uwbchan:settings"]
    channel = uwbchan.Channel(**{**settings, "engine": engine})
    now, then = channel.process(signal(600)), np.fromfile("faded.sigmf-data", np.complex64)
    assert_same(now[:300], then[:300])  # until it walks on a ramp, whose Doppler was corrected


def test_a_released_archive_repeats_and_recordings_open(stored, command):
    signal(600).tofile("in.cf32")
    levels = "--snr-db 20 --signal-power 1"
    command(f"apply in.cf32 out.cf32 --samp-rate 2k --seed 3 --model model.yaml {levels} --align")
    with tarfile.open("aligned.sigmf") as archive:
        then = np.frombuffer(archive.extractfile("aligned/aligned.sigmf-data").read(), np.complex64)
    assert_same(np.fromfile("out.cf32", np.complex64), then)
    faded = np.fromfile("faded.sigmf-data", np.complex64)
    for name, samples in (("aligned.sigmf", then), ("faded.sigmf-meta", faded)):
        command(f"apply {name} again.sigmf-meta")
        expected = uwbchan.Channel("lab-us", 2e3).process(samples)
        assert_same(np.fromfile("again.sigmf-data", np.complex64), expected)
        record = json.loads(Path("again.sigmf-meta").read_text())["global"]
        assert record["uwbchan:earlier"]["uwbchan:settings"]["seed"] == 3


def test_a_report_keeps_its_fields_and_figures(stored):
    then, now = json.loads(Path("report.json").read_text()), uwbchan.analyze("taps.npz")
    assert then.keys() <= now.keys()
    assert now["version"] == then["version"]
    for old, new in zip(then["responses"], now["responses"], strict=True):
        assert old.keys() <= new.keys()
        for name in ("first_path_index", "rms_delay_spread_ns", "w90_ns", "np10db", "np85"):
            assert new[name] == pytest.approx(old[name], rel=1e-3)


@pytest.mark.parametrize("resumed", [True, False])
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("ber.csv", "bpsk --models awgn lab-us model.yaml --bits 200"),
        ("ranging.csv", "ranging --models awgn lab-us"),
    ],
)
def test_a_released_sweep_resumes_and_comes_out_the_same(stored, command, name, line, resumed):
    assert_sweep_repeats(command, name, f"{line} --snr-db 3 --seeds 2", resumed, 1e-5)


def test_a_released_journals_runs_of_another_meaning_are_done_again(folder, caplog):
    given = {"distance": 5, "path_loss": True, "center_freq": 6e9, "resume": "journal"}
    sweep = partial(uwbchan.sweep, links.received_power, ["lab-fs", "ieee4a-cm1"], [3], 1, **given)
    rows = sweep()
    header = json.loads(Path("journal").read_text().splitlines()[0])
    lines = [{**header, "version": 1}, *({**row, "power": -1} for row in rows)]
    Path("journal").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    assert [row["power"] for row in sweep()] == [-1, rows[1]["power"]]
    assert "has 1 runs from before 0.6.0" in caplog.text


def assert_sweep_repeats(command, name, line, resumed, tolerance):
    then, journal = Path(name).read_text().splitlines(), Path(f"{name}.resume")
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    if not resumed:
        journal.unlink()
    assert ("going on" in command(f"sweep {line} -o {name}")) == resumed
    now = Path(name).read_text().splitlines()
    assert now[0] == then[0]
    for old, new in zip(then[1:], now[1:], strict=True):
        (model, *old), (same, *new) = old.split(","), new.split(",")
        assert model == same
        assert np.allclose(np.array(new, float), np.array(old, float), rtol=1e-4, atol=tolerance)


@pytest.fixture
def stored_second(folder):
    shutil.copytree(SECOND, folder, dirs_exist_ok=True)


def test_a_released_network_file_gives_the_same_stream_and_burst(stored_second, engine):
    then = np.load("heard.npz")
    upgraded = partial(uwbchan.Network, "room.yaml", seed=0, room_volume=None, engine=engine)
    stream = upgraded(1e6).process(signal(3, 400))
    heard = upgraded(998.4e6).send("c", signal(300), at=1.25)
    assert_same(stream, then["stream"])
    assert_same(heard["a"].samples, then["burst"])
    assert heard["a"].time == pytest.approx(then["time"], abs=1e-13)


def test_released_frames_read_and_are_written_the_same(stored_second, command):
    assert re.search("FCS good.*STS good.*c0ffee", command("frames read frames.sigmf-meta"))
    form = "--sync 16 --mode hprf --rate-mbps 31.2 --sts 1 --sts-length 16 --gap-s 1e-6"
    command(f"frames write new.sigmf-meta --samp-rate 499.2M --count 1 --data c0ffee {form}")
    assert_same(*(np.fromfile(f"{own}.sigmf-data", np.complex64) for own in ("new", "frames")))
    new, old = (json.loads(Path(f"{own}.sigmf-meta").read_text()) for own in ("new", "frames"))
    assert new["annotations"] == old["annotations"]
    for key in ("uwbchan_hrp:config", "core:extensions"):
        assert new["global"][key] == old["global"][key]


@pytest.mark.parametrize("resumed", [True, False])
@pytest.mark.parametrize(
    ("name", "line", "tolerance"),
    [
        ("fer.csv", "frames --snr-db -14 0 --frames 3", 1e-5),
        ("twr.csv", "ds-twr --snr-db 10", 1e-5),
    ],
)
def test_a_released_frame_sweep_resumes_and_comes_out_the_same(
    stored_second, command, name, line, tolerance, resumed
):
    line = f"{line} --channel 3 --models awgn lab-us --seeds 2"
    assert_sweep_repeats(command, name, line, resumed, tolerance)


@pytest.mark.parametrize("release", [SECOND, FIFTH], ids=lambda folder: folder.name)
def test_released_control_requests_get_their_replies(start, release):
    (into, out_of, port), upgrade = free_ports(3), ["--no-follow-rx-time"]
    read_until(start(*BRIDGE, into, out_of, "--control", port, *upgrade), "Ctrl-C")

    def holds(now, then):
        if isinstance(then, dict):
            prose = ("error", "waiting_for")
            return all(now[key] if key in prose else holds(now[key], then[key]) for key in then)
        if isinstance(then, (list, float)) and np.asarray(then).dtype.kind == "f":
            return np.allclose(now, then, atol=1e-6)
        return now == then

    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.connect(f"tcp://127.0.0.1:{port}")
        for record in map(json.loads, (release / "control.jsonl").read_text().splitlines()):
            socket.send_json(record["request"])
            assert holds(reply := socket.recv_json(), record["reply"]), (record, reply)


@pytest.fixture
def stored_third(folder):
    shutil.copytree(THIRD, folder, dirs_exist_ok=True)
    return np.load("heard.npz")


def test_a_released_walk_gives_the_same_stream_and_burst(stored_third, engine):
    given = {"engine": engine, "speed": np.hypot(5, 2) / 5}  # as the changelog says
    stream = uwbchan.Network("walk.yaml", 1e6, **given).process(signal(2, 400))
    heard = uwbchan.Network("walk.yaml", 998.4e6, **given).send("tag", signal(300), at=1.25)
    assert_same(stream, stored_third["stream"])
    assert_same(heard["anchor"].samples, stored_third["burst"])
    assert heard["anchor"].time == pytest.approx(stored_third["time"], abs=1e-13)


def test_released_people_and_headings_give_the_same_rays_and_shadows(stored_third):
    """The echoes' gains are left out, since a body's reflections were corrected."""
    room = uwbchan.Network("people.yaml", 998.4e6, room_volume=None, speed=1)
    rays = room.rays("tag", "anchor", at=1.25)
    for name in ("delays", "departure_deg", "arrival_deg"):
        assert getattr(rays, name) == pytest.approx(stored_third[name], rel=1e-7, abs=0)
    pocket = {"seed": 3, "distance": 3, "body_gap": 0.02}
    direct_gains = [
        uwbchan.Channel("lab-fs", 499.2e6, body_angle_deg=angle, **pocket).rays(2).gains[0]
        for angle in range(0, 360, 45)
    ]
    # 0.01 dB, since a body's series is summed in single precision.
    assert direct_gains == pytest.approx(stored_third["direct_gains"], rel=1e-3)
    assert rays.gains[0] == pytest.approx(stored_third["shaded"], rel=1e-3)


def test_released_decawave_frames_are_read_captured_and_written_the_same(stored_third, command):
    printed = command("frames read frames.sigmf-meta --pcap new.pcap")
    assert len(re.findall("FCS good.*STS good.*c0ffee", printed)) == 2
    assert Path("new.pcap").read_bytes() == Path("frames.pcap").read_bytes()
    form = "--sync 16 --sts 1 --sts-length 16 --sts-advance --extended-phr --sfd decawave16"
    recording = "--samp-rate 499.2M --count 2 --data c0ffee --gap-s 1e-6 --type ci8"
    command(f"frames write new.sigmf-meta {recording} {form}")
    new, old = (np.fromfile(f"{name}.sigmf-data", np.int8) for name in ("new", "frames"))
    assert np.abs(new.astype(int) - old).max() <= 1  # a value half-way may round either way
    new, old = (json.loads(Path(f"{name}.sigmf-meta").read_text()) for name in ("new", "frames"))
    assert new["annotations"] == old["annotations"]
    for key in ("uwbchan_hrp:config", "core:extensions"):
        assert new["global"][key] == old["global"][key]


def assert_same_table(new, old):
    new, old = (list(csv.DictReader(Path(name).read_text().splitlines())) for name in (new, old))
    assert list(new[0]) == list(old[0])
    for now, then in zip(new, old, strict=True):
        for column, cell in then.items():
            if cell != now[column]:  # a millimetre, or a hundredth of a dB
                margin = 0.01 if "_db" in column else 0.001
                assert float(now[column]) == pytest.approx(float(cell), abs=margin), column


@pytest.mark.parametrize(("release", "speed"), [(FOURTH, 5**0.5 / 2), (FIFTH, 1)])
def test_a_released_route_and_room_give_the_same_log_of_ranges(folder, command, release, speed):
    shutil.copytree(release, folder, dirs_exist_ok=True)
    with Path("room.yaml").open("a") as room:
        room.write(f"speed: {speed}\n")  # as the changelog says
    command("ranges room.yaml -o new.csv --rate 2 --seconds 2 --cir new.npz")
    assert_same_table("new.csv", "ranges.csv")
    new, old = (uwbchan.read_responses(name).responses for name in ("new.npz", "cir.npz"))
    assert_same(new, old, 1e-3)


def test_a_released_sweep_by_distance_comes_out_the_same(command):
    budget = "--tx-power-dbm -14.3 --noise-figure-db 9 --distance 10 36"
    command(f"sweep frames -o new.csv --models awgn lab-fs {budget} --seeds 2")
    assert_same_table("new.csv", FOURTH / "reach.csv")


@pytest.mark.parametrize("name", ["paths.npz", "paths.csv", "line.yaml"])
def test_released_paths_and_delay_lines_give_the_same_stream(name, engine):
    channel = uwbchan.Channel(FIFTH / name, 499.2e6, dynamics="walk", seed=3, engine=engine)
    channel.skip(70_000_000)
    assert_same(channel.process(signal(300)), np.load(FIFTH / "heard.npz")[name])


def test_a_program_that_grc_generated_for_a_release_follows_its_variables():
    printed = in_new_python(f"""
        import runpy
        graph = runpy.run_path({str(FIFTH / "generated.txt")!r})["made"]()
        graph.set_x(5)
        print(graph.channel.settings["gain_db"], graph.network.settings(["a", "b"])["distance"])
    """)
    assert printed == "-5.0 5.0"
