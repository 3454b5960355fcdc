"""The SNR at which hrp.receive loses 1 % of 20-byte frames, against a receiver told the truth.

Every frame meets a new response, scaled so that each pulse arrives with the stated SNR. Ours gets
clocks 40 ppm apart and an unknown start. The other has neither, which is as good as being told
them. It is a matched filter for the true taps, before the same decoders.
"""

from __future__ import annotations

import argparse
import sys
from fractions import Fraction

import numpy as np
import scipy.signal
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan.hrp._phy import coding, fields
from gnuradio.uwbchan.hrp._phy.tables import CHIP_RATE
from gnuradio.uwbchan.hrp._phy.transmit import shaped
from scipy.constants import speed_of_light

CONFIG = hrp.Config(channel=3)
RATE_AIMED_AT = 0.01
SDR_RATES = (100e6, 200e6, 245.76e6, 491.52e6)
_HIGH = 2 * CHIP_RATE


def told_the_truth(y: np.ndarray, response: np.ndarray, per_chip: int) -> bytes | None:
    """Chip 0 is `response`, from sample 0 on."""
    chips = scipy.signal.oaconvolve(y, response[::-1].conj())[response.size - 1 :: per_chip].real
    first = round(CONFIG.rmarker * CHIP_RATE)

    def scores(field: fields.Symbols, start: int) -> np.ndarray:
        places, signs = field.places()
        return (chips[start + places] * signs).sum(axis=2) @ field.amplitudes.T

    field = fields.header_field(CONFIG)
    of_header = scores(field, first)
    if (header := coding.decode_header(of_header, CONFIG)) is None or header[:2] != (20, 6.81):
        return None
    of_payload = scores(fields.payload_field(header, CONFIG), first + field.chips)
    return coding.decode_payload(np.concatenate([of_header, of_payload]), CONFIG)


def recorded(y: np.ndarray, rate: float) -> np.ndarray:
    """At a rate below the chips', through an SDR's filter."""
    return scipy.signal.resample_poly(y, *(Fraction(rate) / Fraction(_HIGH)).as_integer_ratio())


def errors(
    model: str, rate: float, snr_db: float, frames: int, told: bool, tone_db: float = -np.inf
) -> int:
    """The SNR is that before any SDR's filter. A tone's level is over the recorded noise."""
    low_rate, rate = rate, rate if rate >= CHIP_RATE else _HIGH
    per_chip, lost = round(rate / CHIP_RATE), 0
    pulse = shaped(np.arange(25) == 12, rate, 2e-9)
    for seed in range(frames):
        rng = np.random.default_rng(seed)
        psdu = hrp.with_fcs(rng.bytes(18))
        ppm = 0 if told else 20 * (-1) ** seed
        nodes = {
            "a": {"position": [0, 0], "clock_ppm": ppm},
            "b": {"position": [5, 0], "clock_ppm": -ppm},
        }
        network = uwbchan.Network(
            {"nodes": nodes},
            rate,
            model=model,
            seed=seed,
            update_rate=0,
            center_freq=CONFIG.center_freq,
        )
        wait, at = 12 * per_chip + (0 if told else int(rng.integers(5000))), rng.uniform()
        response = network.send("a", pulse, at)["b"].samples
        y = network.send("a", np.pad(hrp.transmit(psdu, CONFIG, rate), (wait, 0)), at)["b"].samples
        voltage = np.linalg.norm(response) * 10 ** (-snr_db / 20) / np.sqrt(2)
        y += rng.standard_normal(2 * y.size, np.float32).view(np.complex64) * np.float32(voltage)
        y = y if rate == low_rate else recorded(y, low_rate)
        if tone_db > -np.inf:  # DC in every other frame
            size = voltage * np.sqrt(2 * low_rate / rate) * 10 ** (tone_db / 20)
            turns = rng.uniform(-0.2, 0.2) * (seed % 2)
            y = y + size * np.exp(2j * np.pi * turns * np.arange(y.size))
        if told:
            lost += told_the_truth(y, response, per_chip) != psdu
        else:
            lost += psdu not in [frame.psdu for frame in hrp.receive(y, low_rate, CONFIG)]
    return lost


def sensitivity(
    model: str, rate: float, frames: int, told: bool, tone_db: float = -np.inf
) -> float:
    """Up in steps of 1 dB, and between the last two along the logarithm of the rate."""
    snr_db, rates = -7.0 + max(round(10 * np.log10(CHIP_RATE / rate)), 0), list[float]()
    while len(rates) < 2 or rates[-1] >= RATE_AIMED_AT:
        if len(rates) > 20:
            return np.inf
        lost = errors(model, rate, snr_db + len(rates), frames, told, tone_db)
        rates.append(max(lost, 0.5) / frames)
    before, after = np.log(np.array(rates[-2:]) / RATE_AIMED_AT)
    print(f"    {'told' if told else 'ours'}, from {snr_db:g} dB:", *(f"{r:.2%}" for r in rates))
    return snr_db + len(rates) - 2 + float(before / (before - after))


def ranging_errors(model: str, rate: float, count: int = 200) -> np.ndarray:
    """In metres, one way and at 20 dB a pulse."""
    sent, found = np.pad(hrp.transmit(bytes(2), CONFIG, _HIGH), (0, 999)), []
    for seed in range(count):
        metres = 3 + seed / count
        room = {"distance": metres, "room_volume": None if model == "awgn" else 150}
        channel = uwbchan.Channel(model, _HIGH, seed=seed, noise_voltage=0.12, **room)
        for frame in hrp.receive(recorded(channel.process(sent), rate), rate, CONFIG)[:1]:
            flight = frame.arrival - channel.delay / _HIGH - CONFIG.rmarker
            found.append(flight * speed_of_light - metres)
    return np.array(found)


def recordings(frames: int) -> None:
    for rate in (*SDR_RATES, _HIGH):
        snr_db = sensitivity("awgn", rate, frames, False)
        spreads = (ranging_errors(model, rate) for model in ("awgn", "lab-fs"))
        words = "; ".join(f"{errors.mean():.3f} m ({errors.std():.3f})" for errors in spreads)
        print(f"{rate / 1e6:g} MS/s: {snr_db:.1f} dB; range error in awgn and lab-fs {words}")
    for tone_db in (-10, 0, 10, 30):
        snr_db = sensitivity("awgn", _HIGH, frames, False, tone_db)
        print(f"With DC or a tone {tone_db} dB above the noise: {snr_db:.1f} dB", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1000, help="at each SNR")
    parser.add_argument("--rates", nargs="+", type=float, default=[CHIP_RATE, 2 * CHIP_RATE])
    parser.add_argument("--recordings", action="store_true", help="SDRs' rates, and tones")
    options, losses = parser.parse_args(), []
    if options.recordings:
        recordings(options.frames)
        return 0
    for rate in options.rates:
        for model in ("awgn", "lab-us"):
            told, ours = (
                sensitivity(model, rate, options.frames, is_told) for is_told in (True, False)
            )
            losses.append(ours - told)
            print(
                f"{model} at {rate / 1e6:g} MS/s: "
                f"{ours:.1f} dB against {told:.1f}, {losses[-1]:.1f} more (aim 3)",
                flush=True,
            )
    return 0 if max(losses) <= 3 else 1


if __name__ == "__main__":
    sys.exit(main())
