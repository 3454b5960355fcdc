"""What a radio's two directions share: a SoapySDR stream, and its time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._base.awake import awake_seconds
from .._base.log import log
from .._base.rays import Array
from . import clock
from .clock import ClockLine, RadioClock
from .device import Device
from .ring import BlockRing

DEAD_SECONDS = 5.0
CALLS_A_STEP = 8  # of a driver that moves one packet a call, before the next stream has its turn
_CURE = "check its cable, and any message of its driver above"


class StreamState(NamedTuple):
    """What the bridge knows of a stream. `RadioStream` and `TxStream` explain the fields.

    Attributes:
        radio_number: The same for the two streams of one radio.
        shares_clock: Whether it ticks together with the first stream.
        drift_ppm: Of its ticks against those of the first stream, once that is measured.
    """

    address: str
    ports: list[int]
    rate: float
    line: ClockLine
    has_stamps: bool
    radio_number: int
    shares_clock: bool
    drift_ppm: float | None
    tells_underflows: bool = True
    underflows: int = 0
    dropped: int = 0
    zeros: int = 0
    latency: float | None = None

    def tick_at(self, host: float) -> float:
        return self.line.radio_time(host) * self.rate

    def host_time_of(self, tick: float) -> float:
        return self.line.host_time(tick / self.rate)


class Timebase:
    """The time of one radio, which its two streams share.

    Attributes:
        has_stamps: Whether the radio tells its time. If not, its clock is seen by its samples.
        origin_ns: The time stamp that `clock` counts from.
    """

    def __init__(self, device: Device, fallback: RadioClock | None) -> None:
        self._device, self.clock = device, RadioClock(fallback)
        self.has_stamps = bool(device.driver.hasHardwareTime())
        self.origin_ns = 0

    def begin(self) -> None:
        """Once its streams are active, which may reset its time."""
        if self.has_stamps:
            self.origin_ns = self.stamp()

    def poll(self) -> None:
        """Reads the radio's time, if it has one that runs. A Lime's runs only while it receives."""
        if self.has_stamps and (stamp := self.stamp()) != self.origin_ns:
            self.clock.observe((stamp - self.origin_ns) / 1e9, clock.host_time())

    def stamp(self) -> int:
        """The radio's present time, in ns."""
        try:
            return int(self._device.driver.getHardwareTime())
        except RuntimeError as error:
            raise OSError(f"{self._device.address} does not answer ({error}): {_CURE}") from None


class RadioStream:
    """All the channels that one radio receives on, or sends on. Its samples are numbered by ticks:

        tick = the radio's time × `rate`

    Attributes:
        ports: The bridge's port for each channel.
        rate: The radio's true sample rate, by its own clock.
        packet: The samples in one of the driver's packets.
        failure: Why the stream has ended, if it has.
    """

    _direction: str  # SoapySDR's name for it
    _verb: str  # for what the radio does with samples

    def __init__(
        self, device: Device, timebase: Timebase, channels: dict[int, int], rate: float
    ) -> None:
        """`channels` has the radio's channel for each of the bridge's ports."""
        self.device, self.timebase, self.rate, self.ports = device, timebase, rate, list(channels)
        self._soapy, self._driver = device.soapy, device.driver
        direction = getattr(self._soapy, self._direction)
        try:
            self._stream = self._driver.setupStream(direction, "CF32", list(channels.values()))
        except RuntimeError as error:
            raise ValueError(f"{device.address} opens no stream ({error}): {_CURE}") from None
        self.packet: int = self._driver.getStreamMTU(self._stream)
        self.failure: Exception | None = None
        self._is_active = self._has_moved = False
        self._alive = math.inf

    def tick_at(self, host: float) -> float:
        return self.timebase.clock.line.radio_time(host) * self.rate

    def host_time_of(self, tick: float) -> float:
        return self.timebase.clock.line.host_time(tick / self.rate)

    def activate(self) -> None:
        try:
            if (code := self._driver.activateStream(self._stream, *self._activation())) < 0:
                raise RuntimeError(self._soapy.errToStr(code))
        except RuntimeError as error:
            raise OSError(f"{self.device.address} does not start ({error}): {_CURE}") from None
        self._is_active = True

    def begin(self, ring: BlockRing) -> None:
        """From now on, `step` must be called again and again."""
        self._ring, self._alive = ring, awake_seconds()

    def step(self, timeout_us: int) -> bool:
        """Moves a few packets between the radio and the ring. Gives whether more may move now."""
        raise NotImplementedError

    def finish(self) -> None:
        """After the last step."""

    def fail(self, why: str) -> None:
        self.failure = OSError(f"{self.device.address} has {self._verb} no samples{why}: {_CURE}")

    def check(self) -> None:
        """Raises the stream's failure. Some drivers show theirs only by silence."""
        if self._has_moved:
            self._has_moved, self._alive = False, awake_seconds()
        if not self.failure and awake_seconds() > self._alive + DEAD_SECONDS:
            self.fail(f" for {DEAD_SECONDS:g} s")
        if self.failure:
            raise self.failure

    def counts(self) -> dict[str, Any]:
        """Its fields of `StreamState` that count."""
        return {}

    def close(self) -> None:
        try:
            if self._is_active:
                self._driver.deactivateStream(self._stream)
            self._driver.closeStream(self._stream)
        except RuntimeError as error:
            log.warning("%s did not stop cleanly: %s", self.device.address, error)

    def _activation(self) -> Sequence[int]:
        """The flags and the time for `activateStream`."""
        return ()


def addresses(samples: Array) -> list[int]:
    """Of the rows. SoapySDR takes these several times as fast as arrays."""
    return [samples.ctypes.data + row * samples.strides[0] for row in range(len(samples))]
