"""The exact series for a line source beside a cylinder of muscle, term by term in SciPy."""

import numpy as np
from reference import LIGHT
from scipy.special import h2vp, hankel2, jv, jve, jvp

RADIUS = 0.15


def exact_gain(one, other, axis, carrier):
    """Of the leg between two places, which are complex numbers, over that in free space."""
    k, m = 2 * np.pi * carrier / LIGHT, np.sqrt(47.6 - 16.1j)
    ends = [own - axis for own in (one, other)]
    a, b = (own if abs(own) > 0.16 else 0.16 * np.exp(1j * np.angle(own)) for own in ends)
    ka = k * RADIUS
    n = np.arange(int(ka + 4 * ka ** (1 / 3) + 10) + 1)
    q = m * (jve(n - 1, m * ka) - jve(n + 1, m * ka)) / 2 / jve(n, m * ka)
    c = -(jvp(n, ka) - q * jv(n, ka)) / (h2vp(n, ka) - q * hankel2(n, ka))
    terms = c * hankel2(n, k * abs(a)) * hankel2(n, k * abs(b)) * np.cos(n * np.angle(a / b))
    return 1 + (2 * terms.sum() - terms[0]) / hankel2(0, k * abs(a - b))


def bounce_of(rays, n, one, other, heading_deg=0):
    """Where ray n meets a wall, from its delay and its direction at the end `one`."""
    way, length = (
        np.exp(1j * np.radians(rays.departure_deg[n] + heading_deg)),
        rays.delays[n] * LIGHT,
    )
    link = other - one
    return one + way * (length**2 - abs(link) ** 2) / (2 * (length - (link / way).real))
