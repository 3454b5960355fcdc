"""Opens a radio, sets its channels up, and reads back what it took."""

from __future__ import annotations

import ctypes
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._base.addresses import RADIO
from .._base.kinds import counted, unknown, with_prefix
from .._base.log import log
from .._base.optional import need
from . import clock

_SAME = 1e-6
_RATE_TOLERANCE = 1e-4
_TUNING_TOLERANCE = 0.01  # of the sample rate
_LOCK_SENSOR = "ref_locked"  # UHD's. A Lime's clock_locked is true with no reference.
_EXTERNAL = ("external", "ref_in")  # the second is a bladeRF's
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


class Gain(NamedTuple):
    """A channel's gain in dB, which is None under AGC, and the range that it has."""

    db: float | None
    low: float
    high: float

    def __str__(self) -> str:
        return "AGC" if self.db is None else f"{self.db:g} dB of {self.low:g} to {self.high:g}"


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

    def steps_of(self, direction: int, channel: int) -> float:
        """Of a converter, from 0 to full scale. SoapySDR 0.8 tells that only through its C API."""
        module = sys.modules["_SoapySDR"].__file__
        library, steps = ctypes.CDLL("SoapySDR" if os.name == "nt" else module), ctypes.c_double()
        device, number = ctypes.c_void_p(int(self.driver.this)), ctypes.c_size_t(channel)
        library.SoapySDRDevice_getNativeStreamFormat(device, direction, number, ctypes.byref(steps))
        return steps.value

    def set_clock_source(self, source: str) -> None:
        with _about(f"the radio {self.address}"):
            if not (sources := self.driver.listClockSources()):
                raise ValueError("it has no choice of clock source: leave out --clock-source")
            if source == _EXTERNAL[0]:
                source = next((name for name in _EXTERNAL if name in sources), source)
            if source not in sources:
                raise unknown("clock source", source, sources)
            self.driver.setClockSource(source)
            if source != "internal":
                self._wait_for_lock(source)

    def _wait_for_lock(self, source: str) -> None:
        if _LOCK_SENSOR not in self.driver.listSensors():
            log.warning("%s does not say whether it has locked to the reference", self.address)
            return
        deadline = clock.host_time() + _LOCK_SECONDS
        while self.driver.readSensor(_LOCK_SENSOR) != "true":
            if clock.host_time() > deadline:
                raise ValueError(
                    f"its clock has not locked to the source {source!r} in {_LOCK_SECONDS:g} s: "
                    "connect the reference, or leave out --clock-source"
                )
            time.sleep(0.01)


class FrontEnd:
    """One channel of an open radio, in one direction. Its methods raise ValueError.

    Attributes:
        gain: As it was last read back.
        steps: Of its converter from 0 to full scale, as the driver says.
    """

    gain: Gain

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
        self.steps = device.steps_of(*self._which)

    @property
    def is_full_duplex(self) -> bool:
        return bool(self._driver.getFullDuplex(*self._which))

    def set_rate(self, samp_rate: float) -> None:
        """With the bandwidth, for which an N310 sets its board up anew. So `tune` comes after."""
        with _about(self.name):
            self._set_rate(samp_rate)
            self._set_bandwidth(samp_rate)

    def tune(self) -> None:
        driver, which, port = self._driver, self._which, self.port
        with _about(self.name):
            if port.antenna is not None:
                if port.antenna not in (antennas := driver.listAntennas(*which)):
                    raise unknown("antenna", port.antenna, antennas)
                driver.setAntenna(*which, port.antenna)
            _check("frequency", port.freq, _spans(driver.getFrequencyRange(*which)), "Hz")
            driver.setFrequency(*which, port.freq)
            if port.agc and not driver.hasGainMode(*which):
                raise ValueError("AGC is asked for, but it has none: give only a gain")
            if driver.hasGainMode(*which):  # a bladeRF's starts on, and would undo the fades
                driver.setGainMode(*which, port.agc)
        if port.gain_db is not None:
            self.set_gain(port.gain_db)

    def set_gain(self, gain_db: float) -> None:
        with _about(self.name):
            if self.port.agc:
                raise ValueError("AGC is asked for, but a gain is given too: give only a gain")
            _check("gain", gain_db, _spans([self._driver.getGainRange(*self._which)]), "dB")
            self._driver.setGain(*self._which, gain_db)
            self._read_gain()
        if abs((taken := self.gain.db or 0) - gain_db) > 1:
            log.warning("%s: its gain is %g dB, not the %g asked for", self.name, taken, gain_db)

    def _read_gain(self) -> None:
        (span,) = _spans([self._driver.getGainRange(*self._which)])
        self.gain = Gain(None if self.port.agc else self._driver.getGain(*self._which), *span)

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
            self._read_gain()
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
