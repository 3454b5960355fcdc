"""Sends bursts to a radio through SoapySDR itself.

GNU Radio's Soapy sink does not initialise its count of a burst's samples. Given a length tag's
name, it may drop the first burst, or ask the driver to send memory far beyond its buffer.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import SoapySDR

from .._base.log import log
from .._base.rays import Array
from .._blocks.gateway import WORK_DONE, SyncBlock
from .._blocks.messages import read_length


class BurstSink(SyncBlock):
    """`settings` is GNU Radio's sink, which has set the same device up and never runs."""

    def __init__(self, address: str, settings: Any, length_key: str) -> None:
        super().__init__("uwb_burst_sink", np.complex64, 1, 0)
        self._settings, self._key, self._left = settings, length_key, 0
        self._device = SoapySDR.Device(address)
        self._stream = self._device.setupStream(SoapySDR.SOAPY_SDR_TX, SoapySDR.SOAPY_SDR_CF32, [0])

    def start(self) -> bool:
        self._device.activateStream(self._stream)
        return super().start()

    def stop(self) -> bool:
        self._device.deactivateStream(self._stream)
        self._device.closeStream(self._stream)
        return super().stop()

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        samples = input_items[0]
        lengths = {
            tag.item: length
            for tag in self.tags_in(0, samples.size)
            if str(tag.key) == self._key and (length := read_length(tag.value))
        }
        self._left = lengths.pop(0, self._left)
        ends = [*lengths, *[self._left] * (0 < self._left <= samples.size)]
        count, flags = min(ends, default=samples.size), SoapySDR.SOAPY_SDR_END_BURST * bool(ends)
        try:
            sent = self._device.writeStream(self._stream, [samples], count, flags).ret
        except RuntimeError as error:
            log.error("the output radio failed: %s", error)
            return WORK_DONE
        if sent < 0 and sent != SoapySDR.SOAPY_SDR_TIMEOUT:
            log.warning("the output radio says %s", SoapySDR.errToStr(sent))
        self._left = max(self._left - max(sent, 0), 0)
        return int(max(sent, 0))
