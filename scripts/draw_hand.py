"""Draw the README's picture, of what a hand costs a link. It takes a few minutes."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import uwbchan
from gnuradio.uwbchan import hrp
from gnuradio.uwbchan._experiments import frames, summary
from gnuradio.uwbchan._plots import new_figure, save, sweeps

NAMES = {"lab-fs": "In free space (lab-fs)", "lab-us": "In the hand (lab-us)"}
RADIOS = frames.Radios(hrp.Config(channel=3), 20, (20, -20))


def run(link: Any, snrs_db: range | list[int]) -> list[dict[str, Any]]:
    rows = uwbchan.sweep(
        *(partial(link, radios=RADIOS), NAMES, snrs_db, 400),
        samp_rate=998.4e6,
        center_freq=RADIOS.config.center_freq,
        distance=5,
        jobs=os.cpu_count() or 1,
    )
    return [{**row, "model": NAMES[row["model"]]} for row in rows]


if __name__ == "__main__":
    rates = summary.error_rates(run(partial(frames.frame_errors, frames=1), range(-10, 7, 2)))
    ranges = run(partial(frames.two_way_ranging, method="double", reply_s=1e-3), [10])
    print(*rates, *summary.ranging_errors(ranges), sep="\n")
    figure, (left, right) = new_figure(1, 2)
    sweeps.draw_error_rates(left, rates)
    sweeps.draw_ranging(right, ranges)
    save(figure, Path(__file__).resolve().parent.parent / "docs/images/hand.png")
