"""Filters a single link's stream: the core of the classes and the blocks alike."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._base.log import Warnings, log
from .._base.rays import Array
from .._engines import history_for, make_engine, restore
from .._link.geometry import UserGeometry
from .._link.link import Link, Response
from .._link.output_levels import OutputLevels
from .._settings.scenario import NEVER, Event
from .._settings.settings import Settings
from .power_check import PowerCheck


class Stream:
    """A `link` and an engine, with any number of inputs and outputs. Any thread may call it.

    With `align` it leaves out its first `delay` outputs, and as many more as a change of model
    adds to that delay. Where a change shortens it, the taps are put back by the difference.

    Attributes:
        lock: Held by every method. Hold it to make several calls as one.
        position: The index of the next sample.
        made: The output samples so far, also from before a `rewind`.
        held: When aligned, the samples by which the output is behind the input.
        clipped: The output samples that the limiter has clipped.
        engine_name: The engine in use.
        on_response: Called just before a response's first sample is made, and again when a
            setting has changed that response, with its index and that item of the outputs.
    """

    position: int

    def __init__(self, settings: Settings, events: Iterable[Event]) -> None:
        self._align, self._power_check, self._warnings = settings.align, PowerCheck(), Warnings()
        self._engine_kind = (
            settings.engine,
            settings.real,
            settings.num_tx,
            settings.num_rx,
            settings.threads,
        )
        self._make_engine()
        self.on_response: Callable[[int, int], None] | None = None
        self.made = 0
        self.rewind(settings, events)

    def _make_engine(self) -> None:
        self.lock = threading.RLock()
        self.engine_name, self._engine = make_engine(*self._engine_kind)

    def __getstate__(self) -> dict[str, Any]:
        with self.lock:
            return {**vars(self), "lock": None, "_engine": self._engine.past()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_engine()
        restore(self._engine, state["_engine"])
        self._interrupt()

    @property
    def settings(self) -> Settings:
        """The present ones. An event at the next sample waits until that sample is made."""
        return self.link.first.settings

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self._segmenter.responses.delay

    @property
    def response(self) -> Response:
        """At the next sample."""
        with self.lock:
            return self.link.response(self.position, self.link.first)

    @property
    def echo(self) -> int:
        """For how many samples past input can still be heard."""
        responses, profile = self._segmenter.responses, self.link.first.geometry.profile
        return responses.gap(profile.farthest(self.position)) + responses.length - 1

    def run(self, inputs: list[Array] | None, outputs: list[Array]) -> tuple[int, int]:
        """Go on until the inputs end or the outputs are full. Gives the samples taken and made.

        The two counts are equal, unless the stream is aligned. None stands for silence after the
        end of a burst, which brings out what is `held` and takes up none of the stream's time.
        """
        with self.lock:
            size, room = NEVER if inputs is None else len(inputs[0]), len(outputs[0])
            taken = made = 0
            if inputs is not None and self._checks_power:
                self._power_check.look(inputs, self.position, self.settings)
            while taken < size and made < room:
                if self._next_event <= self.position:
                    self._play_events(self.position)
                if self._align and self.held < self.delay:
                    count = min(self.delay - self.held, size - taken)
                    self._hold(_part(inputs, taken, count) or self._silence(count))
                else:
                    if self.position >= self._end:
                        self._begin_segment(made)
                    count = min(size - taken, room - made, self._end - self.position)
                    self.clipped += self._engine.process(
                        _part(inputs, taken, count) or self._silence(count),
                        _part(outputs, made, count),
                        self.position,
                    )
                    self.position += count
                    made += count
                taken += count
            if inputs is None:
                self._ahead += taken
            self.made += made
            return taken, made

    def cut(self) -> None:
        """End a burst: what comes next hears nothing of it."""
        with self.lock:
            self._engine.clear()
            self.held = 0

    def change(self, changes: dict[str, Any]) -> None:
        """From the next sample on. A ValueError leaves everything as it was."""
        with self.lock:
            self._play(Event(self.position, changes, 0, False))

    def redraw(self) -> None:
        with self.lock:
            self.link.play(Event(self.position, {}, 0, True))
            self._end = self.position

    def schedule(self, event: Event) -> None:
        """Raises ValueError if the event would fail, or make a later one fail."""
        with self.lock:
            self.link.check(event)
            self.link.add(event)
            self._end = min(self._end, event.sample)
            self._play_events(self.position)

    def lose(self, samples: int) -> None:
        """Let time pass for samples that nobody saw. The past input stays as it is."""
        with self.lock:
            self.position += samples
            self._play_events(self.position)
            self._interrupt()

    def skip(self, samples: int) -> None:
        """As for so many zeros whose output is dropped, and of which none counts as clipped."""
        with self.lock:
            if samples:
                self.lose(samples - 1)  # what is due at the next sample waits for it
                self.position += 1
                self._interrupt()
            if samples >= self._engine.reserved():
                self._engine.clear()
            else:
                self._engine.remember(self._silence(samples))

    def rewind(self, settings: Settings, events: Iterable[Event]) -> None:
        """Back to sample 0, with an empty filter and a new link."""
        with self.lock:
            self.link = Link(settings, UserGeometry.of(settings), events, self._warnings)
            self._segmenter = self.link.segmenter
            self.position = self.clipped = self.held = self._levels_start = 0
            self._ahead = 0  # the time that silence after bursts has borrowed from the next ones
            self._announced: object = None
            self._engine.clear()
            self._take_up_settings(None)
            self._play_events(0)

    def keep_deadlines(self) -> None:
        """For radios: it draws the next sample's response now, and later ones a few at a time."""
        with self.lock:
            self._segmenter.has_deadline = True
            self._segmenter.at(self.position)

    def draw_ahead(self, wanted: bool) -> None:
        """Start or end the thread that makes the next responses, for a stream in real time."""
        with self.lock:
            earlier = self._segmenter.executor
            self._segmenter.executor = ThreadPoolExecutor(1, "uwbchan-taps") if wanted else None
        if earlier is not None:
            earlier.shutdown(cancel_futures=True)

    def _play_events(self, until: int) -> None:
        while (due := self.link.events.sample_of(0)) <= until:
            try:
                self._play(self.link.events.pop())
            except ValueError as error:  # it was rehearsed, so a live change is in its way
                log.error("skipped the scenario's event at sample %d: %s", due, error)
        self._next_event = due

    def _play(self, event: Event) -> None:
        self.link.play(event)
        self._take_up_settings(self._levels)

    def _take_up_settings(self, earlier: OutputLevels | None) -> None:
        state, settings = self.link.first, self.settings
        self._levels: OutputLevels = OutputLevels(
            state.ramps, state.fading, settings.freq_offset, earlier, state.start
        )
        self._checks_power = settings.snr_db is not None or settings.tx_power_dbm is not None
        self._engine.reserve(history_for(settings.samp_rate))
        self._interrupt()

    def _interrupt(self) -> None:
        """Have the engine loaded anew at the next sample."""
        self._end = self._levels_end = self.position

    def _silence(self, count: int) -> list[Array]:
        settings = self.settings
        return [np.zeros(count, np.float32 if settings.real else np.complex64)] * settings.num_tx

    def _hold(self, inputs: list[Array]) -> None:
        count = len(inputs[0])
        self._engine.remember(inputs)
        self.held += count
        repaid = min(count, self._ahead)
        self._ahead -= repaid
        self.lose(count - repaid)

    def _begin_segment(self, item: int) -> None:
        if self.position >= self._levels_end:
            self._begin_levels()
        segment, responses = self._segmenter.at(self.position), self._segmenter.responses
        self._end = min(segment.end, self._levels_end, self._next_event)
        response, start, _, gap, taps, slope = segment.times(self._tap_gain)
        gap += max(self.held - responses.delay, 0)
        self._engine.set_taps(taps, slope, gap, start, False, segment.cell(responses.length))
        if self.on_response:
            present = (response, responses, self._segmenter.last_stop)
            if present != self._announced:
                self._announced = present
                self.on_response(response, item)

    def _begin_levels(self) -> None:
        for end in self._levels.ramp_ends(self._levels_start, self.position):
            self._segmenter.cut(end)
        self._levels_start = self.position
        levels, self._levels_end = self._levels.at(self.position)
        # A steady gain costs nothing in the taps.
        gain = 1 if levels[0].gain_rate else levels[0].gain
        if gain != 1:
            levels = [level._replace(gain=1) for level in levels]
        self._tap_gain = gain if gain.imag else gain.real
        self._engine.set_levels(levels, self.position)


def _part(ports: list[Array] | None, start: int, count: int) -> list[Array]:
    return [samples[start : start + count] for samples in ports or ()]
