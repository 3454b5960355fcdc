"""A channel's state as samples pass: the core of the classes and the blocks alike."""

from __future__ import annotations

import heapq
import threading
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._base.log import log
from .._base.random import root_key
from .._base.rays import Array
from .._engines import make_engine
from .._fading.responses import Responses
from .plan import RAMPED, Plan
from .ramps import Ramp
from .segments import Segments

# Past input is kept for the longest built-in model at the greatest distance, so that a change
# to longer taps finds the echo that it should have.
_HISTORY_SECONDS = 6e-6
_MIN_HISTORY = 4096
_RAMP_PIECE = 2**15


class Stream:
    """Any number of inputs and outputs. Every method may be called from any thread.

    Attributes:
        lock: Held by every method. Hold it to make several calls as one.
        position: The index of the next sample.
        clipped: The output samples that the limiter has clipped.
        engine_name: The engine in use.
        on_response: Called with a response's index just before its first sample is made, and
            again when a setting has changed that response.
    """

    position: int

    def __init__(self, plan: Plan, engine: str, threads: int) -> None:
        self._plan, recipe = plan, plan.recipe
        self._segments = Segments(plan)
        self._engine_kind = (engine, recipe.real, recipe.num_tx, recipe.num_rx, threads)
        self._make_engine()
        self.on_response: Callable[[int], None] | None = None
        self._warned: set[str] = set()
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
        past = state["_engine"]
        self._engine.reserve(past.shape[1])
        self._engine.remember(list(past), 0, past.shape[1])
        if self.position < self._end:
            self._load_engine()

    @property
    def responses(self) -> Responses:
        """Those of the present plan."""
        return self._segments.responses

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self.responses.delay

    @property
    def distance(self) -> float:
        """In metres, at the next sample."""
        return self._segments.route.at(self.position)

    @property
    def gain(self) -> float:
        """The fixed gain at the next sample, as an amplitude."""
        return float(self._plan.levels(**self._ramped(self.position))[0])

    @property
    def echo(self) -> int:
        """For how many samples past input can still be heard."""
        farthest = self._segments.farthest(self.position)
        return self.responses.gap(farthest) + self.responses.length - 1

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

    def change(self, plan: Plan, named: Collection[str], ramp_samples: int = 0) -> None:
        """Follow `plan` from the next sample on. A ValueError leaves everything as it was.

        Of the values that can ramp, those `named` stop where they are, and head for the plan's.
        """
        with self.lock:
            now = {**vars(self._plan), **self._ramped(self.position)}
            self._segments.change(plan, self.position, ramp_samples)
            for name in set(named) & set(RAMPED):
                self._ramps.pop(name, None)
                if ramp_samples and None not in (now[name], target := getattr(plan, name)):
                    end = self.position + ramp_samples
                    self._ramps[name] = Ramp(self.position, end, now[name], target)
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
            self.position = self._end = target

    def rewind(self, plan: Plan) -> None:
        """Back to sample 0, with an empty filter and nothing waiting for its sample."""
        with self.lock:
            self._plan, self._segments = plan, Segments(plan)
            self._engine.clear()
            self._start()

    def draw_ahead(self, wanted: bool) -> None:
        """Start or end the thread that makes the next responses, for a stream in real time."""
        with self.lock:
            earlier = self._segments.executor
            self._segments.executor = ThreadPoolExecutor(1, "uwbchan-taps") if wanted else None
        if earlier is not None:
            earlier.shutdown(cancel_futures=True)

    def _start(self) -> None:
        self.position = self.clipped = self._cues_given = 0
        self._cues: list[tuple[int, int, Callable[[], None]]] = []
        self._ramps: dict[str, Ramp] = {}
        self._announced: object = None
        self._take_up_plan()

    def _take_up_plan(self) -> None:
        recipe = self._plan.recipe
        self._engine.reserve(max(_MIN_HISTORY, int(_HISTORY_SECONDS * recipe.samp_rate)))
        self._noise_keys = [root_key(recipe.seed, "noise", rx) for rx in range(recipe.num_rx)]
        self._end = self.position
        warning = self.responses.extrapolation()
        if warning and recipe.model.name not in self._warned:
            self._warned.add(recipe.model.name)
            log.warning("%s", warning)

    def _play_cues(self) -> None:
        while self._cues and self._cues[0][0] <= self.position:
            heapq.heappop(self._cues)[2]()

    def _ramped(self, samples: Any) -> dict[str, Any]:
        return {name: ramp.at(samples) for name, ramp in self._ramps.items()}

    def _begin_segment(self) -> None:
        self._play_cues()
        position = self._origin = self.position
        segment = self._segment = self._segments.at(position)
        self._end = min(segment.end, self._cues[0][0]) if self._cues else segment.end
        if self._ramps:
            self._ramps = {name: ramp for name, ramp in self._ramps.items() if ramp.end > position}
            self._end = min([self._end, *(ramp.end for ramp in self._ramps.values())])
        self._load_engine()
        present = (segment.response, self.responses, self._segments.last_stop)
        if self.on_response and present != self._announced:
            self._announced = present
            self.on_response(segment.response)

    def _load_engine(self) -> None:
        # During a ramp the levels change with every sample, so `_finish` applies them.
        gain, voltage = (1.0, 0.0) if self._ramps else self._plan.levels()
        self._engine.set_noise(voltage, self._noise_keys)
        self._needs_finish = bool(self._ramps) or self._plan.limit is not None
        taps, slope = self._segment.taps, self._segment.slope
        if gain != 1:
            taps, slope = taps * gain, None if slope is None else slope * gain
        self._engine.set_taps(taps, slope, self._segment.gap, self._origin)

    def _finish(self, outputs: list[Array]) -> None:
        for done in range(0, len(outputs[0]), _RAMP_PIECE):
            pieces = [y[done : done + _RAMP_PIECE] for y in outputs]
            if self._ramps:
                self._apply_ramps(pieces, self.position + done)
            if self._plan.limit is not None:
                self.clipped += sum(_clip(y, self._plan.limit) for y in pieces)

    def _apply_ramps(self, outputs: list[Array], position: int) -> None:
        count = len(outputs[0])
        ramped = self._ramped(position + np.arange(count))
        gain, voltage = (np.asarray(level, np.float32) for level in self._plan.levels(**ramped))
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
