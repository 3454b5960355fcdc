"""Response k of every pair of antennas, at a place, as rays or taps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.phasor import phasor
from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT, Array, RayBatch, Rays
from .._engines.shade import shade
from .body import person
from .propagation import path_gain
from .recipe import Recipe
from .sampler import Sampler
from .scene import Direction, Paths, Place, Scene
from .timeline import Timeline, make_timeline

_TAPS_A_BATCH = 12_000

Elements = tuple[int, int]  # an output and an input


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
        # The pairs of an array share their rays. Otherwise each has its own.
        pairs: list[Any] = list(np.ndindex(recipe.num_rx, recipe.num_tx))
        groups = [[own] for own in pairs] if recipe.spacing is None else [pairs]
        self._groups = [(make_timeline(recipe, *group[0]), group) for group in groups]
        self.delay, self.length, self.bandwidth = sampler.delay, sampler.length, sampler.bandwidth
        timeline = self._groups[0][0]
        self.rate, self.smooth, self.stride = timeline.rate, timeline.smooth, timeline.stride
        self.batch_size = max(1, min(timeline.batch_size, _TAPS_A_BATCH // self.length))

    def gap(self, distance: float) -> int:
        """The empty taps that come before a response at `distance`."""
        return int(distance / SPEED_OF_LIGHT * self.recipe.samp_rate)

    def batches(self, first: int, count: int, place: Place) -> Iterator[RayBatch]:
        """Those of the first pair of antennas."""
        for rays, paths in self._drawn(self._groups[0][0], first, count, place.scene):
            (own,) = self._placed(rays, paths, place.scene, [(0, 0)])
            yield self._away(own, place.distance)

    def rays(self, index: int, place: Place, rx: int = 0, tx: int = 0) -> Rays:
        (timeline,) = (own for own, group in self._groups if (rx, tx) in group)
        ((batch, paths),) = self._drawn(timeline, index, 1, place.scene)
        (batch,) = self._placed(batch, paths, place.scene, [(rx, tx)])
        (rays,) = self._away(batch, place.distance)
        present = (rays.gains != 0) | (not self.smooth)  # the others have not faded in
        present[0] |= not present.any()
        angles = (
            np.degrees(np.angle(np.exp(1j * _direction(side, paths, place.scene).azimuth)))
            for side in (0, 1)
            if paths
        )
        return Rays(
            rays.delays[present],
            rays.gains[present],
            rays.clusters[present],
            rays.shadowing_db,
            *(own.ravel()[present] for own in angles),
        )

    def taps(self, first: int, count: int, place: Place) -> Array:
        """Shape (count, outputs, inputs, length), without the empty taps of the `gap`."""
        taps: Array = self.taps_at(first, count, [place.distance], place.scene)[0]
        return taps

    def taps_at(self, first: int, count: int, distances: Any, scene: Scene | None = None) -> Array:
        """As `taps` for each of some rising distances, after the first one's gap.

        They are as much longer as makes room for the last.
        """
        taps = self._no_taps(distances, count)
        for timeline, group in self._groups:
            done = 0
            for rays, paths in self._drawn(timeline, first, count, scene):
                done += self._fill(taps[:, done:], distances, group, rays, paths, scene)
        return taps

    def taps_of_moments(
        self, first: int, rows: Array, shares: Array, distances: Any, scenes: Scene
    ) -> Array:
        """As `taps_at`, for the instants of `Timeline.moments`, each in its own scene."""
        taps = self._no_taps(distances, rows.size)
        for timeline, group in self._groups:
            done = 0
            for rays, paths in timeline.moments(first, rows, shares):
                scene = scenes.take(slice(done, done + len(rays.gains)))
                done += self._fill(taps[:, done:], distances, group, rays, paths, scene)
        return taps

    def whole_taps(self, first: int, count: int, place: Place) -> Array:
        """As `taps`, with the empty ones."""
        return padded(self.taps(first, count, place), self.gap(place.distance), 0)

    def taps_between(self, index: int, progress: float, place: Place) -> Array:
        """As `whole_taps`, for one moment, which in a walk lies between two updates."""
        both = self.whole_taps(index, 1 + self.smooth, place)
        taps: Array = both[0] + (both[-1] - both[0]) * progress
        return taps

    def _drawn(
        self, timeline: Timeline, first: int, count: int, scene: Scene | None
    ) -> Iterator[tuple[RayBatch, Paths | None]]:
        """With their paths, where anything depends on those."""
        wanted, end = scene is not None or self.recipe.spacing is not None, first + count
        while first < end:
            for rays in timeline.batches(first, min(end - first, self.batch_size)):
                yield rays, timeline.paths(rays, first) if wanted else None
                first += len(np.atleast_2d(rays.gains)) * rays.counts.size

    def _placed(
        self, rays: RayBatch, paths: Paths | None, scene: Scene | None, group: list[Elements]
    ) -> Iterator[RayBatch]:
        """For each pair of antennas: shaded by the bodies, and with the lead of its elements."""
        recipe = self.recipe
        if paths and scene and scene.axes.size:
            body = person(recipe.center_freq or DEFAULT_CARRIER)
            gains = shade(scene.ends, scene.bounces(paths), scene.axes, body)
            # A low-pass response has no phases.
            rays = replace(rays, gains=rays.gains * (gains if recipe.center_freq else abs(gains)))
        if not paths or recipe.spacing is None or group == [(0, 0)]:
            yield rays
            return
        wavelengths = recipe.spacing * recipe.center_freq / SPEED_OF_LIGHT
        departure, arrival = (
            wavelengths * np.sin(own.azimuth) * np.cos(own.elevation)
            for own in (_direction(side, paths, scene) for side in (0, 1))
        )
        for rx, tx in group:
            yield replace(rays, gains=rays.gains * phasor(rx * arrival + tx * departure))

    def _away(self, rays: RayBatch, distance: float) -> RayBatch:
        if distance:
            rays = replace(rays, delays=rays.delays + distance / SPEED_OF_LIGHT)
        if self.recipe.path_loss:
            rays = replace(rays, gains=rays.gains * path_gain(self.recipe, distance))
        return rays

    def _no_taps(self, distances: Any, count: int) -> Array:
        recipe, more = self.recipe, self.gap(distances[-1]) - self.gap(distances[0])
        shape = (len(distances), count, recipe.num_rx, recipe.num_tx, self.length + more)
        return np.zeros(shape, np.float32 if recipe.real else np.complex64)

    def _fill(
        self,
        taps: Array,
        distances: Any,
        group: list[Elements],
        rays: RayBatch,
        paths: Paths | None,
        scene: Scene | None,
    ) -> int:
        """The first rows of `taps`. Gives how many."""
        gaps = list(map(self.gap, distances))
        for (rx, tx), placed in zip(group, self._placed(rays, paths, scene, group), strict=True):
            for own, distance, gap in zip(taps, distances, gaps, strict=True):
                rows, late = self._sampler.taps(self._away(placed, distance), gap), gap - gaps[0]
                own[: len(rows), rx, tx, late : late + self.length] = rows
        return len(rows)

    def warnings(self, carried: bool) -> dict[str, str]:
        """What to tell the user, by topic. `carried` is whether an end has a body."""
        name = self.recipe.model.name
        twice = (
            f"{name} holds a user's effect already, so a body counts it twice: use "
            f"{name.removesuffix('-us')}-fs"
        )
        found = {
            "band": self._extrapolation(),
            "body": twice if carried and self.recipe.model.has_user else None,
        }
        return {topic: text for topic, text in found.items() if text}

    def _extrapolation(self) -> str | None:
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


def _direction(side: int, paths: Paths, scene: Scene | None) -> Direction:
    return scene.direction(side, paths) if scene else Direction(paths.angles[side])


def padded(taps: Array, before: int, after: int) -> Array:
    """`taps` with zeros added along their last axis."""
    result = np.zeros((*taps.shape[:-1], before + taps.shape[-1] + after), taps.dtype)
    result[..., before : before + taps.shape[-1]] = taps
    return result
