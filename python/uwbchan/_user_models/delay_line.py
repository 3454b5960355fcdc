"""A tapped delay line. A tap of mean power P and Rice factor K has the gain

    √(P K / (K + 1)) + √(P / (K + 1)) × w

where w is complex Gaussian with a power of 1. On a walk, w has Clarke's spectrum.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._base import random
from .._base.kinds import Kind, Maybe, Number, counted, show
from .._base.phasor import phasor
from .._base.rays import Array, RayBatch
from .._fading.antenna_pair import AntennaPair
from .._models.base import MAX_DELAY, NS, DrawRequest, Model, parameter
from .clarke import ClarkeField, ClarkeWalk

MAX_TAPS = 10_000


@dataclass(frozen=True)
class ListOf(Kind):
    """Values of another kind, as a tuple. One alone is a list of one."""

    kind: Kind

    def check(self, name: str, value: Any) -> tuple[Any, ...]:
        values = value.tolist() if hasattr(value, "tolist") else value
        values = values if isinstance(values, (list, tuple, range)) else [values]
        if not 0 < len(values) <= MAX_TAPS:
            raise ValueError(f"{name} is {show(value)}: give a list of 1 to {MAX_TAPS} values")
        return tuple(self.kind.read(name, each) for each in values)


_K_FACTORS = ListOf(Maybe(Number(-np.inf, np.inf, "dB")))


def _code(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_code, value))}]"
    return f"float('{value}')" if value in (np.inf, -np.inf) else repr(value)


@dataclass(frozen=True, repr=False)
class DelayLine(Model):
    """A table of taps that fade. Give it wherever a model goes.

    Args:
        delays_ns: Each tap's delay, which is kept as it is.
        powers_db: Each tap's mean power. They are scaled to a total of 1.
        k_factor_db: The first tap's Rice factor, or a list with one for each tap. A tap without
            one, or with None, is Rayleigh.
    """

    name: str = field(default="DelayLine", kw_only=True)
    title: str = field(default="A tapped delay line", kw_only=True)
    delays_ns: Sequence[float] = parameter(ListOf(Number(0, MAX_DELAY / NS, "ns")), "of the taps")
    powers_db: Sequence[float] = parameter(ListOf(Number(-300, 300, "dB")), "of the taps")
    k_factor_db: float | Sequence[float | None] | None = field(
        default=None, metadata={"kind": _K_FACTORS, "meaning": "of the first tap, or of each"}
    )

    has_own_walk = True

    def __repr__(self) -> str:
        """The call that makes it. GRC writes this into a flowgraph, for a chooser's options."""
        given = {**self.parameters(), "name": self.name, "title": self.title}
        usual = {"k_factor_db": (None,), "name": DelayLine.name, "title": DelayLine.title}
        parts = (f"{k}={_code(v)}" for k, v in given.items() if v != usual.get(k))
        return f"uwbchan.DelayLine({', '.join(parts)})"

    def __post_init__(self) -> None:
        values = vars(self)  # the one place that writes to the frozen instance
        values.update({name: kind.check(name, values[name]) for name, kind in self.kinds().items()})
        taps = len(self.delays_ns)
        for name, allowed in (("powers_db", [taps]), ("k_factor_db", [taps, 1])):
            if len(values[name]) not in allowed:
                raise ValueError(
                    f"{name} has {counted(len(values[name]), 'value')} and delays_ns has {taps}: "
                    "give one for each tap"
                )
        if 0 < max(self.delays_ns) < 1e-3:
            raise ValueError(f"delays_ns ends at {max(self.delays_ns):g}: give nanoseconds")

    @cached_property
    def _taps(self) -> tuple[Array, Array, Array]:
        """The delays in rising order, and the amplitudes of the steady and the fading parts."""
        powers, k_db = 10 ** (np.array(self.powers_db) / 10), np.full(len(self.delays_ns), -300.0)
        for tap, value in enumerate(_K_FACTORS.check("k_factor_db", self.k_factor_db)):
            k_db[tap] = -300 if value is None else np.clip(value, -300, 300)
        k, order = 10 ** (k_db / 10), np.argsort(self.delays_ns, kind="stable")
        fading = powers / powers.sum() / (k + 1)
        return (
            NS * np.array(self.delays_ns)[order],
            np.sqrt(k * fading)[order],
            np.sqrt(fading)[order],
        )

    @property
    def max_delay(self) -> float:
        return NS * max(self.delays_ns)

    @property
    def mean_rays(self) -> float:
        return len(self.delays_ns)

    @property
    def has_direct_ray(self) -> bool:
        return False  # its K factor says how steady the first tap is, and no room does

    def draw(self, request: DrawRequest) -> RayBatch:
        (delays, steady, fading), count = self._taps, request.keys.size
        word = random.words(request.keys[:, None], np.arange(delays.size))
        gains = steady + fading * np.sqrt(random.exponential(word)) * phasor(random.turns(word))
        clusters, counts = np.zeros(gains.size, int), np.full(count, delays.size)
        return RayBatch(np.tile(delays, count), gains.ravel(), clusters, counts)

    def process(self, pair: AntennaPair) -> ClarkeWalk | ClarkeField | None:
        walk = ClarkeField if pair.fading.follows_places else ClarkeWalk
        return walk(pair, *self._taps) if pair.fading.dynamics == "walk" else None
