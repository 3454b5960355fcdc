"""Our ranges and angles beside those of real radios. docs/ranging.md credits the measurements.

The methods, and the two figures of `dw1000-module`, were chosen with them in view. So this is a
calibration, and no independent check. With --picture it draws the README's picture as well.
"""

from __future__ import annotations

import argparse
import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._plots import new_figure, save

VOLUME = 150  # m³. None of the measurements names its room's.
DW1000_LEVELS = {"tx_power_dbm": -14.3, "noise_figure_db": 9}
HAND, POCKET = 0.3, 0.02

# Stocker and others: the links in line of sight, by the ends of their distances in m.
UNIVERSITY = {(0.5, 1.5): 20, (1.5, 3): 47, (3, 5): 64, (5, 8): 69, (8, 13): 56}
REAL_IN_SIGHT = {
    "Mean error, m": -0.01,
    "Interquartile range, m": 0.12,
    "95 % are under, m": 0.13,
    "Over 0.3 m above the median, %": 2.3,
    "Total less first path under 3 m, dB": 3.1,
    "Total less first path over 8 m, dB": 6.1,
    "Median error under 1.5 m, m": -0.16,
    "Median error over 8 m, m": 0.03,
}

# Other sets in line of sight: the channel, the volume in m³, the distances that we take in m, and
# the real interquartile range of the links' errors in m.
MODULES = {
    "MILUV": (2, 300, (2, 8), 0.110),
    "LIAS, the large room": (5, 240, (2, 8), 0.127),
    "LIAS, the small room": (5, 144, (2, 8), 0.114),
    "The university": (5, 150, (0.5, 13), 0.119),
}

# Molina and others: the tag's body_gap and body_angle_deg, whether a person stands midway, and the
# real errors in m: their mean, and the least and the most by distance.
BODY_DISTANCES = (0.5, 1, 1.5, 2, 2.5, 3.5)
BODIES = {
    "In a pocket, facing the other": (POCKET, 0, False, (0.01, -0.06, 0.07)),
    "In a pocket, with the body between": (POCKET, 180, False, (1.00, 0.61, 1.52)),
    "A person midway": (None, 0, True, (0.46, 0.06, 0.76)),
    "In the hand, with the body between": (HAND, 180, False, None),
}

# Kolakowski: `uwbchan fit` of 36 of his logs. Then by first_path_db: his class, and the errors'
# mean, deviation and scatter within a place, in m.
FLAT_MODEL = """version: 1
base: lab-fs
parameters:
  cluster_rate_per_ns: 0.101
  early_cluster_decay_db_per_ns: 0.491
  late_cluster_decay_db_per_ns: 0.457
  ray_decay_db_per_ns: 1.4
  tail_decay_db_per_ns: 0.507
"""
FLAT = {
    0: ("Line of sight", 0.29, 0.17, 0.03),
    -10: ("Obstructed", 0.37, 0.13, 0.02),
    -30: ("No direct path", 1.05, 0.63, 0.02),
}


def room(
    seed: int, metres: float, tag: Any = (), anchor: Any = (), channel: int = 5, **keys: Any
) -> uwbchan.Network:
    """The tag is at the origin, and the anchor along +x."""
    nodes = {
        "tag": {"position": [0, 0, 1], "clock_ppm": 20, **dict(tag)},
        "anchor": {"position": [metres, 0, 1], "clock_ppm": -20, **dict(anchor)},
    }
    document = {"nodes": nodes, "model": "lab-fs", "room_volume": VOLUME, **DW1000_LEVELS, **keys}
    carrier = hrp.Config(channel=channel).center_freq
    return uwbchan.Network(document, 998.4e6, center_freq=carrier, seed=seed)


def carried(gap: float | None, angle: float) -> dict[str, float]:
    return {} if gap is None else {"body_gap": gap, "heading_deg": -angle}


def in_sight(volume: float, repeats: int) -> list[float]:
    """The figures of REAL_IN_SIGHT."""
    rng = np.random.default_rng(0)
    metres = np.hstack([rng.uniform(*ends, links * repeats) for ends, links in UNIVERSITY.items()])
    ranges = [
        room(seed, distance, radio="dw1000", room_volume=volume).range("tag", "anchor", 0.1)
        for seed, distance in enumerate(metres)
    ]
    errors = np.array([reading.distance for reading in ranges]) - metres
    echoes_db = np.array([reading.rx_power_dbm - reading.first_path_dbm for reading in ranges])
    lower, median, upper, most = np.percentile(errors, [25, 50, 75, 95])
    return [
        *(errors.mean(), upper - lower, most, 100 * np.mean(errors > median + 0.3)),
        *(np.median(echoes_db[metres < 3]), np.median(echoes_db[metres > 8])),
        *(np.median(errors[metres < 1.5]), np.median(errors[metres > 8])),
    ]


def errors_by_body(gap: float | None, angle: float, midway: bool, count: int) -> np.ndarray:
    """NaN where a frame was lost."""
    errors = []
    for seed in range(count):
        metres = BODY_DISTANCES[seed % len(BODY_DISTANCES)]
        people = {"visitor": {"position": [metres / 2, 0]}} if midway else {}
        network = room(seed, metres, carried(gap, angle), people=people)
        errors.append(network.range("tag", "anchor", 0.1).distance - metres)
    return np.array(errors)


def angle_errors(volume: float, gap: float | None, count: int) -> np.ndarray:
    """In degrees, at Margiani and others' 0.5 to 5.5 m, within 30 degrees. A body faces away."""
    rng, errors = np.random.default_rng(0), []
    for seed in range(count):
        truth, metres = rng.uniform(-30, 30), rng.uniform(0.5, 5.5)
        anchor = {"antennas": 2, "heading_deg": 180 - truth}
        network = room(seed, metres, carried(gap, 180), anchor, spacing=0.023, room_volume=volume)
        errors.append(network.range("tag", "anchor", 0.1).angle_deg - truth)
    return np.abs(errors)


def print_in_sight(count: int) -> None:
    print(f"{'In line of sight':38}   real  100 m³  200 m³")
    ours = [in_sight(volume, count // 60) for volume in (100, 200)]
    for (name, real), small, large in zip(REAL_IN_SIGHT.items(), *ours, strict=True):
        print(f"{name:38}{real:7.2f}{small:8.2f}{large:8.2f}")


def spread_of_links(distances: np.ndarray, node: dict[str, Any], **keys: Any) -> float:
    """The interquartile range of the links' errors in m. Each is the median of five ranges."""
    errors = []
    for seed, metres in enumerate(distances):
        network = room(seed, metres, node, node, **keys)
        ranges = [network.range("tag", "anchor", at).distance for at in range(1, 6)]
        errors.append(np.median(ranges) - metres)
    return float(np.ptp(np.percentile(errors, [25, 75])))


def print_modules(count: int) -> None:
    nodes: dict[str, dict[str, Any]] = {
        "dw1000": {"radio": "dw1000"},
        "calibrated modules": {"radio": "dw1000-module", "antenna_delay_s": 0},
        "modules": {"radio": "dw1000-module"},
    }
    print(f"Interquartile range of the links' errors in m: real, {', '.join(nodes)}")
    for name, (channel, volume, ends, real) in MODULES.items():
        distances = np.random.default_rng(0).uniform(*ends, count)
        ours = (
            spread_of_links(distances, node, channel=channel, room_volume=volume)
            for node in nodes.values()
        )
        print(f"{name:38}{real:7.3f}", *(f"{spread:7.3f}" for spread in ours))


def print_angles(count: int) -> None:
    print("Angles. Of the real ones, about 1 in 3400 is over 20 degrees off.")
    for volume, gap in ((60, None), (100, None), (200, None), (200, HAND), (200, POCKET)):
        errors = angle_errors(volume, gap, 3 * count)
        print(
            f"{volume} m³, body_gap {gap}: median {np.nanmedian(errors):.1f} degrees, "
            f"{np.mean(errors > 20):.1%} over 20, {np.isnan(errors).sum()} lost"
        )


def print_bodies(clear: float, count: int) -> None:
    for name, (gap, angle, midway, real) in BODIES.items():
        errors = errors_by_body(gap, angle, midway, count) - clear
        print(
            f"{name}: {np.nanmean(errors):.2f} m more ({np.nanstd(errors):.2f}), "
            f"{np.isnan(errors).sum()} lost; real {real or 'not measured'}"
        )


def print_flat(model: Path, count: int) -> None:
    print("A flat: mean less that in line of sight (deviation), and scatter in a place, in m")
    means = []
    for gain_db, (name, mean, deviation, scatter) in FLAT.items():
        keys: dict[str, Any] = {"model": model, "radio": "dw1000", "first_path_db": gain_db}
        places = (room(seed, 4, channel=2, **keys) for seed in range(count))
        ranges = [[p.range("tag", "anchor", at).distance for at in range(1, 5)] for p in places]
        errors, scatters = np.median(ranges, axis=1) - 4, np.std(ranges, axis=1, ddof=1)
        means.append(errors.mean())
        print(
            f"{name}, {gain_db} dB: ours {means[-1] - means[0]:.2f} ({errors.std():.2f}), "
            f"{np.median(scatters):.3f}; real {mean - FLAT[0][1]:.2f} ({deviation}), {scatter}"
        )
    print(f"The mean in line of sight: ours {means[0]:.2f}, real {FLAT[0][1]}")


def draw(path: Path, clear: float, count: int) -> None:
    figure, (axes,) = new_figure(1, 1)
    figure.set_size_inches(9, 4.6)
    angles = [0, 30, 60, 90, 105, 120, 135, 150, 165, 180]
    for colour, (name, gap) in zip(
        ("C1", "C0"), {"a pocket": POCKET, "the hand": HAND}.items(), strict=True
    ):
        errors = [errors_by_body(gap, angle, False, count) - clear for angle in angles]
        axes.plot(angles, np.nanmean(errors, axis=1), color=colour, label=f"In {name}: our mean")
        quartiles = np.nanpercentile(errors, [25, 75], axis=1)
        axes.fill_between(angles, *quartiles, color=colour, alpha=0.15, linewidth=0)
    axes.fill_between([], [], color="grey", alpha=0.3, label="The middle half of our ranges")
    worn = [(angle, *real) for gap, angle, _, real in BODIES.values() if gap and real]
    at, mean, least, most = np.transpose(worn)
    label = "Real DWM1001s in a pocket: mean, and span over distances"
    axes.errorbar(at, mean, [mean - least, most - mean], fmt="ko", capsize=4, label=label)
    words = {0: "\nfacing it", 90: "\nside on", 180: "\nback turned"}
    axes.set_xticks(range(0, 181, 30), [f"{n}°{words.get(n, '')}" for n in range(0, 181, 30)])
    axes.set(xlabel="The other radio's direction", ylabel="Range error, less that in the clear (m)")
    axes.set_title("Turn your back, and the range jumps (lab-fs at 150 m³, channel 5)")
    axes.legend(loc="upper left")
    save(figure, path)


def print_moving(seeds: int = 20) -> None:
    """A tag walks 4 m past an anchor at 1 m/s, and back."""
    there, back = [], []
    for seed in range(seeds):
        x, times = 3 + seed % 5, 0.1 + 0.01 * np.arange(380)
        route = [[0, x, -2, 1], [4, x, 2, 1], [8, x, -2, 1]]
        nodes = {"anchor": {"position": [0, 0, 2]}, "tag": {"route": route}}
        room = {"nodes": nodes, "radio": "dw1000-module", "room_volume": VOLUME}
        network = uwbchan.Network(room, 998.4e6, center_freq=3993.6e6, seed=seed)
        ranges = [network.range("tag", "anchor", at) for at in (*times, *(8 - times[::10]))]
        errors = np.array([each.distance - each.true_distance for each in ranges])
        errors -= np.median(errors[: times.size])
        there.append(errors[: times.size])
        back.append(errors[times.size :])
    out = np.array(there)
    print("Correlation of a moving tag's errors")
    for title, one, other in (
        ("Over 3 cm", out[:, 3:], out[:, :-3]),
        ("Over 10 cm", out[:, 10:], out[:, :-10]),
        ("On coming back", out[:, ::10], np.array(back)),
    ):
        print(f"{title:<38}{np.corrcoef(one.ravel(), other.ravel())[0, 1]:7.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, help="such as docs/images/body.png")
    parser.add_argument("--responses", type=int, default=600, help="for each case of a body")
    options = parser.parse_args()
    logging.disable()  # channel 5 lies outside the paper's band
    count = options.responses
    print_in_sight(count)
    print_modules(2 * count)
    print_moving()
    print_angles(count)
    clear = errors_by_body(None, 0, False, count).mean()
    print_bodies(clear, count)
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "flat.yaml")).write_text(FLAT_MODEL)
        print_flat(model, count // 2)
    if options.picture:
        draw(options.picture, clear, count // 2)


if __name__ == "__main__":
    main()
