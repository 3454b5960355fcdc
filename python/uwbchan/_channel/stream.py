"""Filters a single link's stream: the core of the classes and the blocks alike."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._base.log import Warnings
from .._base.rays import Array
from .._engines import history_for, make_engine, restore
from .._engines.interfered import InterferedEngine
from .._link.driver import Driver
from .._link.gain_trace import GainTrace, GainTraces
from .._link.geometry import UserGeometry
from .._link.level import UNITY, Level
from .._link.link import Link, Response
from .._link.output_levels import OutputLevels
from .._link.state import LinkState
from .._settings.idle import refuse_idle
from .._settings.scenario import NEVER, Event
from .._settings.settings import Settings


class Stream:
    """A `link` and an engine, with any number of inputs and outputs. Any thread may call it.

    With `align` it leaves out its first `delay` outputs, and as many more as a change of model
    adds to that delay. Where a change shortens it, the taps are put back by the difference.

    Attributes:
        lock: Held by every method. Hold it to make several calls as one.
        position: The index of the next sample.
        made: The output samples so far, also from before a `rewind`.
        align: As the setting at first. It may be turned on between two calls.
        held: When aligned, the samples by which the output is behind the input.
        clipped: The output samples that the limiter has clipped.
        engine_name: The engine in use.
        on_response: Called just before a response's first sample is made, and again when a
            setting has changed that response, with its index and that item of the outputs.
    """

    position: int

    def __init__(self, settings: Settings, events: Iterable[Event]) -> None:
        self.align, self._warnings = settings.align, Warnings()
        self._engine_kind = (
            settings.engine,
            settings.real,
            settings.num_tx,
            settings.num_rx,
            settings.threads,
        )
        self._make_engine()
        self.on_response: Callable[[int, int], None] | None = None
        self._executor: ThreadPoolExecutor | None = None
        self.made, self._traces = 0, GainTraces()
        self.rewind(settings, events)

    def _make_engine(self) -> None:
        self.lock = threading.RLock()
        self.engine_name, engine = make_engine(*self._engine_kind)
        self._engine = InterferedEngine(engine)

    def __getstate__(self) -> dict[str, Any]:
        with self.lock:
            return {**vars(self), "lock": None, "_executor": None, "_engine": self._engine.past()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_engine()
        restore(self._engine, state["_engine"])
        self._interrupt()

    @property
    def state(self) -> LinkState:
        """At the next sample."""
        return self._driver.state

    @property
    def settings(self) -> Settings:
        """At the next sample. A setting that ramps has its last value here."""
        return self._driver.state.settings

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self._driver.segmenter.responses.delay

    @property
    def response(self) -> Response:
        """At the next sample."""
        with self.lock:
            return self.link.response(self.position)

    @property
    def echo(self) -> int:
        """For how many samples past input can still be heard."""
        responses, profile = self._driver.segmenter.responses, self.state.geometry.profile
        return responses.gap(profile.farthest(self.position)) + responses.length - 1

    def settings_at(self, sample: int) -> Settings:
        """At a later sample."""
        return self.settings if sample < self._next_event else self.link.settings_at(sample)

    def run(self, inputs: list[Array] | None, outputs: list[Array]) -> tuple[int, int]:
        """Go on until the inputs end or the outputs are full. Gives the samples taken and made.

        The two counts are equal, unless the stream is aligned. None stands for silence after the
        end of a burst, which brings out what is `held` and takes up none of the stream's time.
        """
        with self.lock:
            size, room = NEVER if inputs is None else len(inputs[0]), len(outputs[0])
            taken = made = 0
            while taken < size and made < room:
                if self.align and self.held < self.delay:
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
                    self._go_on(count)
                    made += count
                taken += count
            if inputs is None:
                self._ahead += taken
            self.made += made
            return taken, made

    def begin_burst(self) -> None:
        """With the next output sample. A redraw then waits for the `cut`."""
        with self.lock:
            self._begins_burst = True
            self._interrupt()

    def cut(self) -> None:
        """End a burst: what comes next hears nothing of it."""
        with self.lock:
            self._engine.clear()
            self.held, self._begins_burst = 0, False
            self._driver.segmenter.end_burst(self.position)
            self._interrupt()

    def change(self, changes: dict[str, Any]) -> None:
        """From the next sample on. A ValueError leaves everything as it was."""
        with self.lock:
            self.schedule(Event(self.position, changes, 0, False))

    def redraw(self) -> None:
        with self.lock:
            self._add(Event(self.position, {}, 0, True))

    def take_power(self, power: float) -> Event:
        """A measured `signal_power`, also for a level that is only about to begin."""
        with self.lock:
            self._add(event := Event(self.position, {"signal_power": power}, 0, False))
            return event

    def schedule(self, event: Event) -> None:
        """Raises ValueError if the event would fail or not act, or make a later one fail."""
        with self.lock:
            settings = self.link.check(event)
            refuse_idle([(event.label, event.changes, settings.idle.get)])
            self._add(event)

    def lose(self, samples: int) -> None:
        """Let time pass for samples that nobody saw. The past input stays as it is."""
        with self.lock:
            self._go_on(samples)
            self._interrupt()

    def skip(self, samples: int) -> None:
        """As for so many zeros whose output is dropped, and of which none counts as clipped."""
        with self.lock:
            self.lose(samples)
            if samples >= self._engine.reserved():
                self._engine.clear()
            else:
                self._engine.remember(self._silence(samples))

    def rewind(self, settings: Settings, events: Iterable[Event]) -> None:
        """Back to sample 0, with an empty filter and a new link."""
        with self.lock:
            self.link = Link(settings, UserGeometry.of(settings), events, self._warnings)
            self._driver = Driver(self.link)
            self.position = self.clipped = self.held = 0
            self._ahead = 0  # the time that silence after bursts has borrowed from the next ones
            self._announced: object = None
            self._begins_burst = False
            self._engine.clear()
            self._play_events()

    def trace(self, rx: int, tx: int) -> GainTrace:
        """The gain between two antennas, which is kept from now on."""
        with self.lock:
            if (None, rx, tx) not in self._traces:
                self._traces[None, rx, tx] = GainTrace(rx, tx, self.position)
                self._interrupt()
            return self._traces[None, rx, tx]

    def keep_deadlines(self) -> None:
        """For radios: it draws the next sample's response now, and later ones a few at a time."""
        with self.lock:
            self._driver.segmenter.keep_deadlines()
            self._driver.bare_segment(self.position)

    def draw_ahead(self, wanted: bool) -> None:
        """Start or end the thread that makes the next responses, for a stream in real time."""
        with self.lock:
            earlier = self._executor
            self._executor = ThreadPoolExecutor(1, "uwbchan-taps") if wanted else None
            self._driver.segmenter.draw_ahead(self._executor)
        if earlier is not None:
            earlier.shutdown(cancel_futures=True)

    def _add(self, event: Event) -> None:
        self.link.add(event)
        self._play_events()

    def _go_on(self, samples: int) -> None:
        self.position += samples
        if self.position >= self._next_event:
            self._play_events()

    def _play_events(self) -> None:
        """Those that are due. A stream never looks back, so it then forgets them."""
        self._driver.play_until(self.position)
        self.link.forget(self.position)
        self._next_event = self._driver.next_change
        self._engine.reserve(history_for(self.settings.samp_rate))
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
        driver, now = self._driver, self.position
        if now >= self._levels_end:
            self._begin_levels()
        if self._begins_burst:
            self._begins_burst = False
            driver.segmenter.begin_burst(now)
        segment, responses = driver.bare_segment(now), driver.segmenter.responses
        self._end = min(segment.end, self._levels_end)
        response, start, _, gap, taps, slope = segment.scaled(self._gain_in_taps, now)
        gap += max(self.held - responses.delay, 0)
        self._engine.set_taps(taps, slope, gap, start, False, segment.cell(responses.length))
        if self._traces:
            self._traces.add(None, now, segment, self._gain.after(now - self._gain_at), responses)
        if self.on_response:
            present = (response, responses, driver.segmenter.last_stop)
            if present != self._announced:
                self._announced = present
                self.on_response(response, item)

    def _begin_levels(self) -> None:
        state, settings, now = self.state, self.settings, self.position
        output = OutputLevels.of_link(state, now)
        gain = state.gain(now).times(Level(settings.tx_gain)).times(output.calibration)
        self._gain, self._gain_at = gain, now
        # A steady gain costs nothing in the taps, and a ramp costs nothing in the engine.
        self._gain_in_taps, rest = (UNITY, gain) if gain.growth else (gain, UNITY.until(gain.end))
        seed = settings.seed if settings.noise_seed is None else settings.noise_seed
        levels, self._levels_end = output.for_engine(seed, rest, state.carrier)
        self._engine.set_levels(levels, now)


def _part(ports: list[Array] | None, start: int, count: int) -> list[Array]:
    return [samples[start : start + count] for samples in ports or ()]
