"""A channel's state as samples pass: the core of the classes and the blocks alike."""

from __future__ import annotations

import heapq
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._base.log import log
from .._base.rays import Array
from .._engines import make_engine, restore
from .._fading.cautions import cautions
from .._fading.responses import Responses
from .._fading.scene import Place
from .._link.geometry import UserGeometry
from .._link.output_levels import OutputLevels
from .._link.phase import NEVER
from .._link.plan import Plan
from .._link.segmenter import Segmenter
from .power_check import PowerCheck

# Past input is kept for the longest built-in model at the greatest distance, so that a change
# to longer taps finds the echo that it should have.
_HISTORY_SECONDS = 6e-6
_MIN_HISTORY = 4096


def history_for(samp_rate: float) -> int:
    return max(_MIN_HISTORY, int(_HISTORY_SECONDS * samp_rate))


class Stream:
    """Any number of inputs and outputs. Every method may be called from any thread.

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

    def __init__(self, plan: Plan, engine: str, threads: int, align: bool) -> None:
        self._plan, fading, self._align = plan, plan.fading, align
        self._power_check = PowerCheck()
        self._segments = Segmenter(plan, UserGeometry(plan))
        self._engine_kind = (engine, fading.real, fading.num_tx, fading.num_rx, threads)
        self._make_engine()
        self.on_response: Callable[[int, int], None] | None = None
        self._warned: set[tuple[str, str]] = set()
        self.made = 0
        self._start()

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
    def responses(self) -> Responses:
        """The present plan's responses."""
        return self._segments.responses

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self.responses.delay

    @property
    def place(self) -> Place:
        """The geometry at the next sample."""
        return self._segments.geometry.place_at(self.position)

    @property
    def phase(self) -> tuple[int, float]:
        """The response at the next sample, and how far that is towards the one after."""
        return self._segments.phase(self.position)

    @property
    def gain(self) -> float:
        """The fixed gain at the next sample, as an amplitude."""
        return self._outputs.gain(self.position)

    @property
    def present_responses(self) -> Responses:
        """The responses, with the first path as far as it has come on a ramp."""
        return self._segments.responses_at(self.position)

    @property
    def echo(self) -> int:
        """For how many samples past input can still be heard."""
        farthest = self._segments.geometry.route.farthest(self.position)
        return self.responses.gap(farthest) + self.responses.length - 1

    def run(self, inputs: list[Array] | None, outputs: list[Array]) -> tuple[int, int]:
        """Go on until the inputs end or the outputs are full. Gives the samples taken and made.

        The two counts are equal, unless the stream is aligned. None stands for silence after the
        end of a burst, which brings out what is `held` and takes up none of the stream's time.
        """
        with self.lock:
            size, room = NEVER if inputs is None else len(inputs[0]), len(outputs[0])
            taken = made = 0
            if inputs is not None and (self._plan.snr_db is not None or self._plan.tx_gain):
                self._power_check.look(inputs, self.position, self._plan)
            while taken < size and made < room:
                if self._cues:
                    self._play_cues()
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

    def change(self, plan: Plan, named: Collection[str], ramp_samples: int = 0) -> None:
        """Follow `plan` from the next sample on. A ValueError leaves everything as it was.

        Of the values that can ramp, the `named` ones stop where they are, and head for the plan's.
        """
        with self.lock:
            self._segments.change(plan, named, self.position, ramp_samples)
            self._outputs.change(plan, named, self.position, ramp_samples)
            self._plan = plan
            self._take_up_plan()

    def redraw(self) -> None:
        with self.lock:
            self._segments.redraw(self.position)
            self._end = self.position

    def at(self, sample: int, action: Callable[[], None]) -> None:
        """Call `action` just before `sample` is made, or now if that is too late."""
        with self.lock:
            heapq.heappush(self._cues, (sample, self._cues_given, action))
            self._cues_given += 1
            self._end = min(self._end, max(sample, self.position))
            self._play_cues()

    def lose(self, samples: int) -> None:
        """Let time pass for samples that nobody saw. The past input stays as it is."""
        with self.lock:
            target = self.position + samples
            while self._cues and self._cues[0][0] <= target:
                self.position = self._cues[0][0]
                self._play_cues()
            self.position = target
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

    def rewind(self, plan: Plan) -> None:
        """Back to sample 0, with an empty filter and nothing waiting for its sample."""
        with self.lock:
            self._plan, self._segments = plan, Segmenter(plan, UserGeometry(plan))
            self._engine.clear()
            self._start()

    def keep_deadlines(self) -> None:
        """For radios: it draws the next sample's response now, and later ones a few at a time."""
        with self.lock:
            self._segments.has_deadline = True
            self._segments.at(self.position)

    def draw_ahead(self, wanted: bool) -> None:
        """Start or end the thread that makes the next responses, for a stream in real time."""
        with self.lock:
            earlier = self._segments.executor
            self._segments.executor = ThreadPoolExecutor(1, "uwbchan-taps") if wanted else None
        if earlier is not None:
            earlier.shutdown(cancel_futures=True)

    def _start(self) -> None:
        self.position = self.clipped = self._cues_given = self.held = 0
        self._ahead = 0  # the time that silence after bursts has borrowed from the next ones
        self._cues: list[tuple[int, int, Callable[[], None]]] = []
        self._outputs = OutputLevels(self._plan)
        self._announced: object = None
        self._take_up_plan()

    def _take_up_plan(self) -> None:
        fading = self._plan.fading
        self._engine.reserve(history_for(fading.samp_rate))
        self._interrupt()
        warnings = cautions(
            self.responses, self._plan.body_angle_deg is not None, self._plan.distance
        )
        for topic, warning in warnings.items():
            if (topic, fading.model.name) not in self._warned:
                self._warned.add((topic, fading.model.name))
                log.warning("%s", warning)

    def _play_cues(self) -> None:
        while self._cues and self._cues[0][0] <= self.position:
            heapq.heappop(self._cues)[2]()

    def _interrupt(self) -> None:
        """Have the engine loaded anew at the next sample."""
        self._end = self._levels_end = self.position

    def _silence(self, count: int) -> list[Array]:
        fading = self._plan.fading
        return [np.zeros(count, np.float32 if fading.real else np.complex64)] * fading.num_tx

    def _hold(self, inputs: list[Array]) -> None:
        count = len(inputs[0])
        self._engine.remember(inputs)
        self.held += count
        repaid = min(count, self._ahead)
        self._ahead -= repaid
        self.lose(count - repaid)

    def _begin_segment(self, item: int) -> None:
        position = self.position
        if position >= self._levels_end:
            for end in self._outputs.ramp_ends(position):
                self._segments.cut(end)
            levels, self._levels_end = self._outputs.at(position)
            # A steady gain costs nothing in the taps.
            self._tap_gain = 1 if levels[0].gain_rate else levels[0].gain
            if self._tap_gain != 1:
                levels = [level._replace(gain=1) for level in levels]
            self._engine.set_levels(levels, position)
        response, start, end, gap, taps, slope = segment = self._segments.at(position)
        self._end = min(end, self._levels_end, self._cues[0][0] if self._cues else NEVER)
        if (gain := self._tap_gain) != 1:
            gain = gain if gain.imag else gain.real
            taps, slope = taps * gain, None if slope is None else slope * gain
        gap += max(self.held - self.delay, 0)
        self._engine.set_taps(taps, slope, gap, start, False, segment.cell(self.responses.length))
        if self.on_response:
            present = (response, self.responses, self._segments.last_stop)
            if present != self._announced:
                self._announced = present
                self.on_response(response, item)


def _part(ports: list[Array] | None, start: int, count: int) -> list[Array]:
    return [samples[start : start + count] for samples in ports or ()]
