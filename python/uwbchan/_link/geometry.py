"""A link's geometry over time: its two ends, the bodies round them, and the distance between."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.log import Warnings
from .._base.rays import Array
from .._fading.cautions import cautions
from .._fading.propagation import USUAL_DISTANCE
from .._fading.responses import Responses, shortest_wavelength
from .._fading.scene import NOT_WALKED, Place, Scene, Walked
from .._settings.scenario import Event
from .._settings.settings import Settings
from .distance_profile import DistanceProfile
from .tracks import Motion, Track, Trajectory, distance
from .turn import Turn

BODY = ("body_angle_deg", "body_gap")


@dataclass(frozen=True, eq=False)
class LinkGeometry:
    """Where a link's ends and the bodies are, until an event moves them. It never changes.

    Attributes:
        arrays: For each end, whether it has several antennas.
        face_x: Whether an array without a heading faces +x, and not a random way.
        samp_rate: Samples in one unit of the tracks' time.
        profile: The distance that delays the taps.
        always_shows: Whether a scene is wanted even without bodies and headings.
        turned_at, next_turn: The time at which an end last changed velocity, and the next such.
        walked: How much of a change of that distance a walk's own phases account for.
    """

    ends: tuple[Trajectory, Trajectory]
    arrays: tuple[bool, bool]
    bodies: Sequence[Trajectory]
    samp_rate: float
    profile: DistanceProfile
    face_x: bool = False
    always_shows: bool = False
    turned_at: float | None = None
    next_turn: Turn = Turn()
    walked: Walked = NOT_WALKED

    def after(self, event: Event, settings: Settings) -> tuple[LinkGeometry, bool]:
        """What an event makes of it, and whether an end or a body jumps."""
        raise NotImplementedError

    def turned(self, turn: Turn) -> LinkGeometry:
        raise NotImplementedError

    def warn(
        self, settings: Settings, responses: Responses, warnings: Warnings, cause: Event | None
    ) -> None:
        """Of what works but is probably not meant, at the start or after an event."""
        raise NotImplementedError

    @property
    def matters(self) -> bool:
        """Whether the taps depend on the scene."""
        return self.always_shows or self.has_bodies_or_headings

    @property
    def has_bodies_or_headings(self) -> bool:
        pairs = zip(self.ends, self.arrays, strict=True)
        faces = ((end.headings or self.face_x) and is_array for end, is_array in pairs)
        return bool(self.bodies) or any(faces)

    def motion(self, sample: int) -> Motion:
        """The speed is roughly how fast the ways past the bodies change, in metres a sample."""
        # The ends' own bodies move with them, and count once.
        others = [body for body in self.bodies if body not in self.ends]
        motions = [each.motion(sample, self.samp_rate) for each in (*self.ends, *others)]
        starts, ends, speeds = zip(*motions, strict=True)
        speed = sum(speeds[:2]) + max(speeds[2:], default=0)
        return Motion(max(starts), min(ends), speed / self.samp_rate)

    def scenes(self, samples: Sequence[int], distances: Array) -> Scene:
        """`distances` are the profile's at these samples."""
        times = np.array(samples, float) / self.samp_rate
        axes = np.empty((times.size, len(self.bodies), 2))
        for number, body in enumerate(self.bodies):
            axes[:, number] = body.axis(times)
        # An array that faces no known way keeps the angles that chance gives it.
        one, other = (
            None if is_array and not (end.headings or self.face_x) else end.heading(times)
            for end, is_array in zip(self.ends, self.arrays, strict=True)
        )
        return Scene(self._positions(times, distances), axes, (one, other))

    def place_at(self, sample: int) -> Place:
        """As the taps have it: at the profile's distance, and with a scene if that `matters`."""
        metres = self.profile.at(sample)
        scene = self.scenes([sample], np.array([metres])) if self.matters else None
        return Place(metres, scene, self.walked)

    def true_place(self, sample: int) -> Place:
        return self.place_at(sample)

    def distance(self, time: float | Array) -> Array:
        """Between the ends' tracks."""
        return np.asarray(distance(self.ends[0].track, self.ends[1].track, time))

    def flight(self, time: float | Array) -> Array:
        """The metres by which the ends' distance delays the model's rays."""
        return self.distance(time)

    def _positions(self, times: Array, distances: Array) -> Array:
        return np.stack([end.track.at(times) for end in self.ends], axis=1)


class UserGeometry(LinkGeometry):
    """A single link's, which its settings steer. Its tracks count time in samples.

    The user's antenna is at the origin, and the other end lies along +x, at the profile's distance.
    """

    @classmethod
    def of(cls, settings: Settings) -> UserGeometry:
        nobody = Trajectory(Track.still(0, 0, 0))
        profile = DistanceProfile(settings.distance or 0.0)
        geometry = cls((nobody, nobody), (False, False), [], 1, profile)
        return geometry._posed(BODY, Event(0, {}, 0, False), settings)

    def after(self, event: Event, settings: Settings) -> tuple[LinkGeometry, bool]:
        """The ramps of the settings that the event names end, even if their targets stay."""
        if not event.changes:
            return self, False
        names = event.changes.keys() & BODY
        if bool(self.bodies) != (settings.body_angle_deg is not None):  # a body comes or goes
            names = set(BODY)
        geometry = self._posed(names, event, settings)
        profile = self._profile(event, settings)
        geometry = replace(geometry, profile=profile, walked=self._walked(event, settings, profile))
        return geometry, bool(names and (self.bodies or geometry.bodies))

    def _walked(self, event: Event, settings: Settings, profile: DistanceProfile) -> Walked:
        """A ramp of distance is the same motion as the walk, as far as the walk's speed goes."""
        way, share = profile.ahead(event.sample, math.inf), 0.0
        if way and way.slope and settings.dynamics == "walk" and settings.model.fades:
            share = min(settings.speed / abs(way.slope * settings.samp_rate), 1)
        if share == self.walked.share:
            return self.walked
        metres = profile.at(event.sample)
        return Walked(self.walked.at(metres) - share * metres, share)

    def warn(
        self, settings: Settings, responses: Responses, warnings: Warnings, cause: Event | None
    ) -> None:
        for topic, text in cautions(responses, bool(self.bodies), settings.distance).items():
            warnings.once((topic, settings.model.name), text)
        for name, error in settings.idle.items() if cause and "model" in cause.changes else ():
            warnings.once((name, settings.model.name), f"this has no effect now: {error}")

    def _profile(self, event: Event, settings: Settings) -> DistanceProfile:
        metres, profile = settings.distance or 0.0, self.profile
        is_named = "distance" in event.changes
        if event.sample == 0 and not event.ramp_samples:
            return DistanceProfile(metres) if is_named else profile
        if metres == profile.target and not (is_named and profile.ramps_at(event.sample)):
            return profile
        span = range(event.sample, event.sample + event.ramp_samples)
        return profile.moved(metres, span, shortest_wavelength(settings.fading), settings.samp_rate)

    def _posed(self, names: Collection[str], event: Event, settings: Settings) -> UserGeometry:
        """With these settings of the body on their way to their values."""

        def towards(track: Track | None, target: float) -> Track:
            if track is None:
                return Track.still(target)
            start, end = event.sample, event.sample + event.ramp_samples
            return track.redirected(start, end, [target]).since(start)

        (user, other_end), angle = self.ends, settings.body_angle_deg
        if "body_gap" in names:
            user = replace(user, gaps=towards(user.gaps, settings.body_gap))
        if "body_angle_deg" in names:
            headings = None if angle is None else towards(user.headings, -math.radians(angle))
            user = replace(user, headings=headings)
        seen_at = math.radians(settings.first_path_angle_deg or 0)
        other_end = replace(other_end, headings=Track.still(math.pi - seen_at))
        return replace(self, ends=(user, other_end), bodies=[] if angle is None else [user])

    def _positions(self, times: Array, distances: Array) -> Array:
        positions = np.zeros((times.size, 2, 3))
        positions[:, 1, 0] = np.where(distances > 0, distances, USUAL_DISTANCE)
        return positions


def place_of(settings: Settings) -> Place:
    """Of a single link that has these settings, and stands still."""
    return UserGeometry.of(settings).place_at(0)
