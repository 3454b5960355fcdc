"""Opens a radio, sets its channels up, and reads back what it took."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from .._base.addresses import RADIO
from .._base.kinds import counted, unknown, with_prefix
from .._base.log import log
from .._base.optional import need
from . import clock

_SAME = 1e-6
_RATE_TOLERANCE = 1e-4
_TUNING_TOLERANCE = 0.01  # of the sample rate
_LOCK_SENSORS = ("ref_locked", "clock_locked")  # UHD's and LimeSuite's
_LOCK_SECONDS = 5.0

Spans = list[tuple[float, float]]


@dataclass(frozen=True)
class RadioPort:
    """One channel of a radio, with its settings. None leaves a setting to the driver.

    Attributes:
        freq: The tuning, in Hz.
        bandwidth: Of the analogue filter, in Hz. None sets it to suit the sample rate.
    """

    address: str
    freq: float
    channel: int = 0
    gain_db: float | None = None
    antenna: str | None = None
    bandwidth: float | None = None
    agc: bool = False


class Device:
    """An open radio. `driver` is SoapySDR's object for it."""

    def __init__(self, address: str) -> None:
        self.address, self.soapy = address, need("SoapySDR")
        try:
            self.driver = self.soapy.Device(address.removeprefix(RADIO))
        except (RuntimeError, ValueError) as error:
            cure = "check it with SoapySDRUtil --find"
            raise ValueError(f"cannot open {address}: {error}; {cure}") from None

    def is_same(self, other: Device) -> bool:
        """SoapySDR opens a radio once, however its address is written."""
        return bool(self.driver.this == other.driver.this)

    def close(self) -> None:
        self.driver.close()

    def set_clock_source(self, source: str) -> None:
        with _about(f"the radio {self.address}"):
            if not (sources := self.driver.listClockSources()):
                raise ValueError("it has no choice of clock source: leave out --clock-source")
            if source not in sources:
                raise unknown("clock source", source, sources)
            self.driver.setClockSource(source)
            if source != "internal":
                self._wait_for_lock(source)

    def _wait_for_lock(self, source: str) -> None:
        sensors = [name for name in self.driver.listSensors() if name in _LOCK_SENSORS]
        if not sensors:
            log.warning(
                "%s does not say whether its clock locks, so that is unchecked", self.address
            )
        deadline = clock.host_time() + _LOCK_SECONDS
        while not all(self.driver.readSensor(name) == "true" for name in sensors):
            if clock.host_time() > deadline:
                raise ValueError(
                    f"its clock has not locked to the source {source!r} in {_LOCK_SECONDS:g} s: "
                    "connect the reference, or leave out --clock-source"
                )
            time.sleep(0.01)


class FrontEnd:
    """One channel of an open radio, in one direction. Its methods raise ValueError."""

    def __init__(self, device: Device, port: RadioPort, sends: bool) -> None:
        self.device, self.port, self._driver = device, port, device.driver
        self.name = f"the {'output' if sends else 'input'} radio {port.address}"
        direction = device.soapy.SOAPY_SDR_TX if sends else device.soapy.SOAPY_SDR_RX
        self._which = (direction, port.channel)
        if port.channel >= (count := self._driver.getNumChannels(direction)):
            cure = f"give a channel from 0 to {count - 1}" if count else "use another radio"
            raise ValueError(
                f"{self.name} has {counted(count, 'channel')} to {'send' if sends else 'receive'} "
                f"on, and channel {port.channel} is asked for: {cure}"
            )

    @property
    def is_full_duplex(self) -> bool:
        return bool(self._driver.getFullDuplex(*self._which))

    def set_up(self, samp_rate: float) -> None:
        driver, which, port = self._driver, self._which, self.port
        with _about(self.name):
            if port.antenna is not None:
                if port.antenna not in (antennas := driver.listAntennas(*which)):
                    raise unknown("antenna", port.antenna, antennas)
                driver.setAntenna(*which, port.antenna)
            self._set_rate(samp_rate)
            _check("frequency", port.freq, _spans(driver.getFrequencyRange(*which)), "Hz")
            driver.setFrequency(*which, port.freq)
            self._set_bandwidth(samp_rate)
            self._set_gain()

    def read_back(self, samp_rate: float) -> float:
        """Gives its true sample rate. Channels share settings, so set all of them up first."""
        driver, which, port = self._driver, self._which, self.port
        with _about(self.name):
            rate, freq = driver.getSampleRate(*which), driver.getFrequency(*which)
            if rate and abs(rate - samp_rate) > _RATE_TOLERANCE * samp_rate:
                raise self._rate_refusal(samp_rate, f"it took {with_prefix(rate)}", [(rate, rate)])
            if freq and abs(freq - port.freq) > _TUNING_TOLERANCE * samp_rate:
                has_others = driver.getNumChannels(which[0]) > 1
                raise ValueError(
                    f"its frequency is {with_prefix(freq)}Hz, not the {with_prefix(port.freq)}Hz "
                    f"asked for: ask for one that it has, such as {with_prefix(freq)}"
                    + ("; its channels may share one tuning" if has_others else "")
                )
            self._warn_if_off("sample rate", rate, samp_rate)
            self._warn_if_off("frequency", freq, port.freq)
            if (
                port.gain_db is not None
                and abs((gain := driver.getGain(*which)) - port.gain_db) > 1
            ):
                log.warning(
                    "%s: its gain is %g dB, not the %g asked for", self.name, gain, port.gain_db
                )
        return float(rate or samp_rate)

    def _warn_if_off(self, what: str, actual: float, wanted: float) -> None:
        if not actual:
            log.warning("%s does not report its %s, so that is unchecked", self.name, what)
        elif abs(actual - wanted) > _SAME * wanted:
            figures = f"{with_prefix(actual)}, not the {with_prefix(wanted)} asked for"
            log.warning("%s: its %s is %s", self.name, what, figures)

    def _set_rate(self, samp_rate: float) -> None:
        """A B2xx lists only what its present clock gives, so the list counts only afterwards."""
        try:
            self._driver.setSampleRate(*self._which, samp_rate)
        except (RuntimeError, ValueError) as error:
            raise self._rate_refusal(samp_rate, str(error)) from None
        listed = _hull(_spans(self._driver.getSampleRateRange(*self._which)))
        if listed and abs(_nearest(samp_rate, listed)[0] / samp_rate - 1) > _RATE_TOLERANCE:
            raise self._rate_refusal(samp_rate, "it is out of range")

    def _rate_refusal(
        self, samp_rate: float, why: str, taken: Sequence[tuple[float, float]] = ()
    ) -> ValueError:
        spans = [*_spans(self._driver.getSampleRateRange(*self._which)), *taken]
        nearest = [rate for rate in _nearest(samp_rate, spans) if rate != samp_rate][:3]
        texts = dict.fromkeys(map(with_prefix, sorted(nearest)))
        cure = f"give --samp-rate {' or '.join(texts)}" if texts else "give another --samp-rate"
        return ValueError(f"it cannot run at {with_prefix(samp_rate)}S/s ({why}): {cure}")

    def _set_bandwidth(self, samp_rate: float) -> None:
        """A Pluto lists a few bandwidths, and takes any. So one that reads back is good."""
        driver, which, wanted = self._driver, self._which, self.port.bandwidth
        listed = _hull(_spans(driver.getBandwidthRange(*which)))
        bandwidth = wanted or max(samp_rate, listed[0][0] if listed else 0)
        if listed and not listed[0][0] <= bandwidth <= listed[0][1]:
            with suppress(RuntimeError, ValueError):
                driver.setBandwidth(*which, bandwidth)
                if abs(driver.getBandwidth(*which) / bandwidth - 1) < 0.01:
                    return
            if wanted:
                _check("bandwidth", wanted, listed, "Hz")
            bandwidth = listed[0][1]
        driver.setBandwidth(*which, bandwidth)

    def _set_gain(self) -> None:
        driver, which, port = self._driver, self._which, self.port
        if port.agc and (port.gain_db is not None or not driver.hasGainMode(*which)):
            problem = "it has none" if port.gain_db is None else "a gain is given too"
            raise ValueError(f"AGC is asked for, but {problem}: give only a gain")
        if (port.agc or port.gain_db is not None) and driver.hasGainMode(*which):
            driver.setGainMode(*which, port.agc)
        if port.gain_db is not None:
            _check("gain", port.gain_db, _spans([driver.getGainRange(*which)]), "dB")
            driver.setGain(*which, port.gain_db)


@contextmanager
def _about(name: str) -> Iterator[None]:
    """SoapySDR raises RuntimeError for whatever a driver throws."""
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"{name}: {error}") from None


def _spans(ranges: Sequence[Any]) -> Spans:
    return [(span.minimum(), span.maximum()) for span in ranges]


def _hull(spans: Spans) -> Spans:
    """One span from the lowest value to the highest, or none."""
    return [(min(low for low, _ in spans), max(high for _, high in spans))] if spans else []


def _nearest(value: float, spans: Spans) -> list[float]:
    """The nearest value of each span, the nearest first."""
    values = {min(max(value, low), high) for low, high in spans}
    return sorted(values, key=lambda other: abs(other - value))


def _check(what: str, value: float, spans: Spans, unit: str) -> None:
    if spans and _nearest(value, spans)[0] != value:
        allowed = ", ".join(
            f"{low:g} to {high:g}" if high > low else f"{low:g}" for low, high in spans
        )
        raise ValueError(f"the {what} is {value:g} {unit}: give {allowed} {unit}")
