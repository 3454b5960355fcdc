"""Double-sided ranging through a model of a flat, beside the errors of DW1000 radios there.

The real figures are from Marcin Kolakowski (2021), "UWB Channel Impulse Responses Registered in a
Furnished Apartment", doi:10.5281/zenodo.4742391, CC BY 4.0. The model is `uwbchan fit` of 36 of its
logs. Nothing here was tuned to the ranging errors.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._experiments.frames import Radios, two_way_ranging

MODEL = """version: 1
base: lab-fs
parameters:
  cluster_rate_per_ns: 0.101
  early_cluster_decay_db_per_ns: 0.491
  late_cluster_decay_db_per_ns: 0.457
  ray_decay_db_per_ns: 1.4
  tail_decay_db_per_ns: 0.507
"""
# By first_path_db: the author's class, and the mean, deviation and scatter within a place, in m.
REAL = {
    0: ("Line of sight", 0.29, 0.17, 0.03),
    -10: ("Obstructed", 0.37, 0.13, 0.02),
    -30: ("No direct path", 1.05, 0.63, 0.02),
}
RADIOS = Radios(hrp.Config(channel=2), 20, (20, -20))
PLACES, EXCHANGES, SNR_DB = 150, 4, 10


def place(channel: uwbchan.Channel, rng: np.random.Generator) -> dict[str, float]:
    errors = [
        two_way_ranging(channel, rng, RADIOS, "double", 1e-3)["error_m"] for _ in range(EXCHANGES)
    ]
    return {"median": float(np.median(errors)), "scatter": float(np.std(errors, ddof=1))}


def main() -> None:
    print("Mean less that in line of sight (deviation), and median scatter in a place, in m")
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "flat.yaml")).write_text(MODEL)
        means = []
        for gain_db, (name, mean, deviation, scatter) in REAL.items():
            rows = uwbchan.sweep(
                *(place, [model], [SNR_DB], PLACES),
                samp_rate=998.4e6,
                center_freq=RADIOS.config.center_freq,
                distance=4,
                first_path_db=gain_db,
            )
            errors, scatters = np.array([(row["median"], row["scatter"]) for row in rows]).T
            means.append(np.nanmean(errors))
            print(
                f"{name}, {gain_db} dB: ours {means[-1] - means[0]:.2f} ({np.nanstd(errors):.2f}), "
                f"{np.nanmedian(scatters):.3f}; real {mean - REAL[0][1]:.2f} ({deviation}), "
                f"{scatter}; {np.isnan(errors).sum()} places lost a frame"
            )
    print(f"Our mean in line of sight: {means[0]:.2f}")


if __name__ == "__main__":
    main()
