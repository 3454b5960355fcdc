import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import uwbchan
from gnuradio.uwbchan import read_responses
from hypothesis import given
from hypothesis import strategies as st
from measurements import log_record, noisy_taps, write_log
from reference import assert_same, signal

pytestmark = pytest.mark.usefixtures("folder")

TAPS = np.round(noisy_taps("lab-us", 3, 1e9), 6).astype(complex).round(6)
TABLE = "response,delay_ns,real,imag\n" + "".join(
    f"{k},{n},{value.real:.6f},{value.imag:.6f}\n" for (k, n), value in np.ndenumerate(TAPS)
)
SAVED = {
    "clean": TABLE.encode(),
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "UTF-16, tabs, CRLF": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ",").encode(),
    "quoted commas": ('"' + TABLE.replace(",", '","').replace(".", ",").replace("\n", '"\n"'))[
        :-1
    ].encode(),
    "title": ("Büro 3, March;;\n\n" + TABLE).encode("cp1252"),
    "empty rows": TABLE.replace("\n", "\n,,,\n\n").encode(),
    "a column of text": TABLE.replace("\n", ",ok\n").encode(),
    "a line of units": TABLE.replace("delay_ns,real,imag", "delay,real,imag\n-,ns,V,V").encode(),
    "comma and space": TABLE.replace(",", ", ").encode(),
    "facts above": ("Run,3,Room,7\n" + TABLE).encode(),
    "numpy.savetxt": ("# " + TABLE.replace(",", " ")).encode(),
    "spaces": TABLE.replace(",", "   ").encode(),
    "other names": TABLE.replace("response,delay_ns,real,imag", "ID, Time (ns), I, Q").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    Path("taps.csv").write_bytes(SAVED[form])
    measurement = read_responses("taps.csv")
    np.testing.assert_array_equal(measurement.responses, TAPS)
    assert measurement.samp_rate == 1e9


@pytest.mark.parametrize("cell", ["{:f}{:+f}i", "({:f}{:+f}j)", "{:f} {:+f}i"])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_bare_matrix_takes_i_or_j_and_either_direction(cell, transposed):
    rows = TAPS.T if transposed else TAPS
    Path("m.csv").write_text(
        "\n".join(",".join(cell.format(v.real, v.imag) for v in r) for r in rows)
    )
    np.testing.assert_array_equal(read_responses("m.csv", 1e9).responses, TAPS)


def test_one_column_with_decimal_commas_is_not_two():
    Path("h.csv").write_text("gain\n0,5\n-1,25\n3,0\n")
    assert read_responses("h.csv", 1e9).responses.tolist() == [[0.5, -1.25, 3]]


def test_delays_and_gains_are_rays():
    Path("rays.csv").write_text("Delay [ns],Gain (dB),Phase (deg)\n30,-6.0206,180\n10,0,0\n")
    (response,) = uwbchan.analyze("rays.csv")["responses"]
    assert response["rms_delay_spread_ns"] == pytest.approx(8, rel=1e-5)
    assert (response["w90_ns"], response["snr_db"]) == (pytest.approx(20), None)
    rays = uwbchan.Channel("rays.csv", 1e9).rays(0)
    assert_same(rays.gains, np.array([2, -1]) / np.sqrt(5))


def test_arrays_give_their_rate_and_layout():
    np.save("a.npy", TAPS.T)
    np.save("b.npy", np.stack([TAPS.real, TAPS.imag], -1))
    np.savez("c.npz", cir=TAPS, fs=1e9, distances=[1, 2, 3], note=np.array([{}]))
    scipy.io.savemat("d.mat", {"H": TAPS.T, "t_ns": np.arange(TAPS.shape[1]), "who": {"a": 1}})
    np.savez("e.npz", mine=TAPS, other=TAPS[::-1], samp_rate_mhz=1000)
    for arguments in (
        ["a.npy", 1e9],
        ["b.npy", "1G"],
        ["c.npz"],
        ["d.mat"],
        ["e.npz", None, None, "mine"],
    ):
        measurement = read_responses(*arguments)
        np.testing.assert_array_equal(measurement.responses, TAPS)
        assert measurement.samp_rate == 1e9


@pytest.mark.parametrize("ending", ["npz", "mat", "csv"])
@pytest.mark.parametrize("model", ["can-us", "ieee4a-cm8"])
@pytest.mark.parametrize("count", [1, 3])
def test_all_that_generate_writes_reads_back(command, ending, model, count):
    channel = uwbchan.Channel(model, 499.2e6)
    command(f"generate taps.{ending} -n {count} --model {model} --samp-rate 499.2M")
    command(f"generate rays.{ending} -n {count} --model {model}")
    taps = read_responses(f"taps.{ending}")
    assert (taps.samp_rate, taps.center_freq) == (499.2e6, 4.5e9)
    assert_same(taps.responses, [channel.taps(k) for k in range(count)])
    replayed, drawn = (c.rays(count - 1) for c in (uwbchan.Channel(f"rays.{ending}", 1e9), channel))
    assert_same(replayed.gains, drawn.gains[drawn.gains != 0])


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_log_skips_and_counts_failed_and_cut_off_records(encoding):
    firsts = write_log("clean.log", 4)
    spoilt = log_record(100 * signal(1016)) + log_record(signal(1016), 740)[:3000]
    Path("radio.log").write_bytes((Path("clean.log").read_text() + spoilt).encode(encoding))
    log = read_responses("radio.log")
    np.testing.assert_array_equal(log.responses, read_responses("clean.log").responses)
    assert log.skipped == {"failed receptions": 1, "cut off": 1}
    assert (log.responses.shape, log.samp_rate, log.center_freq) == ((4, 1016), 998.4e6, 6489.6e6)
    assert log.radio_first_paths == pytest.approx(firsts, abs=1e-4)


@pytest.mark.parametrize("decimal", [".", ","])
def test_a_sweep_of_s21_becomes_its_impulse_response(decimal):
    frequencies = np.linspace(3e9, 5e9, 801)
    s21 = 1e-3 * (
        np.exp(-2j * np.pi * frequencies * 20e-9) + np.exp(-2j * np.pi * frequencies * 50e-9) / 2
    )
    rows = (
        f"{f / 1e9:.6f} 0 0 {s.real:.6e} {s.imag:.6e} 0 0 0 0\n"
        for f, s in zip(frequencies, s21, strict=True)
    )
    text = "! Büro\n# GHz S RI R 50\n" + "".join(rows).replace(".", decimal)
    Path("room.S2P").write_text(text, encoding="utf-16", newline="\r\n")
    report = uwbchan.analyze("room.S2P")
    (response,) = report["responses"]
    assert (report["samp_rate"], report["center_freq"]) == pytest.approx((2002.5e6, 4e9))
    assert response["first_path_index"] == pytest.approx(32 + 20 * 2.0025, abs=1)
    assert response["rms_delay_spread_ns"] == pytest.approx(12, rel=0.02)


class Trap:
    def __reduce__(self):
        return (Path.touch, (Path("unpickled"),))


def test_nothing_is_unpickled():
    np.save("a.npy", np.array([Trap()]))
    np.savez("a.npz", taps=np.array([Trap()]))
    for name in ("b.s2p", "b.npy"):
        Path(name).write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "a.npz", "b.s2p", "b.npy"):
        with pytest.raises(ValueError, match=name):
            read_responses(name, 1e9)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("taps.npy", "give --samp-rate"),
        ("noise.npy --samp-rate 1G", "give --layout rows or --layout columns"),
        ("pairs.csv --samp-rate 1G", "give --layout iq"),
        ("two.npz --samp-rate 1G", "choose with --variable"),
        ("two.npz --samp-rate 1G --variable frist", "did you mean 'first'"),
        ("table.csv --samp-rate 2G", "drop --samp-rate"),
        ("unitless.csv", "name it delay_ns"),
        ("ragged.csv", "line 3 has 2 values"),
        ("word.csv", "line 2 has 'n/a'"),
        ("brackets.csv", "line 3 has '(0.5)'"),
        ("empty.csv", "no table of numbers"),
        ("failed.log", "no usable response, 1 failed receptions"),
        ("newer.npz", "upgrade"),
        ("huge.npz", "the limit is 1e+08"),
        ("cut.mat", "damaged"),
        ("missing.csv", "does not exist"),
        ("table.csv --save table.csv", "also an input"),
    ],
)
def test_what_is_unclear_names_its_cure(refusal, arguments, message):
    np.save("taps.npy", TAPS)
    np.save("noise.npy", signal(50, 60))
    np.savez("two.npz", first=TAPS, second=TAPS)
    np.savez("newer.npz", format="uwbchan-responses", version=2)
    with zipfile.ZipFile("huge.npz", "w") as archive, archive.open("taps.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c8", "fortran_order": False, "shape": (10**10,)}
        )
    texts = {
        "pairs.csv": "0.5,0.1\n-0.2,0.3\n0.1,0.0\n",
        "table.csv": TABLE,
        "unitless.csv": "delay,gain\n0,1\n12.5,0.5\n",
        "ragged.csv": "delay_ns,real,imag\n0,1,0\n3,1\n",
        "word.csv": "delay_ns,gain\n0,n/a\n3,1\n4,1\n",
        "brackets.csv": "delay_ns,gain\n0,1\n3,(0.5)\n4,1\n",
        "empty.csv": "",
        "failed.log": log_record(signal(1016)),
        "cut.mat": "MATLAB 5.0",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    assert message in refusal(f"analyze {arguments}")


def test_an_oversized_file_is_refused_unread(refusal):
    with open("big.csv", "wb") as file:
        file.truncate(10**9)
    with pytest.raises(ValueError, match="limit for such a file is 400 MB"):
        read_responses("big.csv")


def test_any_small_table_is_analysed_or_refused():
    cells = st.sampled_from(["0", "1", "-2.5", "1e-9", "3,5", "nan", "1+2i", "", "x", "1e300"])
    headings = st.lists(
        st.sampled_from(["delay_ns", "tap", "real", "imag", "gain", "id", "fs", "a"])
    )

    @given(headings, st.lists(st.lists(cells, min_size=3, max_size=3)), st.sampled_from(",;\t "))
    def check(header, rows, mark):
        Path("any.csv").write_text("\n".join(map(mark.join, [header[:3], *rows])))
        try:
            outcome = len(uwbchan.analyze(read_responses("any.csv", 1e9))["responses"]) > 0
        except ValueError as error:
            outcome = str(error).startswith("any.csv: ")
        assert outcome

    check()
