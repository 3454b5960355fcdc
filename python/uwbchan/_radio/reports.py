"""What a driver says of the samples that it could not send."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from .device import Device

_MOST_REPEATS = 8


class Report(NamedTuple):
    """Of a packet that `is_late`, or else of an underflow, with the radio's time in ns if known."""

    is_late: bool
    stamp: int | None


class ReportReader:
    """Reads a sending stream's status.

    Attributes:
        tells: Whether the driver does. LimeSuiteNG repeats its first report without end, and so
            tells nothing from then on.
    """

    def __init__(self, device: Device, stream: Any) -> None:
        self._soapy, self._driver, self._stream = device.soapy, device.driver, stream
        self.tells = True

    def news(self) -> Iterator[Report]:
        soapy, last, repeats = self._soapy, None, 0
        while self.tells:
            status = self._driver.readStreamStatus(self._stream, 0)
            if status.ret == soapy.SOAPY_SDR_TIMEOUT:
                return
            stamp = status.timeNs if status.flags & soapy.SOAPY_SDR_HAS_TIME else None
            report = Report(status.ret == soapy.SOAPY_SDR_TIME_ERROR, stamp)
            repeats = repeats + 1 if report == last else 0
            has_none = status.ret in (soapy.SOAPY_SDR_NOT_SUPPORTED, soapy.SOAPY_SDR_STREAM_ERROR)
            self.tells, last = not has_none and repeats < _MOST_REPEATS, report
            if self.tells and status.ret < 0 and not repeats:
                yield report
