"""How often `Network.blink` loses a frame, with the receiver and without it.

It sends frames of many forms through many rooms, near the receiver's limit, and sets the share that
arrives beside the chance that hrp/_rx/model.py gives. With --fit it also prints the weights that
fit these frames best. Put them in that file whenever the receiver's sensitivity changes.
"""

from __future__ import annotations

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan.hrp._phy.tables import SFDS
from gnuradio.uwbchan.hrp._rx.model import CURVES, receiver_model
from scipy.optimize import minimize
from scipy.special import expit

ROOMS = ("awgn", "lab-fs", "haa-fs", "ieee4a-cm3", "ieee4a-cm4")
NOISES_A_ROOM = 3


class Trial(NamedTuple):
    kinds: dict[str, Any]  # by which the table is split
    stages: dict[str, tuple[float, list[float]]]  # as `ReceiverModel.terms` gives them
    chance: float
    arrived: bool


def some_form(rng: np.random.Generator) -> hrp.Config:
    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    if rng.random() < 0.25:
        return hrp.Config()
    syncs = (16, 32, 64, 128)
    form = pick(
        {"mode": "hprf", "rate_mbps": pick(6.81, 7.8, 27.24, 31.2), "sync": pick(24, *syncs)},
        {"rate_mbps": pick(0.85, 27.24), "sync": pick(*syncs, 256)},
        {"rate_mbps": 6.81, "fast_phr": pick(False, True), "sync": pick(*syncs, 256)},
        {"code": 3, "rate_mbps": pick(0.85, 6.81), "sync": pick(*syncs)},
    )
    return hrp.Config(**form, sfd=pick(*SFDS), sts=pick(0, 0, 0, 1, 3))


def trials_in_a_room(seed: int) -> list[Trial]:
    rng = np.random.default_rng(seed)
    config, model = some_form(rng), str(rng.choice(ROOMS))
    rate = float(rng.choice([998.4e6, 499.2e6], p=[0.75, 0.25]))
    length, ppm = int(rng.choice([6, 20, 20, 100])), float(rng.choice([0, 10, 25, 40, 70]))
    nodes = {
        "a": {"position": [0, 0], "clock_ppm": ppm / 2},
        "b": {"position": [rng.uniform(2, 8), 0], "clock_ppm": -ppm / 2},
    }
    settings = {"model": model, "center_freq": config.center_freq, "update_rate": 0, "seed": seed}
    network = uwbchan.Network({"nodes": nodes}, rate, **settings)
    psdu = hrp.with_fcs(rng.bytes(length - 2))
    burst = np.pad(hrp.transmit(psdu, config, rate), (int(rng.integers(4096)), 0))
    clean = network.send("a", burst, 0.1)["b"].samples

    quick, offset_hz = receiver_model(rate, config, length), ppm * 1e-6 * config.center_freq
    spectrum = quick.spectra(network.taps("a", "b"), 0)
    unit_db = quick.snr_db(float(quick.gains(spectrum)), 1.0)  # at a noise voltage of 1
    limit_db = max(
        np.dot(terms, CURVES[geometry][0]) - symbol_db
        for geometry, (symbol_db, terms) in quick.terms(spectrum, 0.0, offset_hz).items()
    )
    kinds = {"model": model, "ppm": ppm, "sync": config.sync, "sfd": config.sfd}
    kinds.update(rate_mbps=config.rate_mbps, samp_rate=rate)
    trials = []
    for snr_db in limit_db + rng.uniform(-3, 5, NOISES_A_ROOM):
        noise = rng.standard_normal(2 * clean.size, np.float32).view(np.complex64)
        voltage = 10 ** ((unit_db - snr_db) / 20)
        frames = hrp.receive(clean + noise * np.float32(voltage / np.sqrt(2)), rate, config)
        arrived = any(f.sts_ok is not False and (config.sts == 3 or f.psdu == psdu) for f in frames)
        stages = quick.terms(spectrum, snr_db, offset_hz)
        trials.append(Trial(kinds, stages, quick.chance(spectrum, snr_db, offset_hz), arrived))
    return trials


def fit(trials: list[Trial]) -> None:
    """By maximum likelihood. A frame always passes a stage that it does not meet."""
    arrived, stages = np.array([trial.arrived for trial in trials]), []
    for name, (weights, _) in CURVES.items():
        not_met = (np.inf, [0.0] * len(weights))
        symbol_db, terms = zip(*(trial.stages.get(name, not_met) for trial in trials), strict=True)
        stages.append((np.array(symbol_db), np.array(terms, float)))

    def curves(values: np.ndarray) -> list[np.ndarray]:
        return np.split(
            values, np.cumsum([len(weights) + 1 for weights, _ in CURVES.values()])[:-1]
        )

    def surprise(values: np.ndarray) -> float:
        chance = np.ones(len(trials))
        for (symbol_db, terms), curve in zip(stages, curves(values), strict=True):
            chance *= expit((symbol_db - terms @ curve[:-1]) / curve[-1])
        return -np.log(np.where(arrived, chance, 1 - chance).clip(1e-3)).sum()

    start = np.hstack([part for curve in CURVES.values() for part in curve])
    best = minimize(surprise, start, method="L-BFGS-B", options={"maxfun": 10**5}).x
    for name, curve in zip(CURVES, curves(best.round(2)), strict=True):
        print(f'    "{name}": ({tuple(curve[:-1].tolist())}, {curve[-1]}),')


def compare(trials: list[Trial]) -> None:
    def line(label: str, some: list[Trial]) -> None:
        ours, true = np.mean([(trial.chance, trial.arrived) for trial in some], axis=0)
        print(f"{label:28} {len(some):6} {ours:8.1%} {true:8.1%}")

    print(f"{'':28} frames foretold  arrived")
    line("All", trials)
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 0.99), (0.99, 1)):
        line(f"Chance {low} to {high}", [t for t in trials if low <= t.chance <= high])
    for name in trials[0].kinds:
        for value in sorted({trial.kinds[name] for trial in trials}, key=str):
            line(f"{name} {value}", [trial for trial in trials if trial.kinds[name] == value])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, default=2000)
    parser.add_argument("--fit", action="store_true", help="on other rooms than the comparison's")
    options = parser.parse_args()
    logging.disable()  # channel 5 lies outside the paper's band
    first = 10**6 if options.fit else 0
    with ProcessPoolExecutor() as pool:
        rooms = pool.map(trials_in_a_room, range(first, first + options.rooms), chunksize=20)
        trials = [trial for room in rooms for trial in room]
    compare(trials)
    if options.fit:
        fit(trials)


if __name__ == "__main__":
    main()
