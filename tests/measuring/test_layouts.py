"""Responses in the layouts of public data sets and instruments."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import uwbchan
from gnuradio.uwbchan import read_responses
from measurements import LOG_RATE, radio_response
from reference import assert_same, signal

pytestmark = pytest.mark.usefixtures("folder")

RNG = np.random.default_rng(0)
FIRSTS = RNG.integers(738, 752, 12)
ROWS = np.array([radio_response(RNG, first, "sidelobes") for first in FIRSTS]).round()
SIZES = np.abs(ROWS).round()
METADATA = {
    "NLOS": FIRSTS % 2,
    "RANGE": RNG.uniform(1, 9, 12),
    "FP_IDX": FIRSTS,
    "CIR_PWR": [9000] * 12,
}
METADATA |= {"CH": [5] * 12, **{f"FP_AMP{n}": SIZES[np.arange(12), FIRSTS + n] for n in (1, 2, 3)}}


def write(columns, header=True, mark=","):
    lines = [columns] * header + list(zip(*columns.values(), strict=True))
    Path("t.csv").write_text("".join(mark.join(map(str, line)) + "\n" for line in lines))
    return "t.csv"


def numbered(name, rows, first=0):
    return {name.format(n): column for n, column in enumerate(rows.T, first)}


def first_paths(measurement):
    return np.array([own["first_path_index"] for own in uwbchan.analyze(measurement)["responses"]])


@pytest.mark.parametrize(
    ("name", "first"), [("CIR{}", 0), ("cir_{}", 1), ("Sample {:04}", 0), ("h[{}]", 0), ("{}", 0)]
)
@pytest.mark.parametrize(
    "more", [{}, {"": range(12), "time": np.arange(12) + 1.7e9, "power": -FIRSTS, "room": "a" * 12}]
)
def test_the_run_of_numbered_columns_is_the_response(name, first, more):
    table = write({**more, **METADATA, **numbered(name, SIZES, first), "note": ["", *"1" * 11]})
    measurement = read_responses(table, LOG_RATE)
    np.testing.assert_array_equal(measurement.responses, SIZES)
    np.testing.assert_array_equal(measurement.radio_first_paths, FIRSTS)
    assert (
        f"using {name.format(first)} to {name.format(first + 1015)} (1016)" in measurement.read_as
    )


def test_two_runs_are_real_and_imaginary_parts_or_must_be_chosen():
    write({**METADATA, **numbered("cir_real_{}", ROWS.real), **numbered("cir_imag_{}", ROWS.imag)})
    np.testing.assert_array_equal(read_responses("t.csv", LOG_RATE).responses, ROWS)
    write({**METADATA, **numbered("a{}", SIZES), **numbered("b{}", SIZES[::-1])})
    with pytest.raises(ValueError, match=r"several runs.*--columns"):
        read_responses("t.csv", LOG_RATE)
    for columns in ("b*", "b0:b1015", "1025:"):
        picked = read_responses("t.csv", LOG_RATE, columns=columns)
        np.testing.assert_array_equal(picked.responses, SIZES[::-1])


def test_numbered_columns_beside_a_delay_are_still_a_response_each():
    write({"delay_ns": range(1016), **numbered("run{}", SIZES.T)})
    np.testing.assert_array_equal(read_responses("t.csv").responses, SIZES)


def test_metadata_without_a_header_must_be_picked_out():
    write({**METADATA, **numbered("{}", SIZES)}, header=False)
    with pytest.raises(ValueError, match=r"columns 4, 5 never change.*--columns"):
        read_responses("t.csv", LOG_RATE)
    np.testing.assert_array_equal(read_responses("t.csv", LOG_RATE, columns="9:").responses, SIZES)


@pytest.mark.parametrize(
    "more", [{}, {"index": range(12)}, {"Power": FIRSTS, "time": FIRSTS * 1e-9}]
)
def test_a_table_of_features_is_refused(refusal, more):
    write({**more, **METADATA})
    assert "no columns hold a response" in refusal("analyze t.csv --samp-rate 1G")


HERTZ = np.linspace(3e9, 5e9, 201)
S21 = 0.01 * np.exp(-2j * np.pi * np.outer(HERTZ, [20e-9, 35e-9])) @ [1, 0.5]
DB, DEGREES = 20 * np.log10(np.abs(S21)), np.angle(S21, deg=True)


def touchstone(options, columns, head="", name="t.s2p"):
    lines = (" ".join(map(str, row)) for row in zip(*columns, strict=True))
    Path(name).write_text(head.format(options) if head else f"{options}\n")
    Path(name).write_text(Path(name).read_text() + "\n".join(lines) + "\n[End]" * bool(head))
    return read_responses(name)


def assert_is_the_sweep(measurement):
    reference = touchstone("# Hz S RI R 50", [HERTZ, *[0 * HERTZ] * 2, *[S21.real, S21.imag] * 3])
    assert_same(measurement.responses, reference.responses)
    assert (measurement.samp_rate, measurement.center_freq) == pytest.approx((2.01e9, 4e9))
    assert abs(first_paths(measurement)[0] - 32 - 20 * 2.01) < 1


@pytest.mark.parametrize(
    "columns",
    [
        {"freq_hz": HERTZ, "real": S21.real, "imag": S21.imag},
        {"Frequency (GHz)": HERTZ / 1e9, "S21 Log Mag (dB)": DB, "S21 Phase (°)": DEGREES},
        {"f/MHz": HERTZ[::-1] / 1e6, "Mag": np.abs(S21)[::-1], "Phase [rad]": np.angle(S21)[::-1]},
        {
            "freq[Hz]": HERTZ,
            "re:Trc1_S11": DB,
            "im:Trc1_S11": DB,
            "re:Trc2_S21": S21.real,
            "im:Trc2_S21": S21.imag,
        },
        {
            "!Made up\nBEGIN CH1_DATA\nFreq(Hz)": HERTZ,
            "S21(DB)": DB,
            "S21(DEG)": [*DEGREES[:-1], f"{DEGREES[-1]}\nEND"],
        },
    ],
)
@pytest.mark.parametrize("mark", [",", ";"])
def test_an_analysers_table_is_the_same_as_its_touchstone_file(columns, mark):
    assert_is_the_sweep(read_responses(write(columns, mark=mark)))


def test_a_sweep_in_arrays_or_without_names_and_what_is_refused():
    scipy.io.savemat("t.mat", {"freq": HERTZ, "H": S21})
    assert_is_the_sweep(read_responses("t.mat"))
    write({"a": HERTZ / 1e9, "b": S21.real, "c": S21.imag}, header=False)
    assert_is_the_sweep(read_responses("t.csv", columns="freq_ghz=1,real=2,imag=3"))
    with pytest.raises(ValueError, match="--columns"):
        read_responses("t.csv", 1e9)
    with pytest.raises(ValueError, match="unit of 'freq' is unclear"):
        read_responses("t.csv", columns="freq=1,real=2,imag=3")
    with pytest.raises(ValueError, match="no columns give S21 with its phase"):
        read_responses(write({"Freq (Hz)": HERTZ, "S21 (dB)": DB}))


@pytest.mark.parametrize("options", ["# S RI R 50 Hz", "# Hz RI", "#ri R 75 HZ s", "#", "# DB MHz"])
def test_a_touchstone_option_line_in_any_order(options):
    scale = 1e9 if options == "#" else 1e6 if "MHz" in options else 1
    pair = {"#": [np.abs(S21), DEGREES], "# DB MHz": [DB, DEGREES]}.get(
        options, [S21.real, S21.imag]
    )
    assert_is_the_sweep(touchstone(options, [HERTZ / scale, *pair * 4]))


@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_touchstone_matrix(half):
    head = (
        "[Version] 2.0\n{}\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
        f"[Number of Frequencies] 201\n[Matrix Format] {half}\n[Network Data]\n"
    )
    columns = [HERTZ, DB, DB, S21.real, S21.imag, DB, DB]
    assert_is_the_sweep(touchstone("# Hz S RI R 50", columns, head, "t.ts"))


def test_a_pulson_log():
    scans = (1000 * signal(3, 400, real=True)).round().astype(int)
    lines = [
        "Timestamp, RcmFullScanInfo, MessageId, LEDIndex, ScanStepBins, NumSamplesTotal, ScanData"
    ]
    for number, scan in enumerate(scans):
        lines.append(
            f"{number}.5, RcmFullScanInfo, 7, {number + 90}, 64, 400, {', '.join(map(str, scan))}"
        )
        lines += ["Timestamp, RcmRangeInfo, MessageId", "3.5, RcmRangeInfo, 7"]
    Path("log.csv").write_text("\r\n".join([*lines, lines[1][:300]]))
    log = read_responses("log.csv")
    np.testing.assert_array_equal(log.responses, scans)
    assert 1e12 / log.samp_rate == pytest.approx(64 * 1.907, rel=1e-3)
    assert (log.radio_first_paths.tolist(), log.skipped) == ([90, 91, 92], {"cut off": 1})


def test_structs_struct_arrays_cells_and_antennas():
    records = np.array(
        [(row, LOG_RATE, n) for n, row in enumerate(ROWS)], [(k, "O") for k in ("scn", "fs", "n")]
    )
    cells = np.empty(12, object)
    cells[:] = list(ROWS)
    for contents in (
        {"data": {"setup": {"fs": LOG_RATE, "who": "x"}, "cir": ROWS.T, "range": FIRSTS}},
        {"scans": records},
        {"all": cells, "fs": LOG_RATE},
        {"H": ROWS.reshape(3, 4, -1), "fs": LOG_RATE},
        {"H": ROWS.T.reshape(-1, 6, 2), "fs": LOG_RATE},
    ):
        scipy.io.savemat("t.mat", contents)
        measurement = read_responses("t.mat")
        np.testing.assert_array_equal(measurement.responses, ROWS)
        assert measurement.samp_rate == LOG_RATE
    np.save("t.npy", SIZES.T.reshape(-1, 6, 2))
    with pytest.raises(ValueError, match="--layout antennas"):
        read_responses("t.npy", LOG_RATE)
    np.testing.assert_array_equal(read_responses("t.npy", LOG_RATE, "antennas").responses, SIZES)


def test_hdf5_and_matlab_7_3():
    with h5py.File("t.h5", "w") as file:
        file.create_dataset("run/cir", data=ROWS, compression="gzip").attrs["sample_rate"] = (
            LOG_RATE
        )
        file["elsewhere"] = h5py.ExternalLink("t.mat", "/")
    pairs = ROWS.view([("real", "f8"), ("imag", "f8")])
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        rows = [
            file.create_dataset(f"#refs#/{n}", data=row[:, None]).ref for n, row in enumerate(pairs)
        ]
        file["scans/cir"], file["fs"] = np.array(rows, h5py.ref_dtype)[:, None], [[LOG_RATE]]
        file["whole"] = pairs.T
        file.create_dataset("who", data=np.array([[65], [66]], "u2")).attrs["MATLAB_class"] = (
            np.bytes_("char")
        )
    with open("t.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for arguments in (["t.h5"], ["t.mat"], ["t.mat", None, "rows", "whole"]):
        measurement = read_responses(*arguments)
        np.testing.assert_array_equal(measurement.responses, ROWS)
        assert measurement.samp_rate == LOG_RATE


@pytest.mark.parametrize("place", [0, 500, 1016, 2031])
@pytest.mark.parametrize("numbers", [{}, {"response": np.repeat(range(3), 1016)}])
def test_a_nan_delay_costs_its_own_response_and_no_more(place, numbers):
    delays, taps = np.tile(np.arange(1016.0), 3), ROWS[:3].ravel()
    delays[place] = np.nan
    measurement = read_responses(
        write({**numbers, "delay_ns": delays, "re": taps.real, "im": taps.imag})
    )
    np.testing.assert_array_equal(measurement.responses, np.delete(ROWS[:3], place // 1016, 0))
    assert (measurement.samp_rate, sum(measurement.skipped.values())) == (1e9, 1)


def saved(rows):
    np.save("t.npy", rows)
    return read_responses("t.npy", LOG_RATE, "rows")


@pytest.mark.parametrize("lead", [5, 10, 24])
def test_records_cut_round_the_first_path_keep_it(lead, caplog):
    rows = np.array([row[first - lead :][:64] for row, first in zip(ROWS, FIRSTS, strict=True)])
    assert np.abs(first_paths(saved(rows)) - lead).max() <= 2
    assert "no noise to measure" not in caplog.text


def test_a_record_without_noise_keeps_all_its_echo_and_says_so(caplog):
    taps = signal(20, 200) * np.exp(-np.arange(200) / 150)
    report = uwbchan.analyze(saved(taps))
    times, power = np.arange(200) / LOG_RATE * 1e9, np.mean(np.abs(taps) ** 2, axis=0)
    expected = np.sqrt(np.cov(times, aweights=power, ddof=0))
    assert report["summary"]["rms_delay_spread_ns"]["mean"] == pytest.approx(expected, rel=0.03)
    assert "no noise to measure" in caplog.text
    assert "end before their echo" in caplog.text


def test_magnitudes_have_the_bandwidth_of_the_responses_and_replay_across_it(caplog):
    whole, sizes = (uwbchan.analyze(saved(rows)) for rows in (ROWS, SIZES))
    assert sizes["bandwidth"] == pytest.approx(whole["bandwidth"], rel=0.25)
    channel = uwbchan.Channel(saved(SIZES), LOG_RATE)
    gain = np.mean([np.abs(np.fft.fft(channel.taps(k), 1000)) ** 2 for k in range(12)], axis=0)
    assert 0.3 < gain[100:200].mean() / gain[:30].mean() < 2
    assert "read as an array, a response in each row; magnitudes" in caplog.text


def test_the_commands_say_what_they_took_a_file_for(command):
    write({**METADATA, **numbered("CIR{}", SIZES)})
    for line in ("analyze t.csv", "fit t.csv -o room.yaml"):
        (said,) = [
            own for own in command(f"{line} --samp-rate 998.4M").splitlines() if "ead as" in own
        ]
        for part in ("each row", "FP_IDX", "CIR0 to CIR1015", "leaving NLOS", "from --samp-rate"):
            assert part in said
