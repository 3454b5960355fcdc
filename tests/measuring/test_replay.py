import numpy as np
import pytest
from flowgraphs import run
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from measurements import raised_cosine, write_log
from reference import LIGHT, assert_same, redrawn, signal, spectrum_of_taps

pytestmark = pytest.mark.usefixtures("folder")
LEVELS = np.array([1, 0.5j, -2])


@pytest.fixture
def room():
    """Two paths 30 ns apart, at three levels and three places in the record, in noise."""
    rows = 1e-3 * signal(3, 600)
    for row, start, level in zip(rows, (200, 230, 171), LEVELS, strict=True):
        row[[start, start + 30]] += level * np.array([1, 0.5j])
    np.savez("room.npz", cir=1234 * rows, fs=1e9)
    return "room.npz"


@pytest.mark.parametrize("rate", [1e6, 499.2e6, 1e9, 4e9])
@pytest.mark.parametrize("carrier", [4.5e9, 3.993e9])
def test_responses_are_aligned_cleaned_resampled_and_keep_their_relative_power(room, rate, carrier):
    channel = uwbchan.Channel(room, rate, center_freq=carrier)
    offsets = np.linspace(-0.4, 0.4, 21) * min(rate, 1e9)
    shape = (1 + 0.5j * np.exp(-2j * np.pi * offsets * 30e-9)) / np.sqrt(1.25 * 1.75)
    for k, level in enumerate(LEVELS):
        actual = spectrum_of_taps(channel.taps(k), channel.delay, offsets / rate)
        assert np.abs(actual - level * shape).max() < 0.015
        assert channel.rays(k).delays.max() < 40e-9


@pytest.mark.parametrize(
    ("replay", "order"), [("loop", [0, 1, 2, 0, 1]), ("hold", [0, 1, 2, 2, 2])]
)
def test_class_block_and_command_step_loop_and_hold(room, command, replay, order):
    taps = [uwbchan.Channel(room, 499.2e6).taps(k) for k in order]
    x, settings = signal(2400), {"update_rate": 1e6, "replay": replay}
    expected = redrawn(x, taps.__getitem__, 1e6, 499.2e6)
    measurement = uwbchan.read_responses(room)
    assert_same(uwbchan.Channel(measurement, 499.2e6, **settings).process(x), expected)
    assert_same(run(uwbchan.channel_cc(room, 499.2e6, **settings), x).data(), expected)
    x.tofile("in.cf32")
    command(
        f"apply in.cf32 o.sigmf-meta --samp-rate 499.2M --model {room} "
        f"--update-rate 1M --replay {replay}"
    )
    assert_same(np.fromfile("o.sigmf-data", np.complex64), expected)


def test_generated_taps_replay_as_they_were(command):
    command("generate taps.npz -n 20 --samp-rate 499.2M")
    for k in range(20):
        ours, theirs = (uwbchan.Channel(m, 499.2e6).taps(k) for m in ("taps.npz", "lab-us"))
        spectra = np.abs(np.fft.fft(ours, 512)), np.abs(np.fft.fft(theirs, 512))
        assert np.linalg.norm(spectra[0] - spectra[1]) < 0.01 * np.linalg.norm(spectra[1])


def test_a_stream_wider_than_the_measurement_gets_a_warning(caplog):
    write_log("radio.log", 30)
    channel = uwbchan.Channel("radio.log", 499.2e6)
    assert "wider" not in caplog.text
    assert np.mean([np.sum(np.abs(channel.taps(k)) ** 2) for k in range(30)]) == pytest.approx(
        1, abs=0.15
    )
    uwbchan.Channel("radio.log", 2e9)
    assert "wider than the 498 MHz" in caplog.text


def test_a_bare_array_is_saved_once_and_then_serves(room, command):
    np.save("bare.npy", np.load(room)["cir"])
    with pytest.raises(ValueError, match=r"--samp-rate .*--save"):
        uwbchan.Channel("bare.npy", 1e9)
    command("analyze bare.npy --samp-rate 1G --save saved.npz")
    ours, theirs = (uwbchan.Channel(name, 1e9).rays(2) for name in ("saved.npz", room))
    assert np.abs(ours.gains).max() == pytest.approx(np.abs(theirs.gains).max())


def test_what_a_measurement_cannot_do_is_refused(room):
    with pytest.raises(ValueError, match="cannot walk"):
        uwbchan.Channel(room, 1e9, dynamics="walk")
    with pytest.raises(ValueError, match="needs a center_freq"):
        uwbchan.Channel(room, 1e9, real=True)


@pytest.mark.parametrize("rate", [499.2e6, 998.4e6])
def test_at_a_distance_the_first_path_lands_on_it(rate):
    rng, n = np.random.default_rng(1), np.arange(400)
    rows = [
        raised_cosine(n - first) + 0.7j * raised_cosine(n - first - 9)
        for first in rng.uniform(200, 210, 8)
    ]
    np.savez("los.npz", cir=rows + 1e-3 * signal(8, 400), fs=998.4e6)
    channel, sent = uwbchan.Channel("los.npz", rate, distance=3), hrp.transmit(b"", None, rate)
    for _ in rows:
        (frame,) = hrp.receive(channel.process(np.pad(sent, (0, 999))), rate)
        flight = frame.arrival - channel.delay / rate - hrp.Config().rmarker
        assert flight * LIGHT == pytest.approx(3, abs=0.1)
        channel.redraw()
