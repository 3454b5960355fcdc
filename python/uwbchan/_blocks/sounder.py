"""The receiving half of a channel sounder."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from .._base.kinds import SAMP_RATE, Number, Whole
from .._base.log import log
from .._base.rays import Array
from .._files.atomic import check_folder, writing
from .._files.export import check_ending, write_responses
from .._measuring.measurement import MAX_VALUES
from .._measuring.sounding import correlate, pn_sequence
from .gateway import WORK_DONE, SyncBlock


class sounder_c(SyncBlock):
    """Correlates a received, repeating `pn_sequence(order)` and saves the impulse responses.

    Each response takes 1 + `averages` periods, of which the first lets the echo settle. The file
    is written once there are `count` responses, or with what there is when the flowgraph stops.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        samp_rate: float,
        order: int = 10,
        averages: int = 1,
        count: int = 100,
        center_freq: float = 4.5e9,
    ) -> None:
        self._path = Path(path)
        self._ending = check_ending(self._path)
        check_folder(self._path)
        self._chips = pn_sequence(order)
        periods = 1 + Whole(1, 1000).check("averages", averages)
        self._count = Whole(1, MAX_VALUES // self._chips.size).check("count", count)
        self._facts = {
            "samp_rate": SAMP_RATE.check("samp_rate", samp_rate),
            "center_freq": Number(0, 300e9, "Hz").check("center_freq", center_freq),
        }
        self._received = np.empty((periods, self._chips.size), np.complex64)
        self._filled = self._saved = 0
        self._periods: list[Array] = []
        super().__init__("uwb_sounder", np.complex64, 1, 0)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if len(self._periods) == self._count:
            return WORK_DONE
        samples = input_items[0][: self._received.size - self._filled]
        self._received.reshape(-1)[self._filled : self._filled + samples.size] = samples
        self._filled += samples.size
        if self._filled == self._received.size:
            self._periods.append(self._received[1:].mean(axis=0))
            self._filled = 0
        return samples.size

    def stop(self) -> bool:
        try:
            self._save()
        except (OSError, ValueError) as error:  # nobody could catch it in the scheduler's thread
            log.error("%s: %s", self.alias(), error)
        return super().stop()

    def _save(self) -> None:
        if not self._periods:
            log.warning("%s stopped before its first response, and wrote nothing", self.alias())
        if len(self._periods) == self._saved:
            return
        taps = correlate(np.array(self._periods), self._chips)
        # Radios start anywhere in the period. A response near its ends would wrap around.
        peak, size = int(np.argmax(np.sum(np.abs(taps) ** 2, axis=0))), self._chips.size
        if not size // 128 <= peak <= size // 2:
            taps = np.roll(taps, size // 4 - peak, axis=1)
        with writing(self._path) as (file,):
            write_responses(file, self._ending, {"taps": taps, "delay": 0, **self._facts}, {})
        self._saved = len(self._periods)
