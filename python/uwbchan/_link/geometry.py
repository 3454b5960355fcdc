"""A link's geometry over time: its two ends, the bodies round them, and the distance between."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from .._base.rays import Array
from .._fading.propagation import USUAL_DISTANCE
from .._fading.scene import Place, Scene
from .distance_profile import DistanceProfile
from .plan import Plan
from .tracks import Motion, Track, Trajectory, distance

BODY = ("body_angle_deg", "body_gap")


class LinkGeometry:
    """A stage shows its figures as they are at each call, so they may be moved while it runs.

    Args:
        arrays: For each end, whether it has several antennas.
        samp_rate: Samples in one unit of the tracks' time.

    Attributes:
        route: The distance that delays the taps.
        always_shows: Whether a scene is wanted even without bodies and headings.
    """

    def __init__(
        self,
        ends: tuple[Trajectory, Trajectory],
        arrays: tuple[bool, bool],
        bodies: Sequence[Trajectory],
        samp_rate: float,
    ) -> None:
        self._ends, self._arrays, self._bodies, self._samp_rate = ends, arrays, bodies, samp_rate
        self.route, self.always_shows = DistanceProfile(0.0), False

    @property
    def matters(self) -> bool:
        """Whether the taps depend on the scene."""
        return self.always_shows or self.has_bodies_or_headings

    @property
    def has_bodies_or_headings(self) -> bool:
        faces = (
            end.headings and is_array
            for end, is_array in zip(self._ends, self._arrays, strict=True)
        )
        return bool(self._bodies) or any(faces)

    def motion(self, sample: int) -> Motion:
        """The speed is roughly how fast the ways past the bodies change, in metres a sample."""
        # The ends' own bodies move with them, and count once.
        others = [body for body in self._bodies if body not in self._ends]
        motions = [
            trajectory.motion(sample, self._samp_rate) for trajectory in (*self._ends, *others)
        ]
        starts, ends, speeds = zip(*motions, strict=True)
        speed = max(speeds[:2]) + max(speeds[2:], default=0)
        return Motion(max(starts), min(ends), speed / self._samp_rate)

    def scenes(self, samples: Sequence[int], distances: Array) -> Scene:
        """`distances` are the route's at these samples."""
        times = np.array(samples, float) / self._samp_rate
        axes = np.empty((times.size, len(self._bodies), 2))
        for number, body in enumerate(self._bodies):
            axes[:, number] = body.axis(times)
        # An array that faces no known way keeps the angles that chance gives it.
        one, other = (
            None if is_array and not end.headings else end.heading(times)
            for end, is_array in zip(self._ends, self._arrays, strict=True)
        )
        return Scene(self._positions(times, distances), axes, (one, other))

    def place_at(self, sample: int) -> Place:
        """With a scene only if that `matters`."""
        metres = self.route.at(sample)
        return Place(metres, self.scenes([sample], np.array([metres])) if self.matters else None)

    def distance(self, time: float | Array) -> Array:
        """Between the ends' tracks."""
        return np.asarray(distance(self._ends[0].track, self._ends[1].track, time))

    def follow_ends(self, time: float, span: range, wavelength: float) -> None:
        """Sets the route, for a span from `time` on in which both ends keep their velocities."""
        one, other = (end.track.velocity(time) for end in self._ends)
        self.route = DistanceProfile(float(self.distance(time)))
        if (speed := math.hypot(*(one - other))) and span:
            self.route.follow(self._distances, span, speed / self._samp_rate, wavelength)

    def would_jump(self, plan: Plan, named: Collection[str]) -> bool:
        """Whether `steer` may move a body at once."""
        return False

    def steer(
        self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int, wavelength: float
    ) -> None:
        """Take up a link's new settings. In a room they move nothing."""

    def _positions(self, times: Array, distances: Array) -> Array:
        return np.stack([end.track.at(times) for end in self._ends], axis=1)

    def _distances(self, samples: Sequence[int]) -> list[float]:
        return list(self.distance(np.array(samples) / self._samp_rate).tolist())


class UserGeometry(LinkGeometry):
    """A single link, which its settings steer. Its tracks count time in samples.

    The user's antenna is at the origin, and the other end lies along +x, at the route's distance.
    """

    def __init__(self, plan: Plan) -> None:
        self._user = Trajectory(Track.still(0, 0, 0), gaps=Track.still(plan.body_gap))
        self._other_end = Trajectory(Track.still(0, 0, 0))
        super().__init__((self._user, self._other_end), (False, False), [], samp_rate=1)
        self.route = DistanceProfile(plan.distance or 0.0)
        self._pose(plan, BODY, 0, 0)

    def would_jump(self, plan: Plan, named: Collection[str]) -> bool:
        has_body = self.matters or plan.body_angle_deg is not None
        return has_body and not set(BODY).isdisjoint(named)

    def steer(
        self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int, wavelength: float
    ) -> None:
        """The ramps of the `named` settings end, even if their targets stay the same."""
        self._pose(plan, named, sample, ramp_samples)
        metres, route, is_named = plan.distance or 0.0, self.route, "distance" in named
        if sample == 0 and not ramp_samples:
            if is_named:
                self.route = DistanceProfile(metres)
        elif metres != route.target or (is_named and route.ramps_at(sample)):
            route.move(sample, metres, ramp_samples, wavelength, plan.fading.samp_rate)

    def _pose(self, plan: Plan, named: Collection[str], sample: int, ramp_samples: int) -> None:
        def towards(track: Track | None, target: float) -> Track:
            if track is None or not ramp_samples:
                return Track.still(target)
            return track.redirected(sample, sample + ramp_samples, [target]).since(sample)

        user, angle = self._user, plan.body_angle_deg
        if "body_gap" in named:
            user.gaps = towards(user.gaps, plan.body_gap)
        if "body_angle_deg" in named:
            user.headings = None if angle is None else towards(user.headings, -math.radians(angle))
        self._bodies = [] if angle is None else [user]
        seen_at = math.radians(plan.fading.first_path_angle_deg or 0)
        self._other_end.headings = Track.still(math.pi - seen_at)

    def _positions(self, times: Array, distances: Array) -> Array:
        positions = np.zeros((times.size, 2, 3))
        positions[:, 1, 0] = np.where(distances > 0, distances, USUAL_DISTANCE)
        return positions
