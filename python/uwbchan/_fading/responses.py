"""Response k of every pair of antennas, at a place, as rays or taps."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.phasor import phasor
from .._base.rays import SPEED_OF_LIGHT, Array, RayBatch, Rays, joined
from .antenna_pair import AntennaPair
from .body import LONGEST_ECHO
from .config import FadingConfig
from .field import Field, RayField
from .process import FadingProcess
from .propagation import direct_and_echo_gains, path_gain
from .redraw import Redraw
from .sampler import Sampler, tap_bandwidth
from .scene import NOT_WALKED, Direction, Place, RayPaths, Scene
from .shading import RayGroup, ray_groups_in
from .walk import Walk

_TAPS_A_BATCH = 12_000
_ANYWHERE = Scene(np.zeros((1, 2, 3)), np.zeros((1, 0, 2)), (None, None))

Elements = tuple[int, int]  # an output and an input


class Responses:
    """A link's responses by their number, as rays or taps.

    Pure functions of the response's index, so any thread may call them.

    Attributes:
        delay, length, bandwidth: Of the taps, as `Sampler` has them.
        pace, smooth, stride: Of the updates, as `FadingProcess` has them.
    """

    def __init__(self, fading: FadingConfig) -> None:
        model = fading.model
        self.fading = fading
        self._sampler = sampler = Sampler(
            fading.samp_rate,
            fading.center_freq,
            fading.real,
            model.bandwidth,
            max(model.max_delay, LONGEST_ECHO if fading.has_bodies else 0),
            model.tilt,
            model.lead,
        )
        # An array's elements share their rays. Antennas that form no array each have their own.
        self._is_array = [fading.spacing is not None or bool(end) for end in fading.antennas]
        groups: dict[Elements, list[Elements]] = {}
        for rx, tx in np.ndindex(fading.num_rx, fading.num_tx):
            first = (0 if self._is_array[1] else rx, 0 if self._is_array[0] else tx)
            groups.setdefault(first, []).append((rx, tx))
        self._groups = [
            (_process_of(AntennaPair(fading, *first)), group) for first, group in groups.items()
        ]
        self.delay, self.length, self.bandwidth = sampler.delay, sampler.length, sampler.bandwidth
        process = self._groups[0][0]
        self.smooth, self.stride = process.smooth, process.stride
        self.pace, self.turns_a_metre = process.pace, fading.center_freq / SPEED_OF_LIGHT
        self.batch_size = max(1, min(process.batch_size, _TAPS_A_BATCH // self.length))

    def following(self, fading: FadingConfig) -> Responses:
        """The responses of a new config. A new speed alone keeps what has been drawn."""
        if fading is self.fading or fading == self.fading:
            return self
        if {**vars(fading), "speed": self.fading.speed} != vars(self.fading):
            return Responses(fading)
        faster = copy.copy(self)
        faster.fading = fading
        return faster

    def gap(self, distance: float) -> int:
        """The empty taps that come before a response at `distance`."""
        return int(distance / SPEED_OF_LIGHT * self.fading.samp_rate)

    def batches(self, first: int, count: int, place: Place) -> Iterator[RayBatch]:
        """The rays of the first pair of antennas."""
        for rays, paths in self._drawn(self._groups[0][0], first, count, place.scene):
            bundles = self._ray_groups(rays, paths, place.scene)
            parts = [self._away(ray_group.rays, place) for ray_group in bundles]
            if len(parts) > 1:
                parts = [RayBatch.of(list(map(joined, zip(*parts, strict=True))))]
            yield parts[0]

    def rays(self, index: int, place: Place, rx: int = 0, tx: int = 0) -> Rays:
        (process,) = (process for process, group in self._groups if (rx, tx) in group)
        ((batch, paths),) = self._drawn(process, index, 1, place.scene)
        parts: list[Rays] = []
        is_a_blend = self.smooth or self.fading.follows_places
        for ray_group in self._ray_groups(batch, paths, place.scene):
            (batch,) = self._at_elements(ray_group, [(rx, tx)])
            (rays,) = self._away(batch, place)
            if ray_group.direction:
                departure, arrival = (
                    np.degrees(np.angle(np.exp(1j * ray_group.direction(side).azimuth))).ravel()
                    for side in (0, 1)
                )
                rays = replace(rays, departure_deg=departure, arrival_deg=arrival)
            parts.append(_faded_in(rays) if is_a_blend and not parts else rays)
        return joined(parts)

    def taps(self, first: int, count: int, place: Place) -> Array:
        """Responses `first` on as (count, outputs, inputs, length), without the `gap`'s empty taps.

        A rising array of distances adds a first axis. The taps then start after the nearest one's
        gap, and are as much longer as makes room for the farthest.
        """
        taps = self._no_taps(place, count)
        for process, group in self._groups:
            done = 0
            for rays, paths in self._drawn(process, first, count, place.scene):
                done += self._fill(taps[:, done:], place, group, rays, paths)
        return taps if np.ndim(place.distance) else taps[0]

    def taps_of_moments(self, first: int, rows: Array, shares: Array, place: Place) -> Array:
        """Like `taps` for several distances, at the instants of `FadingProcess.moments`.

        The place's scene has an instant for each.
        """
        taps = self._no_taps(place, rows.size)
        for process, group in self._groups:
            done = 0
            if isinstance(process, Field):
                moments = process.at(first, (place.scene or _ANYWHERE).ends)
            else:
                moments = process.moments(first, rows, shares)
            for rays, paths in moments:
                scene = place.scene and place.scene.take(slice(done, done + len(rays.gains)))
                done += self._fill(taps[:, done:], place._replace(scene=scene), group, rays, paths)
        return taps

    def true_taps(
        self, first: int, count: int, place: Place, progress: float | None = None
    ) -> Array:
        """The ground truth: `taps` with the empty ones before them.

        With `progress`, a walk's taps are that share of the way on to the next update.
        """
        is_between = progress is not None and self.smooth
        taps = padded(self.taps(first, count + is_between, place), self.gap(place.distance), 0)
        return taps[:-1] + (taps[1:] - taps[:-1]) * progress if is_between else taps

    def _drawn(
        self, process: FadingProcess | Field, first: int, count: int, scene: Scene | None
    ) -> Iterator[tuple[RayBatch, RayPaths | None]]:
        """Rays, with their paths if the bodies or the arrays need paths."""
        if isinstance(process, Field):
            for room in range(first, first + count):
                yield from process.at(room, (scene or _ANYWHERE).ends)
            return
        wanted, end = scene is not None or any(self._is_array), first + count
        while first < end:
            for rays in process.batches(first, min(end - first, self.batch_size)):
                yield rays, process.paths(rays, first) if wanted else None
                first += len(np.atleast_2d(rays.gains)) * rays.counts.size

    def _ray_groups(
        self, rays: RayBatch, paths: RayPaths | None, scene: Scene | None
    ) -> list[RayGroup]:
        """The rays as a scene leaves them. The scene's distance gives the echoes their share."""
        if scene is not None:
            rays = self._in_room(rays, scene.distance)
        return ray_groups_in(scene, rays, paths, self.fading.center_freq)

    def _in_room(self, rays: RayBatch, distance: Any) -> RayBatch:
        if not self.fading.room_volume:
            return rays
        direct, echoes = direct_and_echo_gains(self.fading, distance)
        return replace(rays, gains=rays.gains * np.where(rays.delays == 0, direct, echoes))

    def _at_elements(self, ray_group: RayGroup, group: list[Elements]) -> Iterator[RayBatch]:
        """The rays for each pair of antennas, with the phase by which its elements lead."""
        rays = ray_group.rays
        if not ray_group.direction or (group == [(0, 0)] and not any(self.fading.antennas)):
            yield from [rays] * len(group)
            return
        departing, arriving = (self._leads(side, ray_group.direction) for side in (0, 1))
        for rx, tx in group:
            turns: Array = arriving[rx] + departing[tx]
            yield replace(rays, gains=rays.gains * phasor(turns))

    def _leads(self, side: int, direction: Callable[[int], Direction]) -> list[Array]:
        """For each antenna of an end, the turns by which each ray leads: its place · u / λ.

        u is the unit vector towards the ray. A linear array's elements stand towards its left.
        """
        fading = self.fading
        count, antennas = (fading.num_tx, fading.num_rx)[side], fading.antennas[side]
        if not self._is_array[side] or (count == 1 and not antennas):
            return [np.zeros(1)] * count
        azimuth, elevation = direction(side)
        if antennas is None:
            wavelengths = (fading.spacing or 0) * fading.center_freq / SPEED_OF_LIGHT
            step = wavelengths * np.sin(azimuth) * np.cos(elevation)
            return [element * step for element in range(count)]
        level, turns_a_metre = np.cos(elevation), self.turns_a_metre
        ahead, left, up = np.cos(azimuth) * level, np.sin(azimuth) * level, np.sin(elevation)
        return [(x * ahead + y * left + z * up) * turns_a_metre for x, y, z in antennas]

    def _away(self, rays: RayBatch, place: Place) -> RayBatch:
        """Delayed and weakened by the distance."""
        if place.scene is None:
            rays = self._in_room(rays, place.distance)
        if place.walked != NOT_WALKED and self.fading.center_freq:
            turn = phasor(np.array([place.walked.at(place.distance) * self.turns_a_metre]))
            is_direct = (rays.delays == 0) & self.fading.anchored
            rays = replace(rays, gains=rays.gains * np.where(is_direct, 1, turn))
        if place.distance:
            rays = replace(rays, delays=rays.delays + place.distance / SPEED_OF_LIGHT)
        if self.fading.path_loss:
            rays = replace(rays, gains=rays.gains * path_gain(self.fading, place.distance))
        return rays

    def _no_taps(self, place: Place, count: int) -> Array:
        fading, distances = self.fading, np.atleast_1d(place.distance)
        length = self.length + self.gap(distances[-1]) - self.gap(distances[0])
        shape = (distances.size, count, fading.num_rx, fading.num_tx, length)
        return np.zeros(shape, np.float32 if fading.real else np.complex64)

    def _fill(
        self,
        taps: Array,
        place: Place,
        group: list[Elements],
        rays: RayBatch,
        paths: RayPaths | None,
    ) -> int:
        """Fills the first rows of `taps` at each of the place's distances. Gives how many."""
        distances = np.atleast_1d(place.distance).tolist()
        gaps = list(map(self.gap, distances))
        for number, ray_group in enumerate(self._ray_groups(rays, paths, place.scene)):
            for (rx, tx), seen in zip(group, self._at_elements(ray_group, group), strict=True):
                for at_distance, distance, gap in zip(taps, distances, gaps, strict=True):
                    rows = self._sampler.taps(
                        self._away(seen, place._replace(distance=distance)), gap
                    )
                    late = gap - gaps[0]
                    filled = at_distance[: len(rows), rx, tx, late : late + self.length]
                    filled[:] = filled + rows if number else rows
        return len(rows)


def shortest_wavelength(fading: FadingConfig) -> float:
    """In metres, at the top of the taps' band."""
    width = tap_bandwidth(fading.samp_rate, fading.center_freq, fading.real, fading.model.bandwidth)
    return SPEED_OF_LIGHT / (fading.center_freq + width / 2)


def _process_of(pair: AntennaPair) -> FadingProcess | Field:
    fading = pair.fading
    walk = RayField if fading.follows_places else Walk
    usual = walk if fading.dynamics == "walk" and fading.model.fades else Redraw
    return fading.model.process(pair) or usual(pair)


def _faded_in(rays: Rays) -> Rays:
    """The rays of a walk that have a gain, and at least one."""
    present = rays.gains != 0
    present[0] |= not present.any()
    arrays = {name: value for name, value in vars(rays).items() if isinstance(value, np.ndarray)}
    return replace(rays, **{name: value[present] for name, value in arrays.items()})


def padded(taps: Array, before: int, after: int) -> Array:
    """`taps` with zeros added along their last axis."""
    result = np.zeros((*taps.shape[:-1], before + taps.shape[-1] + after), taps.dtype)
    result[..., before : before + taps.shape[-1]] = taps
    return result
