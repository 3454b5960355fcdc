"""Files that do not declare their layout are read as what looks like responses, or refused."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import uwbchan
from gnuradio.uwbchan import read_responses
from hypothesis import given, settings
from hypothesis import strategies as st
from measurements import LOG_RATE, radio_response

pytestmark = pytest.mark.usefixtures("folder")


def responses(seed=0, count=12):
    rng = np.random.default_rng(seed)
    firsts = rng.integers(738, 752, count)
    rows = np.array([radio_response(rng, first, "sidelobes") for first in firsts])
    # A radio's noise is as narrow as its pulse.
    return firsts, (rows + np.roll(rows, 1, axis=1)).round()


FIRSTS, ROWS = responses()
FORMS = {
    "pairs": lambda rows: rows.view(float),
    "halves": lambda rows: np.hstack([rows.real, rows.imag]),
}


def first_paths(rows):
    report = uwbchan.analyze(read_responses(rows, LOG_RATE))
    return np.array([own["first_path_index"] for own in report["responses"]])


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(4, 40), st.sampled_from(list(FORMS)), st.booleans())
def test_parts_in_pairs_or_halves_are_found_along_either_axis(seed, count, form, turned):
    rows = responses(seed, count)[1]
    np.save("a.npy", FORMS[form](rows).T if turned else FORMS[form](rows))
    np.testing.assert_array_equal(read_responses("a.npy", LOG_RATE).responses, rows)


def test_more_responses_than_taps_are_still_read_along_the_delay():
    sizes = np.abs(responses(count=300)[1][:, 720:820])
    for values, words in [(sizes, "each row"), (sizes.T, "each column")]:
        np.savetxt("a.txt", values)
        read = read_responses("a.txt", LOG_RATE)
        np.testing.assert_allclose(read.responses, sizes)
        assert words in read.read_as


@pytest.mark.parametrize(("part", "offset"), [(np.real, 32768), (np.asarray, 2048 + 2048j)])
def test_a_converters_offset_is_taken_off(part, offset):
    np.save("a.npy", part(ROWS) + offset)
    read = read_responses("a.npy", LOG_RATE)
    assert "less an offset" in read.read_as
    np.testing.assert_allclose(read.responses, part(ROWS), atol=40 * abs(offset / offset.real))


def test_a_small_offset_is_taken_off_complex_responses_that_have_no_lead():
    rng = np.random.default_rng(5)
    taps = 0.01 * rng.standard_normal((30, 600)).view(complex)
    taps[:, [4, 7, 12]] += [1, 0.3j, -0.2]
    scipy.io.savemat("a.mat", {"cir": (taps + 0.05 - 0.04j).T})
    figures = uwbchan.analyze(read_responses("a.mat", 1e9))["responses"]
    assert {row["first_path_index"] for row in figures} == {4}
    # The powers 1, 0.09 and 0.04 at 0, 3 and 8 ns
    spreads = [row["rms_delay_spread_ns"] for row in figures]
    assert np.median(spreads) == pytest.approx(1.64, abs=0.15)
    # Four samples of lead may be quiet by chance, which must not turn the noise into an echo.
    assert min(row["noise_floor_db"] for row in figures) > 10 * np.log10(2e-4) - 2


def test_wide_pulses_that_fill_their_window_are_a_response(caplog):
    pulses = np.exp(-(((np.arange(400) - np.array([[60], [170], [330], [375]])) / 20) ** 2))
    scipy.io.savemat("a.mat", {"cir": (response := [1, 0.2j, -0.4, 0.6j] @ pulses)})
    read = read_responses("a.mat", 16e9)
    np.testing.assert_array_equal(read.responses[0], response)
    uwbchan.analyze(read)
    assert "look like" not in caplog.text


@pytest.mark.parametrize("slope", [1, np.linspace(3.1, 10.6, 400)], ids=["flat", "falling"])
def test_sweeps_without_frequencies_are_refused_and_the_flag_reads_them(slope, caplog):
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((6, 3, 1)))
    waves = np.exp(-2j * np.pi * np.arange(400) * np.array([[20], [26], [41]]) / 400)
    np.save("a.npy", (phases * waves * [[1], [0.5], [0.2]]).sum(axis=1) / slope)
    with pytest.raises(ValueError, match=r"--layout.*spectra.*read_responses"):
        read_responses("a.npy", 2e9)
    peaks = np.abs(read_responses("a.npy", 2e9, "spectra").responses).argmax(axis=1)
    assert list(peaks) == [32 + 20] * 6
    assert not caplog.text


def test_responses_that_are_called_spectra_are_doubted(caplog):
    np.save("a.npy", ROWS + 500)
    read_responses("a.npy", LOG_RATE, "spectra")
    assert "looks like responses as it stands" in caplog.text


def glitch(at, offset=0):
    rows = offset + np.random.default_rng(3).normal(0, 3, (20, 600)).round()
    rows[:, at] -= 150
    return rows


@pytest.mark.parametrize(
    "values",
    [ROWS[0].view(float).astype("<i2").view("u1"), glitch(590), glitch(300, offset=470)],
    ids=["bytes", "late glitch", "counts with a glitch"],
)
def test_what_is_no_response_is_refused_unless_a_flag_is_given(values, caplog):
    np.savetxt("a.txt", np.atleast_2d(values), "%d")
    with pytest.raises(ValueError, match=r"--layout rows.*read_responses\(array"):
        read_responses("a.txt", LOG_RATE)
    uwbchan.analyze(read_responses("a.txt", LOG_RATE, "rows"))
    assert "does not look like impulse responses" in caplog.text


def test_one_spike_is_doubted_in_noise_and_not_when_it_is_clean(caplog):
    np.save("a.npy", np.eye(64)[60])
    assert uwbchan.analyze(read_responses("a.npy", 1e9))["responses"][0]["first_path_index"] == 60
    assert "look like" not in caplog.text
    np.save("a.npy", glitch(100))
    assert uwbchan.analyze(read_responses("a.npy", 1e9))["responses"][0]["first_path_index"] == 100
    assert "look like" in caplog.text


RESPONSE = ROWS[0] + 0.5
DB, DEGREES = 20 * np.log10(np.abs(RESPONSE)), np.angle(RESPONSE, deg=True)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"S21 Log Mag(dB)": DB}, [abs(RESPONSE)]),
        ({"S11(dB)": 0 * DB, "S21(dB)": DB}, [abs(RESPONSE)]),
        ({"S21(DB)": DB, "S21(DEG)": DEGREES}, [RESPONSE]),
        ({"S21 Real": RESPONSE.real, "S21 Imag": RESPONSE.imag}, [RESPONSE]),
        ({"Power (mW)": abs(RESPONSE) ** 2}, [abs(RESPONSE)]),
        ({f"Trace {n} [dBm]": DB - 20 * n for n in range(3)}, abs(RESPONSE) / [[1], [10], [100]]),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_a_unit_in_a_header_is_a_declaration(columns, expected):
    table = np.column_stack([np.arange(DB.size) * 1e-11 - 1e-8, *columns.values()])
    np.savetxt("a.csv", table, delimiter=",", header=",".join(["Time(s)", *columns]), comments="")
    read = read_responses("a.csv")
    assert read.samp_rate == pytest.approx(100e9)
    np.testing.assert_allclose(read.responses, expected)


def test_a_unit_in_an_arrays_name_is_one_too():
    scipy.io.savemat("a.mat", {"pdp_dB": DB})
    np.testing.assert_allclose(read_responses("a.mat", LOG_RATE).responses, [abs(RESPONSE)])


def test_of_two_pairs_of_i_and_q_the_user_chooses():
    def frame(row):
        return {"length": row.size, "cir": {"i": row.real.tolist(), "q": row.imag.tolist()}}

    exchanges = [{"poll": frame(row), "final": frame(2 * row)} for row in ROWS]
    Path("a.json").write_text(json.dumps({"exchanges": exchanges}))
    with pytest.raises(ValueError, match="2 pairs") as refusal:
        read_responses("a.json", LOG_RATE)
    poll, final = re.findall(r"--variable (\S+)", str(refusal.value))
    for variable, rows in [(poll, ROWS), (final, 2 * ROWS), ("final", 2 * ROWS)]:
        read = read_responses("a.json", LOG_RATE, variable=variable)
        np.testing.assert_array_equal(read.responses, rows)


def test_noise_is_refused_and_a_flag_stands_but_is_doubted(caplog):
    np.save("a.npy", noise := np.random.default_rng(2).standard_normal((200, 300)))
    with pytest.raises(ValueError, match=r"no reading clearly.*--layout rows"):
        read_responses("a.npy", 1e9)
    np.testing.assert_array_equal((read := read_responses("a.npy", 1e9, "rows")).responses, noise)
    uwbchan.analyze(read)
    assert "look like" in caplog.text
    assert "record more" not in caplog.text


def test_an_array_is_taken_as_it_is():
    np.testing.assert_array_equal(read_responses(ROWS, LOG_RATE).responses, ROWS)
    assert read_responses(list(ROWS[0]), LOG_RATE).responses.shape == (1, 1016)
    with pytest.raises(ValueError, match="samp_rate"):
        read_responses(ROWS)
    with pytest.raises(ValueError, match="equally long"):
        read_responses([[1, 2], [3]], LOG_RATE)


PACKETS = [{"id": n, "cir": row.view(float).reshape(-1, 2).tolist()} for n, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", json.dumps(PACKETS, indent=1)),
        ("a.jsonl", "# anchor 3\r\n" + "\r\n".join(map(json.dumps, PACKETS))),
        ("a.json", json.dumps({"real": ROWS.real.tolist(), "imag": ROWS.imag.tolist()})),
        ("a.csv", "id,cir\n" + "".join(f'{n},"{row.tolist()}"\n' for n, row in enumerate(ROWS))),
    ],
    ids=["json", "lines", "parts", "cell"],
)
def test_lists_in_records_are_responses(name, text):
    Path(name).write_text(text)
    np.testing.assert_array_equal(read_responses(name, LOG_RATE).responses, ROWS)


def test_an_oscilloscope_gives_its_rate():
    scipy.io.savemat("a.mat", {"Channel_1": {"Data": ROWS[0].real[:, None], "XInc": 25e-12}})
    read = read_responses("a.mat")
    assert read.samp_rate == pytest.approx(40e9)
    np.testing.assert_array_equal(read.responses[0], ROWS[0].real)


def sweep(flaw=lambda lines: None):
    f = np.linspace(3e9, 5e9, 401)
    s11, s21 = (np.exp(-2j * np.pi * f * delay) for delay in (1e-9, 20e-9))
    lines = [
        list(map(str, row)) for row in zip(f, s11.real, s11.imag, s21.real, s21.imag, strict=True)
    ]
    flaw(lines)
    head = "freq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21\n"
    Path("a.csv").write_text(head + "\n".join(map(";".join, lines)))
    return read_responses("a.csv")


def test_s21_is_picked_from_an_analysers_traces():
    assert np.abs(sweep().responses[0]).argmax() == 32 + 40


def test_errors_name_the_true_cause():
    with pytest.raises(ValueError, match=r"nan.* at point 8"):
        sweep(lambda lines: lines[7].__setitem__(3, "NaN"))
    Path("a.txt").write_text(ROWS[0].view(float).astype("<i2").tobytes().hex(" "))
    with pytest.raises(ValueError, match=r"is hex.*read_responses\(array"):
        read_responses("a.txt", LOG_RATE)
    Path("a.csv").write_text("delay,gain\n" + "".join(f"{n} ns,{-n} dB\n" for n in range(40)))
    with pytest.raises(ValueError, match="unit"):
        read_responses("a.csv")
    with h5py.File("a.h5", "w") as file:
        file["cir"] = h5py.ExternalLink("other.h5", "cir")
    with pytest.raises(ValueError, match="link"):
        read_responses("a.h5", LOG_RATE)


@pytest.mark.parametrize("part", [np.asarray, np.real, np.abs])
def test_a_lone_weak_peak_long_before_the_rest_is_no_first_path(part, caplog):
    haunted = ROWS.copy()
    haunted[:, 45] = 0.25 * np.abs(part(ROWS)).max(axis=1)
    np.testing.assert_allclose(first_paths(part(haunted)), first_paths(part(ROWS)), atol=1)
    assert first_paths(part(haunted)).min() > 730
    # In the real part alone, some are no higher than the noise's own spikes, and so no lone peaks.
    count = "" if part is np.real else "in 12"
    assert f"{count} of 12 responses a lone, weak peak" in caplog.text


def test_our_own_file_keeps_a_weak_path_long_before_the_rest():
    taps = np.zeros((1, 600), complex)
    taps[0, [20, 500]] = 0.2j, 1
    own = {"format": "uwbchan-responses", "version": 1, "settings": "{}"}
    np.savez("a.npz", taps=taps, samp_rate=1e9, center_freq=4e9, delay=20, **own)
    assert np.ptp(uwbchan.Channel("a.npz", 1e9).rays(0).delays) == pytest.approx(
        480e-9, rel=1e-6, abs=0
    )
