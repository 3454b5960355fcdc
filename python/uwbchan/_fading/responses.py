"""Response k of every pair of antennas, at a distance, as rays or taps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch, Rays
from .propagation import path_gain
from .recipe import Recipe
from .sampler import Sampler
from .timeline import make_timeline

_TAPS_A_BATCH = 12_000


class Responses:
    """Pure functions of the response's index, so any thread may call them.

    Attributes:
        delay, length, bandwidth: Of the taps, as `Sampler` has them.
        rate, smooth, stride: Of the updates, as `Timeline` has them.
    """

    def __init__(self, recipe: Recipe) -> None:
        model = recipe.model
        self.recipe = recipe
        self._sampler = sampler = Sampler(
            recipe.samp_rate,
            recipe.center_freq,
            recipe.real,
            model.bandwidth,
            model.max_delay,
            model.tilt,
            model.lead,
        )
        self._timelines = [
            [make_timeline(recipe, rx, tx) for tx in range(recipe.num_tx)]
            for rx in range(recipe.num_rx)
        ]
        self.delay, self.length, self.bandwidth = sampler.delay, sampler.length, sampler.bandwidth
        timeline = self._timelines[0][0]
        self.rate, self.smooth, self.stride = timeline.rate, timeline.smooth, timeline.stride
        self.batch_size = max(1, min(timeline.batch_size, _TAPS_A_BATCH // self.length))

    def gap(self, distance: float) -> int:
        """The empty taps that come before a response at `distance`."""
        return int(distance / SPEED_OF_LIGHT * self.recipe.samp_rate)

    def batches(
        self, first: int, count: int, distance: float, rx: int = 0, tx: int = 0
    ) -> Iterator[RayBatch]:
        for rays in self._timelines[rx][tx].batches(first, count):
            yield self._away(rays, distance)

    def _away(self, rays: RayBatch, distance: float) -> RayBatch:
        if distance:
            rays = replace(rays, delays=rays.delays + distance / SPEED_OF_LIGHT)
        if self.recipe.path_loss:
            rays = replace(rays, gains=rays.gains * path_gain(self.recipe, distance))
        return rays

    def rays(self, index: int, distance: float, rx: int = 0, tx: int = 0) -> Rays:
        (batch,) = self.batches(index, 1, distance, rx, tx)
        (rays,) = batch
        if not self.smooth:
            return rays
        present = rays.gains != 0  # the others belong to clusters that have not faded in
        present[0] |= not present.any()
        return Rays(
            rays.delays[present], rays.gains[present], rays.clusters[present], rays.shadowing_db
        )

    def taps(self, first: int, count: int, distance: float) -> Array:
        """Shape (count, outputs, inputs, length), without the empty taps of the `gap`."""
        taps: Array = self.taps_at(first, count, [distance], 0)[0]
        return taps

    def taps_at(self, first: int, count: int, distances: Any, more: int) -> Array:
        """As `taps` for each of some rising distances, after the first one's gap.

        They are `more` taps longer, to make room for the last.
        """
        recipe, gaps = self.recipe, list(map(self.gap, distances))
        shape = (len(gaps), count, recipe.num_rx, recipe.num_tx, self.length + more)
        taps = np.zeros(shape, np.float32 if recipe.real else np.complex64)
        for rx, tx in np.ndindex(shape[2:4]):
            done = 0
            while done < count:
                size = min(count - done, self.batch_size)
                for rays in self._timelines[rx][tx].batches(first + done, size):
                    for own, distance, gap in zip(taps, distances, gaps, strict=True):
                        rows = self._sampler.taps(self._away(rays, distance), gap)
                        late = gap - gaps[0]
                        own[done : done + len(rows), rx, tx, late : late + self.length] = rows
                    done += len(rows)
        return taps

    def whole_taps(self, first: int, count: int, distance: float) -> Array:
        """As `taps`, with the empty ones."""
        return padded(self.taps(first, count, distance), self.gap(distance), 0)

    def taps_between(self, index: int, progress: float, distance: float) -> Array:
        """As `whole_taps`, for one moment, which in a walk lies between two updates."""
        both = self.whole_taps(index, 1 + self.smooth, distance)
        taps: Array = both[0] + (both[-1] - both[0]) * progress
        return taps

    def extrapolation(self) -> str | None:
        """What to tell the user, if the stream's band reaches outside the model's."""
        model, carrier = self.recipe.model, self.recipe.center_freq
        if self.recipe.samp_rate > 1.05 * model.measured_bandwidth:
            return (
                f"the stream ({self.recipe.samp_rate / 1e6:g} MS/s) is wider than the "
                f"{model.measured_bandwidth / 1e6:.0f} MHz that {model.name} was measured over, "
                "so the rest of its band is filtered out"
            )
        low, high = carrier - self.bandwidth / 2, carrier + self.bandwidth / 2
        if (self.recipe.real and not carrier) or model.band[0] <= low <= high <= model.band[1]:
            return None
        return (
            f"the band from {low / 1e9:g} to {high / 1e9:g} GHz reaches outside the "
            f"{model.band[0] / 1e9:g} to {model.band[1] / 1e9:g} GHz of {model.name}, so the "
            "channel is an extrapolation"
        )


def padded(taps: Array, before: int, after: int) -> Array:
    """`taps` with zeros added along their last axis."""
    result = np.zeros((*taps.shape[:-1], before + taps.shape[-1] + after), taps.dtype)
    result[..., before : before + taps.shape[-1]] = taps
    return result
