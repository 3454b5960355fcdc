"""A channel's state as samples pass: the core of the classes and the blocks alike."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._engines import make_engine
from ._log import log
from ._propagation import levels
from ._ramps import Ramp
from ._random import root_key
from ._rays import Array
from ._scenario import RAMPED, read_scenario
from ._segments import Segments
from ._settings import Settings

# Past input is kept for the longest built-in model at the greatest distance, so that a change
# to longer taps finds the echo that it should have.
_HISTORY_SECONDS = 6e-6
_MIN_HISTORY = 4096
_RAMP_PIECE = 2**15


class Stream:
    """Any number of inputs and outputs. Every method may be called from any thread.

    Attributes:
        position: The index of the next sample.
        clipped: The output samples that the limiter has clipped.
        on_response: Called with a response's index just before its first sample is made, and
            again when a setting has changed that response.
    """

    def __init__(self, settings: Settings) -> None:
        self.lock = threading.RLock()
        self.settings = self._initial = settings
        self.segments = Segments(settings)
        self._events = read_scenario(settings) if settings.scenario else []
        self.engine_name, self._engine = make_engine(
            settings.engine, settings.real, settings.num_tx, settings.num_rx, settings.threads
        )
        self.on_response: Callable[[int], None] | None = None
        self._warned: set[str] = set()
        self._rewind()

    def reset(self) -> None:
        """Back to sample 0. A scenario starts over, from the settings that it started with."""
        with self.lock:
            if self._events:
                self.settings = self._initial
            executor, self.segments = self.segments.executor, Segments(self.settings)
            self.segments.executor = executor
            self._engine.clear()
            self._rewind()

    def _rewind(self) -> None:
        self.position = self.clipped = self._next_event = 0
        self._ramps: dict[str, Ramp] = {}
        self._announced: object = None
        self._take_up_settings()
        self._play_events()

    def configure(self, changes: Mapping[str, Any], ramp_samples: int = 0) -> None:
        """Change settings from the next sample on. A ValueError leaves everything as it was."""
        with self.lock:
            before, after = self.settings, self.settings.changed(changes)
            if self._events and after.samp_rate != before.samp_rate:
                raise ValueError("samp_rate cannot change while a scenario's times depend on it")
            now = {**vars(before), **self._ramped(self.position)}
            self.segments.change(after, self.position, ramp_samples)
            for name in changes.keys() & set(RAMPED):
                self._ramps.pop(name, None)
                if ramp_samples and None not in (now[name], changes[name]):
                    end = self.position + ramp_samples
                    self._ramps[name] = Ramp(self.position, end, now[name], changes[name])
            self.settings = after
            self._take_up_settings()

    def redraw(self) -> None:
        with self.lock:
            self.segments.redraw(self.position)
            self._end = self.position

    def skip(self, samples: int) -> None:
        """Let time pass for samples that were lost."""
        with self.lock:
            target = self.position + samples
            while (due := self._event_due()) is not None and due <= target:
                self.position = due
                self._play_events()
            self.position = self._end = target

    def levels(self) -> tuple[float, float]:
        """The fixed gain, as an amplitude, and the noise voltage at the next sample."""
        gain, voltage = levels(self.settings, **self._ramped(self.position))
        return float(gain), float(voltage)

    def run(self, inputs: list[Array], outputs: list[Array], start: int, stop: int) -> None:
        """Fill items `start` to `stop` of the outputs from the same items of the inputs."""
        with self.lock:
            while start < stop:
                if self.position >= self._end:
                    self._begin_segment()
                count = min(stop - start, self._end - self.position)
                self._engine.process(inputs, outputs, start, count, self.position)
                if self._needs_finish:
                    self._finish([y[start : start + count] for y in outputs])
                self.position += count
                start += count

    def _take_up_settings(self) -> None:
        settings = self.settings
        self._engine.reserve(max(_MIN_HISTORY, int(_HISTORY_SECONDS * settings.samp_rate)))
        self._noise_keys = [root_key(settings.seed, "noise", rx) for rx in range(settings.num_rx)]
        self._levels: tuple[float, float] | None = None
        self._end = self.position
        warning = self.segments.responses.extrapolation()
        if warning and settings.model.name not in self._warned:
            self._warned.add(settings.model.name)
            log.warning("%s", warning)

    def _event_due(self) -> int | None:
        more = self._next_event < len(self._events)
        return self._events[self._next_event].sample if more else None

    def _play_events(self) -> None:
        while (due := self._event_due()) is not None and due <= self.position:
            event = self._events[self._next_event]
            self._next_event += 1
            try:
                self.configure(event.changes, event.ramp_samples)
            except ValueError as error:  # it was rehearsed, so a live change is in its way
                log.error("skipped the scenario's event at sample %d: %s", due, error)
                continue
            if event.redraw:
                self.redraw()

    def _ramped(self, samples: Any) -> dict[str, Any]:
        return {name: ramp.at(samples) for name, ramp in self._ramps.items()}

    def _begin_segment(self) -> None:
        self._play_events()
        position = self.position
        segment = self.segments.at(position)
        self._end = min(segment.end, self._event_due() or segment.end)
        if self._ramps:
            self._ramps = {name: ramp for name, ramp in self._ramps.items() if ramp.end > position}
            self._end = min([self._end, *(ramp.end for ramp in self._ramps.values())])
            self._levels = None
        if self._levels is None:
            # During a ramp the levels change with every sample, so `_finish` applies them.
            self._levels = (1.0, 0.0) if self._ramps else self.levels()
            self._engine.set_noise(self._levels[1], self._noise_keys)
            self._needs_finish = bool(self._ramps) or self.settings.limit is not None
        taps, slope, gain = segment.taps, segment.slope, self._levels[0]
        if gain != 1:
            taps, slope = taps * gain, None if slope is None else slope * gain
        self._engine.set_taps(taps, slope, segment.skip, position)
        present = (segment.response, self.segments.responses, self.segments.last_stop)
        if self.on_response and present != self._announced:
            self._announced = present
            self.on_response(segment.response)

    def _finish(self, outputs: list[Array]) -> None:
        for done in range(0, len(outputs[0]), _RAMP_PIECE):
            pieces = [y[done : done + _RAMP_PIECE] for y in outputs]
            if self._ramps:
                self._apply_ramps(pieces, self.position + done)
            if self.settings.limit is not None:
                self.clipped += sum(_clip(y, self.settings.limit) for y in pieces)

    def _apply_ramps(self, outputs: list[Array], position: int) -> None:
        count = len(outputs[0])
        ramped = self._ramped(position + np.arange(count))
        gain, voltage = (np.asarray(level, np.float32) for level in levels(self.settings, **ramped))
        for y, key in zip(outputs, self._noise_keys, strict=True):
            with np.errstate(invalid="ignore"):
                y *= gain
            if voltage.any():
                y += voltage * self._engine.noise(key, position, count)


def _clip(samples: Array, limit: float) -> int:
    """Clip I and Q in place, and count the samples that changed."""
    parts = samples.view(np.float32)
    over = np.abs(parts) > np.float32(limit)
    if not over.any():
        return 0
    np.clip(parts, -limit, limit, out=parts)
    return int(np.count_nonzero(over.view(np.uint16) if np.iscomplexobj(samples) else over))
