"""What a radio's two directions share: a SoapySDR stream, and its time."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._base.awake import awake_seconds
from .._base.log import log
from .._base.rays import Array
from . import clock
from .clock import ClockLine, RadioClock
from .device import Device, FrontEnd, Gain
from .ring import BlockRing

DEAD_SECONDS = 5.0
TIMEOUT_US = 20_000  # which a driver may cut short, or exceed
_REST_SECONDS = 2e-5
_CURE = "check its cable, and any message of its driver above"
_EVEN_CURE = "use as many of its inputs as of its outputs, or put one side on another radio"


class StreamState(NamedTuple):
    """What the bridge knows of a stream. `RadioStream` and `TxStream` explain the fields.

    Attributes:
        radio_number: The same for the two streams of one radio.
        drift_ppm: Of its ticks against those of the first stream, once that is measured.
        gains: For each port.
        steps: Of its converter from 0 to full scale, as the driver says.
    """

    address: str
    ports: list[int]
    rate: float
    line: ClockLine
    has_stamps: bool
    radio_number: int
    drift_ppm: float | None
    gains: list[Gain]
    steps: float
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
        # An RTL-SDR's time is only a count of the samples that have come.
        is_a_count = device.driver.getTimeSource() == "sw_ticks"
        self.has_stamps = bool(device.driver.hasHardwareTime()) and not is_a_count
        self.origin_ns = self._first_stamp = 0

    def begin(self) -> None:
        """Once its streams are active, which may reset its time."""
        if self.has_stamps:
            self.origin_ns = self._first_stamp = self.stamp()

    def poll(self) -> None:
        """Reads the radio's time, if it has one that runs. A Lime's runs only while it receives."""
        if self.has_stamps and (stamp := self.stamp()) != self._first_stamp:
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

    It has a thread of its own, since no driver can be counted on to keep a timeout.

    Attributes:
        front_ends: Its channels in order, by the bridge's `ports`.
        dropped: The samples that it has lost.
        rate: The radio's true sample rate, by its own clock.
        packet: The samples in one of the driver's packets.
        failure: Why the stream has ended, if it has.
    """

    _direction: str  # SoapySDR's name for it
    _verb: str  # for what the radio does with samples

    def __init__(self, timebase: Timebase, front_ends: dict[int, FrontEnd], rate: float) -> None:
        self.timebase, self.front_ends, self.rate = timebase, front_ends, rate
        self.device, self.ports = next(iter(front_ends.values())).device, list(front_ends)
        self._soapy, self._driver = self.device.soapy, self.device.driver
        direction = getattr(self._soapy, self._direction)
        channels = [end.port.channel for end in front_ends.values()]
        try:
            self._stream = self._driver.setupStream(direction, "CF32", channels)
        except RuntimeError as error:
            cure = _EVEN_CURE if "2 RX 1 TX" in str(error) else _CURE
            raise ValueError(f"{self.device.address} opens no stream ({error}): {cure}") from None
        self.packet: int = self._driver.getStreamMTU(self._stream)
        self.failure: Exception | None = None
        self._is_active = self._has_moved = False
        self._alive = self._stopped_at = math.inf
        self.dropped = 0
        self._thread = threading.Thread(target=self._run, name="uwbchan-radio", daemon=True)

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

    def start(self, ring: BlockRing) -> None:
        self._ring, self._alive = ring, awake_seconds()
        self._thread.start()

    def stop(self) -> None:
        """It `is_running` until it has finished."""
        self._stopped_at = min(self._stopped_at, clock.host_time())

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def step(self) -> None:
        """Moves a block or less between the radio and the ring, or waits a moment for one."""
        raise NotImplementedError

    def finish(self) -> None:
        """After the last step."""

    def _run(self) -> None:
        try:
            while self._stopped_at == math.inf:
                self.step()
            self.finish()
        except RuntimeError as error:  # SoapySDR's, for what a driver throws
            self.fail(f" ({error})")
        except Exception as error:
            self.failure = error

    def _rest(self) -> None:
        """So that a driver that fails at once does not take a whole core."""
        clock.nap(_REST_SECONDS)

    def fail(self, why: str) -> None:
        self.failure = OSError(f"{self.device.address} has {self._verb} no samples{why}: {_CURE}")

    def check(self) -> None:
        """Raises the stream's failure. Some drivers show theirs only by silence."""
        if self._has_moved:
            self._has_moved, self._alive = False, awake_seconds()
        if self.is_running and not self.failure and awake_seconds() > self._alive + DEAD_SECONDS:
            self.fail(f" for {DEAD_SECONDS:g} s")
        if self.failure:
            raise self.failure

    def counts(self) -> dict[str, Any]:
        """Its fields of `StreamState` that count."""
        return {"dropped": self.dropped}

    def close(self) -> None:
        """It waits for a driver that hangs, since the bridge will then end this process."""
        self.stop()
        if self.is_running:
            self._thread.join()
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
