"""A recording's samples into a buffer: at the channel's carrier, and at a whole rate a chip."""

from __future__ import annotations

import math

from ..._base.kinds import Maybe, Number
from ..._base.rays import Array
from .._phy.config import LEAST_SAMP_RATE, Config, band_of, check_rate
from .._phy.tables import CHIP_RATE
from .buffer import SampleBuffer
from .resample import Resampler
from .tones import Notch

HOLD_S = 40e-6  # a frame comes out once this much has followed it, at the latest
PIECE = 2**17
_TUNING = Maybe(Number(0, 300e9, "Hz"))


class Downconverter:
    """Tunes and resamples a recording into a receiver's buffer.

    Attributes:
        per_chip: The buffer's samples a chip.
        recorded: The band that the recording has, as its middle and width in the buffer's rate.
    """

    def __init__(self, samp_rate: float, config: Config, center_freq: float | None) -> None:
        self._samp_rate = rate = check_rate(samp_rate, config, LEAST_SAMP_RATE)
        band, tuned = band_of(config), _TUNING.check("center_freq", center_freq)
        self._offset = 0.0 if tuned is None else tuned - band.center_freq
        if (rate + band.width) / 2 - abs(self._offset) < 0.99 * LEAST_SAMP_RATE:
            raise ValueError(
                f"a recording at {tuned:g} Hz and {rate / 1e6:g} MS/s has under 100 MHz of channel "
                f"{config.channel}, at {band.center_freq:g} Hz: give the channel that it holds"
            )
        needed = (rate + 2 * abs(self._offset)) / CHIP_RATE
        self.per_chip = min(math.ceil(needed - 1e-3), 2 + (band.width > CHIP_RATE))
        self.rate = self.per_chip * CHIP_RATE
        low, high = (
            min(max((self._offset + side * rate) / self.rate, -0.5), 0.5) for side in (-0.5, 0.5)
        )
        self.recorded = ((low + high) / 2, high - low)
        self.reset()

    def reset(self) -> None:
        ratio, self.buffer, self._notch = (
            self._samp_rate / self.rate,
            SampleBuffer(),
            Notch(self._samp_rate),
        )
        as_it_is = abs(ratio - 1) < 1e-12 and not self._offset
        self._resampler = None if as_it_is else Resampler(ratio, self._offset / self._samp_rate)

    def record(self, samples: Array | None) -> None:
        """None stands for the end. Beyond it the buffer reads as zeros."""
        piece = self._notch.flush() if samples is None else self._notch.process(samples)
        if self._resampler:
            piece = self._resampler.process(piece, samples is None)
        self.buffer.extend(piece.size)[:] = piece
