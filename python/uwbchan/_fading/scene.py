"""Our extension: where a link's ends and the bodies round it stand, and so where its rays go."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.rays import Array
from .body import RADIUS


class RayPaths(NamedTuple):
    """What chance gives each ray.

    Attributes:
        longer: Metres by which it is longer than the straight line. The direct ray has 0.
        around: Where it bounces on its ellipse, as a complex number of size 1.
        angles: At the sender and the receiver, in radians, for an end that faces no known way.
    """

    longer: Array
    around: Array
    angles: tuple[Array, Array]

    def take(self, which: Any) -> RayPaths:
        departure, arrival = self.angles
        return RayPaths(self.longer[which], self.around[which], (departure[which], arrival[which]))


class Direction(NamedTuple):
    """Where rays come from or go to.

    Each ray's at one end, in radians: from the way that the end faces, and above the horizon.
    """

    azimuth: Array
    elevation: Any = 0.0


@dataclass(frozen=True, eq=False)
class Scene:
    """Where a link's ends and the bodies are, in metres.

    One instant or several, along the first axis of each array.

    Attributes:
        ends: The sender's antenna and the receiver's, as (instants, 2, 3).
        axes: The bodies' axes, as (instants, bodies, 2).
        headings: For each end, radians anticlockwise from +x, or None where they are not known.
    """

    ends: Array
    axes: Array
    headings: tuple[Array | None, Array | None]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scene) and all(map(np.array_equal, self._parts, other._parts))

    @property
    def _parts(self) -> tuple[Any, ...]:
        return (self.ends, self.axes, *self.headings)

    @property
    def distance(self) -> Array:
        """Between the ends, as (instants, 1)."""
        return np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1, keepdims=True)

    def take(self, instants: Any) -> Scene:
        one, other = (None if angles is None else angles[instants] for angles in self.headings)
        return Scene(self.ends[instants], self.axes[instants], (one, other))

    def bounces(self, paths: RayPaths) -> Array:
        """Where each ray meets a wall, as (instants, 3, rays), or as one instant if that serves.

        It is on the ellipse whose foci are the ends, seen from above. The direct ray's is its end.
        """
        still = (self.ends == self.ends[0]).all()
        start, end = self.ends[: 1 if still else None].transpose(1, 2, 0)[..., None]
        link, rise = end[0] - start[0] + 1j * (end[1] - start[1]), end[2] - start[2]
        apart = np.abs(link)
        minor = np.sqrt(paths.longer * (2 * np.hypot(apart, rise) + paths.longer)) / 2
        major = np.maximum(np.sqrt(minor * minor + apart * apart / 4), 1e-12)
        around = np.where(paths.longer > 0, paths.around, 1)
        place = apart / 2 + major * around.real + 1j * (minor * around.imag)
        place *= np.exp(1j * np.angle(link))
        share = np.where(paths.longer > 0, 0.5 + apart / 4 * around.real / major, 1)
        parts = (start[0] + place.real, start[1] + place.imag, start[2] + rise * share)
        return np.stack(parts, axis=1)

    def direction(self, side: int, paths: RayPaths) -> Direction:
        """At the sender (0) or the receiver (1), towards where each ray goes or comes from."""
        if self.headings[side] is None:
            return Direction(paths.angles[side])
        other_end = self.ends[:, 1 - side, :, None]
        return self.towards(side, np.where(paths.longer > 0, self.bounces(paths), other_end))

    def towards(self, side: int, points: Array) -> Direction:
        """The directions of points, as (instants, 3, points). An end with no heading faces +x."""
        x, y, z = (points - self.ends[:, side, :, None]).swapaxes(0, 1)
        azimuth, heading = np.arctan2(y, x), self.headings[side]
        if heading is not None:
            azimuth = azimuth - heading[:, None]
        return Direction(azimuth, np.arctan2(z, np.hypot(x, y)))


def axis_behind(antenna: Array, outwards: Array, gap: Any) -> Array:
    """The axis of the body that carries an antenna, which points `outwards` from that body."""
    reach = RADIUS + gap
    return antenna[:, :2] - np.stack([reach * np.cos(outwards), reach * np.sin(outwards)], axis=-1)


class Walked(NamedTuple):
    """The metres of a distance that do not turn the echoes, since a walk turns them already."""

    offset: float
    share: float

    def at(self, distance: Any) -> Any:
        return self.offset + self.share * distance


NOT_WALKED = Walked(0.0, 0.0)


class Place(NamedTuple):
    """All of a link's geometry at one instant. The distance delays and weakens every ray."""

    distance: Any = 0.0  # or several, as an array
    scene: Scene | None = None
    walked: Walked = NOT_WALKED
