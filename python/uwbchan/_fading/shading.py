"""Our extension: what the bodies of a scene do to responses. They shade rays, and add echoes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.phasor import phasor
from .._base.rays import DEFAULT_CARRIER, SPEED_OF_LIGHT, Array, RayBatch
from .._engines.shade import Cylinder, reflect, shade, smooth_step
from .body import GREATEST_GAIN, LONGEST_ECHO, RADIUS, person
from .scene import Direction, RayPaths, Scene

_FADE_OUT = 20e-9  # seconds before `LONGEST_ECHO`


class RayGroup(NamedTuple):
    """Rays of one kind, and their direction at the sender (0) or the receiver (1), if known."""

    rays: RayBatch
    direction: Callable[[int], Direction] | None


class _Reflections(NamedTuple):
    """Each body's echo of a direct ray of gain 1, as (instants, bodies)."""

    gains: Array
    delays: Array
    mirrors: Array  # where it touches the body, as (instants, 3, bodies)


def ray_groups_in(
    scene: Scene | None, rays: RayBatch, paths: RayPaths | None, center_freq: float
) -> list[RayGroup]:
    """The model's rays as the bodies leave them, and then any echoes off the bodies.

    A person's echo has another delay at each instant, so that bundle has a response for each.
    """
    if paths is None:
        return [RayGroup(rays, None)]
    if scene is None:
        return [RayGroup(rays, lambda side: Direction(paths.angles[side]))]
    direction = partial(scene.direction, paths=paths)
    if not scene.axes.size:
        return [RayGroup(rays, direction)]
    body = person(center_freq or DEFAULT_CARRIER)
    shades = shade(scene.ends, scene.bounces(paths), scene.axes, body, False)
    # A low-pass response has no phases.
    shaded = replace(rays, gains=rays.gains * (shades if center_freq else abs(shades)))
    direct = np.flatnonzero(paths.longer == 0)
    if direct.size and (found := _reflections(scene, body, shades[:, direct[:1]], center_freq)):
        return [RayGroup(shaded, direction), _echoes(scene, rays, paths, direct, found)]
    return [RayGroup(shaded, direction)]


def _reflections(
    scene: Scene, body: Cylinder, direct_gain: Array, center_freq: float
) -> _Reflections | None:
    """None if every body is so near the direct ray that its reflection stays a part of it."""
    gains, normals = reflect(scene.ends, scene.axes, body)
    if not gains.any():
        return None

    # Unfolded at the mirror, the way is a straight line from one end's height to the other's.
    touched = scene.axes[..., 0] + 1j * scene.axes[..., 1] + RADIUS * normals.astype(complex)
    (x, y, z), (far_x, far_y, far_z) = scene.ends.transpose(1, 2, 0)[..., None]
    there, onward = np.abs(touched - (x + 1j * y)), np.abs(touched - (far_x + 1j * far_y))
    height = z + (far_z - z) * there / np.maximum(there + onward, 1e-12)
    mirrors = np.stack([touched.real, touched.imag, height], axis=1)
    delays = np.maximum(np.hypot(there + onward, far_z - z) - scene.distance, 0) / SPEED_OF_LIGHT

    gains = gains * smooth_step((LONGEST_ECHO - delays) / _FADE_OUT)
    if scene.axes.shape[1] > 1:
        gains *= shade(scene.ends, mirrors, scene.axes, body, True)
    # |direct| + Σ |echoes| ≤ GREATEST_GAIN, so no frequency gains more than that.
    spare = np.maximum(GREATEST_GAIN - np.abs(direct_gain), 0)
    gains *= np.minimum(spare / np.maximum(np.abs(gains).sum(axis=1, keepdims=True), 1e-30), 1)
    # The series holds the carrier's phase over the detour, which the delay now gives.
    gains = gains * phasor(center_freq * delays) if center_freq else np.abs(gains)
    return _Reflections(gains, delays, mirrors)


def _echoes(
    scene: Scene, rays: RayBatch, paths: RayPaths, direct: Array, reflections: _Reflections
) -> RayGroup:
    """A ray for each instant, each of the `direct` rays and each body, unless its gain is 0."""
    gains = np.atleast_2d(rays.gains)[:, direct, None] * reflections.gains[:, None]
    instants, sources, bodies = np.nonzero(gains)
    gains, rows = gains[instants, sources, bodies], len(gains) * rays.counts.size
    sources, moments = direct[sources], instants % len(reflections.gains)
    delays = rays.delays[sources] + reflections.delays[moments, bodies]
    responses = instants * rays.counts.size + np.searchsorted(rays.starts, sources, "right") - 1
    order = np.lexsort((delays, responses))
    sources, moments, bodies = sources[order], moments[order], bodies[order]

    def direction(side: int) -> Direction:
        azimuth, elevation = (
            angles[moments, bodies] for angles in scene.towards(side, reflections.mirrors)
        )
        if scene.headings[side] is not None:
            return Direction(azimuth, elevation)
        # The end is turned so that the direct ray has the angle that chance gave it.
        straight = scene.towards(side, scene.ends[:, 1 - side, :, None]).azimuth[moments, 0]
        return Direction(azimuth - straight + paths.angles[side][sources])

    counts = np.bincount(responses, minlength=rows)
    return RayGroup(
        RayBatch(delays[order], gains[order], rays.clusters[sources], counts), direction
    )


def direct_shade(scene: Scene, center_freq: float) -> float:
    """The amplitude that the bodies leave of the direct ray, at a scene's first instant."""
    if not scene.axes.size:
        return 1.0
    body = person(center_freq or DEFAULT_CARRIER)
    return float(abs(shade(scene.ends, scene.ends[:, 1, :, None], scene.axes, body, False)[0, 0]))
