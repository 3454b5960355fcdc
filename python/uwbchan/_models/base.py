"""What every model is: parameters, and a way to draw rays from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._base.kinds import Kind, Number
from .._base.random import Words, root_key, words
from .._base.rays import DEFAULT_CARRIER, Array, RayBatch, ranks

NS = 1e-9
AMPLITUDE_NEPERS_PER_DB = math.log(10) / 20
MAX_MEAN_RAYS = 100_000
MAX_DELAY = 100e-6
_SURVEYED_RESPONSES, _SURVEYED_RAYS = 4000, 1_000_000  # at most, to measure a model's echoes

RATE = Number(1e-4, 100, "per ns")
SPREAD = Number(0, 30, "dB")
TIME = Number(0.01, 10_000, "ns")


def parameter(kind: Kind, meaning: str) -> Any:
    """Declare a field that data files and users' model files set."""
    return field(metadata={"kind": kind, "meaning": meaning})


@dataclass(frozen=True)
class DrawRequest:
    """The responses that are wanted of a model, with the settings that bear on rays."""

    keys: Words
    indices: Array
    cluster_fading: str
    replay: str
    center_freq: float
    cluster_keys: Words | None = None  # of the clusters' arrival times, where those are held


@dataclass(frozen=True)
class PathLoss:
    """Loss in dB = `at_1m_db` + 10 `exponent` log10(metres), with log-normal shadowing."""

    at_1m_db: float
    exponent: float
    shadowing_std_db: float


@dataclass(frozen=True)
class Model:
    """A source of impulse responses. It knows nothing of sample rates or streams."""

    name: str
    title: str

    origin: ClassVar[str] = "the user's own"
    is_measured: ClassVar[bool] = False  # a replay, which can neither walk nor be rescaled
    is_traced: ClassVar[bool] = False  # its rays have their whole delay and loss, and their time
    has_cluster_options: ClassVar[bool] = False  # `cluster_fading` and `hold_clusters`
    is_memoryless: ClassVar[bool] = False  # its source has each response's shadowing independent
    has_own_walk: ClassVar[bool] = False  # which takes no `coherence_time`

    def __post_init__(self) -> None:
        if self.mean_rays > MAX_MEAN_RAYS:
            raise ValueError(
                f"these parameters make about {self.mean_rays:.3g} rays a response, and the limit "
                f"is {MAX_MEAN_RAYS}: lower the arrival rates or make the decays faster"
            )
        if self.max_delay > MAX_DELAY:
            raise ValueError(
                f"these parameters make responses {self.max_delay * 1e6:.4g} us long, and the "
                f"limit is {MAX_DELAY * 1e6:g} us: make the decays faster"
            )

    def __deepcopy__(self, memo: object) -> Model:
        return self  # it never changes, and a measurement may be large

    def draw(self, request: DrawRequest) -> RayBatch:
        """A response for each key, a function of that key alone, without shadowing."""
        raise NotImplementedError

    def process(self, pair: Any) -> Any:
        """The model's own `FadingProcess` for an `AntennaPair`. None leaves it to `dynamics`."""
        return None

    def on_carrier(self, center_freq: float | None) -> tuple[Model, float | None]:
        """The model for a channel that was given this carrier or none, and any that is its own."""
        return self, None

    @property
    def reciprocal(self) -> Model:
        """The model from the receiver to the sender."""
        return self

    @property
    def fades(self) -> bool:
        """Whether its responses differ."""
        return True

    @property
    def mean_gain(self) -> float:
        """The root of its responses' mean energy."""
        return 1.0

    @property
    def max_delay(self) -> float:
        """Seconds that the taps must span."""
        raise NotImplementedError

    @property
    def mean_rays(self) -> float:
        """Roughly how many rays a response has, to size batches."""
        raise NotImplementedError

    @property
    def bandwidth(self) -> float:
        """The widest band, in Hz, that the taps may have."""
        return math.inf

    @property
    def lead(self) -> float:
        """Seconds by which a ray may come before delay 0."""
        return 0.0

    @property
    def measured_bandwidth(self) -> float:
        """In Hz. A wider stream gets a warning."""
        return math.inf

    @property
    def needs_carrier(self) -> bool:
        """Whether the gains are complex baseband, of which there is no real low-pass form."""
        return False

    @property
    def band(self) -> tuple[float, float]:
        """The radio frequencies, in Hz, outside which the model is an extrapolation."""
        return (-math.inf, math.inf)

    @property
    def distances(self) -> tuple[float, float]:
        """The least and the greatest, in metres, at which the model was measured."""
        return (0, math.inf)

    @property
    def shadowing_spread_db(self) -> float:
        return 0.0

    @property
    def tilt(self) -> float:
        """κ: the amplitude at radio frequency f goes as f^-κ."""
        return 0.0

    @property
    def path_loss(self) -> PathLoss | None:
        """The model's own law, if it has one."""
        return None

    @property
    def has_user(self) -> bool:
        """Whether its statistics hold the effect of a user already."""
        return False

    @property
    def room_volume(self) -> float | None:
        """In m³, if it is of two radios that saw each other in a room of a known size."""
        return None

    @property
    def has_direct_ray(self) -> bool:
        """Whether its first ray runs straight from one end to the other."""
        return True

    @property
    def can_have_a_room(self) -> bool:
        """Whether `room_volume` would make a direct ray steady that otherwise fades."""
        return self.fades and not self.is_measured and self.has_direct_ray

    @cached_property
    def echo_delay(self) -> float:
        """T: the mean delay by power of a response's rays after the direct one, or 0 for none."""
        indices = np.arange(max(1, min(_SURVEYED_RESPONSES, int(_SURVEYED_RAYS / self.mean_rays))))
        keys = words(root_key(0, "echoes"), indices)
        rays = self.draw(DrawRequest(keys, indices, "peak", "loop", DEFAULT_CARRIER))
        powers = rays.powers() * (rays.delays > 0)
        energies, moments = rays.total(powers), rays.total(powers * rays.delays)
        has_echoes = energies > 0
        if not has_echoes.any():
            return 0.0
        return float(np.mean(moments[has_echoes] / energies[has_echoes]))

    @property
    def at_a_distance(self) -> Model:
        """The model with its first path at delay 0, if that lies only near there."""
        return self

    def paths(self, rays: RayBatch) -> tuple[Array, Array]:
        """The number and the delay of the path that each ray is part of. The first is number 0."""
        return ranks(rays.counts), rays.delays

    @property
    def greatest_speed(self) -> float:
        """In m/s, at which the length of a ray changes of itself."""
        return 0.0

    def parameters(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.metadata}

    def fingerprint(self) -> Any:
        """Plain data that change whenever the model does."""
        return self.parameters()

    @classmethod
    def kinds(cls) -> dict[str, Kind]:
        return {item.name: item.metadata["kind"] for item in fields(cls) if item.metadata}
