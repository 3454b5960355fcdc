"""A ray tracer's paths as a model. tracking.py says what happens between the traced times."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.kinds import Number, counted, exact
from .._base.log import log
from .._base.phasor import phasor
from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch, Rays
from .._fading.antenna_pair import AntennaPair
from .._fading.process import Pace
from .._fading.redraw import RAYS_A_BATCH
from .._fading.scene import RayPaths
from .._files.atomic import writing
from .._models.base import MAX_DELAY, DrawRequest, Model
from .path_rows import PathRows
from .tracking import Interval, Trace

FORMAT = "uwbchan-paths"
VERSION = 1
CARRIER = Number(1e6, 300e9, "Hz")

_UPDATES_A_TURN = 48  # of the fastest path. A straight line between two is right to -53 dB.
_LEAST_UPDATES = 16  # from one time to the next
_SURVEYED = 500  # intervals, at most
# Times are too far apart if paths move further than this, with Doppler shifts and without.
_MOST_METRES = {True: 0.35, False: 0.2}
_MOST_UNPAIRED = 0.25  # of the energy

Rows = Sequence[ArrayLike] | Array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Paths(Model):
    """Paths that a ray tracer has found at some times. Give it wherever a model goes.

    A row has a time's paths in any order, as (paths,), as (receiving antennas, sending antennas,
    paths), or as Sionna RT gives it. A path is absent if its delay is negative or NaN, or its gain
    is 0.

    Args:
        times: Rising seconds of the stream.
        delays: A row for each time, in seconds.
        gains: A row for each time, of amplitudes with the loss and the carrier's phase.
        center_freq: The carrier in Hz at which they were traced.
        dopplers: A row for each time, in Hz, if they are known.
    """

    rows: PathRows
    carrier: float

    origin = "a ray tracer"
    is_traced = True
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(
        self,
        times: ArrayLike,
        delays: Rows,
        gains: Rows,
        center_freq: float | None = None,
        dopplers: Rows | None = None,
    ) -> None:
        if center_freq is None:
            raise ValueError(
                "center_freq is missing: give the carrier that the paths were traced at"
            )
        self._open("Paths", PathRows.of(times, delays, gains, dopplers), center_freq)
        self.warn_if_too_far_apart()

    @classmethod
    def of(cls, name: str, rows: PathRows, center_freq: float) -> Paths:
        paths = cls.__new__(cls)
        paths._open(name, rows, center_freq)
        return paths

    def _open(self, name: str, rows: PathRows, center_freq: float) -> None:
        carrier = CARRIER.check("center_freq", center_freq)
        vars(self).update(name=name, title="Traced paths", rows=rows, carrier=carrier)

    def __repr__(self) -> str:
        times, counts = self.rows[:2]
        return (
            f"<Paths: {counted(times.size, 'time')} from {times[0]:g} to {times[-1]:g} s, with "
            f"up to {counted(counts.max(), 'path')}, at {self.carrier / 1e6:g} MHz>"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .npz file, whose name then serves as a model."""
        if (file := Path(path).expanduser()).suffix.lower() != ".npz":
            raise ValueError(f"the file is {file}: end it with .npz")
        arrays: dict[str, Any] = {k: v for k, v in self.rows._asdict().items() if v is not None}
        with writing(file) as (opened,):
            np.savez(opened, format=FORMAT, version=VERSION, center_freq=self.carrier, **arrays)

    def on_carrier(self, center_freq: float | None) -> tuple[Model, float | None]:
        return self, self.carrier

    @cached_property
    def reciprocal(self) -> Paths:
        swapped = (each if each is None else each.swapaxes(0, 1) for each in self.rows[2:])
        return Paths.of(self.name, PathRows(*self.rows[:2], *swapped), self.carrier)  # type: ignore[arg-type]

    @cached_property
    def step(self) -> float:
        """The usual seconds from one time to the next."""
        steps = np.diff(self.rows.times)
        return float(f"{np.median(steps):.6g}") if steps.size else 1.0

    @cached_property
    def max_delay(self) -> float:
        """With room for a path that moves on as it fades."""
        longest = max(np.diff(self.rows.times).max(initial=0), self.step)
        moved = self._fastest_doppler / self.carrier * longest
        return min(float(self.rows.delays.max()) + min(moved, 1e-7), MAX_DELAY)

    @cached_property
    def mean_rays(self) -> float:
        return max(float(self.rows.counts.mean()), 1)

    @cached_property
    def mean_gain(self) -> float:
        gains = self.rows.gains
        return math.sqrt(np.sum(np.abs(gains) ** 2) / (self.rows.times.size * gains[..., 0].size))

    @property
    def greatest_speed(self) -> float:
        return self._fastest_doppler / self.carrier * SPEED_OF_LIGHT

    @property
    def needs_carrier(self) -> bool:
        return True

    @property
    def has_direct_ray(self) -> bool:
        return False

    def fingerprint(self) -> str:
        arrays = (
            np.ascontiguousarray(each) for each in (*self.rows, self.carrier) if each is not None
        )
        return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()

    def draw(self, request: DrawRequest) -> RayBatch:
        """The traced times in turn, for whoever wants statistics."""
        responses = []
        for delays, gains, *_ in map(self.trace, request.indices % self.rows.times.size):
            if not delays.size:
                delays, gains = np.zeros(1), np.zeros(1, complex)
            responses.append(Rays(delays, gains, np.zeros(delays.size, int), 0.0))
        return RayBatch.of(responses)

    def process(self, pair: AntennaPair) -> MovingPaths:
        fading, (receiving, sending, _) = pair.fading, self.rows.gains.shape
        if (fading.num_rx, fading.num_tx) != (receiving, sending):
            raise ValueError(
                f"{self.name} goes from {counted(sending, 'antenna')} to {receiving}, and the link "
                f"from {fading.num_tx} to {fading.num_rx}: give both the same"
            )
        return MovingPaths(self, pair)

    def trace(self, number: int, rx: int = 0, tx: int = 0) -> Trace:
        rows, end = self.rows, self._ends[number]
        places = np.arange(end - rows.counts[number], end)
        places = places[rows.gains[rx, tx, places] != 0]
        places = places[np.argsort(rows.delays[rx, tx, places], kind="stable")]
        delays = rows.delays[rx, tx, places]
        slopes = None if rows.dopplers is None else rows.dopplers[rx, tx, places] / -self.carrier
        return Trace(delays, rows.gains[rx, tx, places] * phasor(self.carrier * delays), slopes)

    def interval(self, number: int, rx: int = 0, tx: int = 0) -> Interval:
        """From that time to the next. After the last, its paths fade into the first time's."""
        times, start = self.rows.times, self.trace(number, rx, tx)
        if number + 1 == times.size:
            return Interval.between(start, self.trace(0, rx, tx), self.step, None)
        ends = {number: start, number + 1: self.trace(number + 1, rx, tx)}
        for end, outer in ((number, number - 1), (number + 1, number + 2)):
            if self.rows.dopplers is None and 0 <= outer < times.size:
                neighbour = self.trace(outer, rx, tx)
                ends[end] = ends[end].beside(neighbour, times[outer] - times[end], self.carrier)
        seconds = times[number + 1] - times[number]
        return Interval.between(ends[number], ends[number + 1], seconds, self.carrier)

    @cached_property
    def update_rate(self) -> Fraction:
        """Enough for the fastest path, with a whole number of updates in a `step`."""
        if self.rows.times.size == 1:
            return Fraction(0)
        updates = math.ceil(_UPDATES_A_TURN * self._fastest_doppler * self.step)
        return max(updates, _LEAST_UPDATES) / exact(self.step)

    def warn_if_too_far_apart(self) -> None:
        _, changes, unpaired = self._survey
        if not changes.size:
            return
        has_dopplers, metres = self.rows.dopplers is not None, np.median(changes) * SPEED_OF_LIGHT
        if (share := np.median(unpaired)) > _MOST_UNPAIRED:
            fault = f"{share:.0%} of the energy is in paths that the next time does not have"
        elif metres > _MOST_METRES[has_dopplers]:
            fault = f"paths move by {metres:.2g} m from one to the next"
        else:
            return
        log.warning(
            "the times of %s are too far apart to follow, since %s: trace more often%s",
            *(self.name, fault, "" if has_dopplers else ", or give the Doppler shifts"),
        )

    @cached_property
    def _ends(self) -> Array:
        return np.cumsum(self.rows.counts)

    @cached_property
    def _survey(self) -> Array:
        """Three rows, of intervals without an outage: seconds, `most_change`, `unpaired_share`."""
        times, counts = self.rows[:2]
        numbers = np.flatnonzero((counts[:-1] > 0) & (counts[1:] > 0))
        found = []
        for number in numbers[:: numbers.size // _SURVEYED + 1]:
            interval = self.interval(number)
            found.append(
                [times[number + 1] - times[number], interval.most_change, interval.unpaired_share]
            )
        return np.reshape(found, (-1, 3)).T

    @cached_property
    def _fastest_doppler(self) -> float:
        if self.rows.dopplers is not None:
            return float(np.abs(self.rows.dopplers).max())
        seconds, changes, _ = self._survey
        return float(np.max(changes / seconds, initial=0)) * self.carrier


class MovingPaths:
    """A fading process that plays one pair of antennas' traced paths, in the stream's time."""

    smooth = True

    def __init__(self, model: Paths, pair: AntennaPair) -> None:
        self._model, self._pair = model, pair
        self.pace = Pace(a_second=min(model.update_rate, exact(pair.fading.samp_rate)))
        self.stride = max(round(self.pace.a_second * exact(model.step)), 1)
        self.batch_size = max(1, int(RAYS_A_BATCH / model.mean_rays))
        self._last: tuple[int, Interval] | None = None

    def batches(self, first: int, count: int) -> Iterator[RayBatch]:
        numbers, shares = self._places(first + np.arange(count, dtype=float))
        for run in np.split(np.arange(count), np.flatnonzero(np.diff(numbers)) + 1):
            yield self._rays(numbers[run[0]], shares[run])

    def paths(self, rays: RayBatch, first: int) -> RayPaths:
        return self._pair.paths(rays, np.zeros(rays.counts.size, int))

    def moments(
        self, first: int, rows: Array, shares: Array
    ) -> Iterator[tuple[RayBatch, RayPaths]]:
        for number, share in zip(*self._places(float(first) + rows + shares), strict=True):
            rays = self._rays(number, np.array([share]))
            yield replace(rays, gains=rays.gains[None]), self.paths(rays, first)

    def _places(self, updates: Array) -> tuple[Array, Array]:
        """For each update, the traced time before it, and its share of the way to the next."""
        times, step = self._model.rows.times, self._model.step
        seconds = np.maximum(updates / float(self.pace.a_second or math.inf), times[0])
        if self._pair.fading.replay == "loop":
            seconds = times[0] + (seconds - times[0]) % (times[-1] - times[0] + step)
        else:
            seconds = np.minimum(seconds, times[-1])
        numbers = np.searchsorted(times, seconds, "right") - 1
        lengths = times.take(numbers + 1, mode="clip") - times[numbers]
        return numbers, (seconds - times[numbers]) / np.where(lengths > 0, lengths, step)

    def _rays(self, number: int, shares: Array) -> RayBatch:
        delays, gains = self._interval(number).at(shares)
        if not delays.size:
            delays, gains = np.zeros((shares.size, 1)), np.zeros((shares.size, 1), complex)
        order = np.argsort(delays, axis=1, kind="stable")
        delays, gains = (np.take_along_axis(each, order, 1).ravel() for each in (delays, gains))
        counts = np.full(shares.size, order.shape[1])
        return RayBatch(
            delays.clip(0, self._model.max_delay), gains, np.zeros(gains.size, int), counts
        )

    def _interval(self, number: int) -> Interval:
        last = self._last  # another thread may put its own there
        if last is None or last[0] != number:
            interval = self._model.interval(number, *self._pair.elements)
            first_path = np.where(
                interval.is_first, 10 ** (self._pair.fading.first_path_db / 20), 1
            )
            last = self._last = number, interval._replace(gains=interval.gains * first_path)
        return last[1]
