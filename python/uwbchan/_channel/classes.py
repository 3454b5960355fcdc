"""The channel as a Python object: samples in, samples out."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.kinds import Whole
from .._base.rays import Array, Rays
from .._engines import memory
from .._settings.resolve import ModelLike
from .._settings.signatures import takes_settings
from .base import ChannelBase

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

    from .._settings import keywords

LAST_SAMPLE = 2**62
_MOST_OF_THE_ECHO = 0.99  # of its energy


class _ArrayChannel(ChannelBase):
    """A single link that takes and gives NumPy arrays."""

    _shapes: tuple[tuple[int, ...], tuple[int, ...]]

    def __copy__(self) -> Self:
        """A copy that shared the filter's state would be of no use."""
        return copy.deepcopy(self)

    def process(self, x: ArrayLike) -> Array:
        """Pass samples through: as many come out as went in, and the state carries over.

        The result is complex64, or float32 for a real channel. A ValueError changes nothing.
        """
        real = self._settings.real
        samples = np.asarray(x)
        if samples.dtype.kind not in ("biuf" if real else "biufc"):
            wanted = "real numbers, or make the channel with real=False" if real else "numbers"
            raise ValueError(f"the samples are of type {samples.dtype}: give {wanted}")
        ins, outs = self._shapes
        if samples.ndim == 0 or samples.shape[:-1] != ins:
            wanted = f"the shape ({ins[0]}, samples)" if ins else "a one-dimensional array"
            raise ValueError(f"the samples have the shape {samples.shape}: give {wanted}")
        samples = np.ascontiguousarray(samples, np.float32 if real else np.complex64)
        result = memory.empty(outs + samples.shape[-1:], samples.dtype)
        inputs, outputs = (list(samples), list(result)) if ins else ([samples], [result])
        self._watch_power(inputs)
        _, made = self._stream.run(inputs, outputs)
        return result if made == result.shape[-1] else result[..., :made]

    def flush(self) -> Array:
        """The echo that is still in the filter: the output for one zero fewer than it has taps."""
        with self._stream.lock:
            return self.process(np.zeros((*self._shapes[0], self._stream.echo), np.float32))

    def skip(self, n: int) -> None:
        """Pass `n` zeros and drop the output, at a cost that `n` does not raise."""
        with self._stream.lock:
            self._stream.skip(Whole(0, LAST_SAMPLE - self.position).check("n", n))

    def reset(self) -> None:
        """Back to sample 0, with an empty filter."""
        self._rewind()


class Channel(_ArrayChannel):
    """One link: y[n] = Σ taps(k)[m] x[n - m], with k = ⌊n update_rate / samp_rate⌋, plus noise.

    Args:
        model: A name such as "lab-us", a file, or an object that draws rays.
        samp_rate: Samples per second.
        **settings: docs/settings.md gives the meaning of each.
    """

    _scopes = ("class",)

    @takes_settings(*_scopes)
    def __init__(
        self, model: ModelLike, samp_rate: float, **settings: Unpack[keywords.Channel]
    ) -> None:
        self._open(settings, model=model, samp_rate=samp_rate)
        self._shapes = ((), ())

    @takes_settings(*_scopes, live=True)
    def configure(self, **changes: Unpack[keywords.ChannelChanges]) -> None:
        """Change settings together, from the next sample on. A ValueError changes nothing."""
        self._configure(changes)


class MimoChannel(_ArrayChannel):
    """`num_tx` inputs to `num_rx` outputs. Samples have the shape (antennas, samples).

    It takes the settings of `Channel`, with `spacing` and `first_path_angle_deg`.
    """

    _scopes = ("class", "mimo")

    @takes_settings(*_scopes)
    def __init__(
        self,
        model: ModelLike,
        samp_rate: float,
        num_tx: int = 2,
        num_rx: int = 4,
        **settings: Unpack[keywords.MimoChannel],
    ) -> None:
        self._open(settings, model=model, samp_rate=samp_rate, num_tx=num_tx, num_rx=num_rx)
        self._shapes = ((self._settings.num_tx,), (self._settings.num_rx,))

    @takes_settings(*_scopes, live=True)
    def configure(self, **changes: Unpack[keywords.MimoChannelChanges]) -> None:
        """Change settings together, from the next sample on. A ValueError changes nothing."""
        self._configure(changes)


class RecordingChannel(_ArrayChannel):
    """A recording's way through a channel, which can be aligned as a block's can.

    Its samples have the shape (antennas, samples), even if there is one at each end.
    """

    _scopes: tuple[str, ...] = ("class",)

    def __init__(self, align: bool, **settings: Any) -> None:
        if "num_tx" in settings:
            self._scopes = ("class", "mimo")
        self._open(settings, align=align)
        self._lags: tuple[object, tuple[int, int]] = (None, (0, 0))  # the last, with its cause
        self._shapes = ((self._settings.num_tx,), (self._settings.num_rx,))

    def configure(self, **changes: Any) -> None:
        self._configure(changes)

    def lags(self, sample: int) -> tuple[int, int]:
        """The samples from a future input sample to its first path, and to most of its echo."""
        response = self._stream.link.response(sample)
        responses, fading = response.responses, response.responses.fading
        if (cause := (fading, response.index, response.place.distance)) != self._lags[0]:
            spans = [
                _span(response.rays(*pair))
                for pair in np.ndindex(*self._shapes[1], *self._shapes[0])
            ]
            first, last = np.min(spans) * fading.samp_rate, np.max(spans) * fading.samp_rate
            delay = 0 if self._settings.align else responses.delay
            self._lags = cause, (delay + math.floor(first + 1e-6), delay + math.ceil(last - 1e-6))
        return self._lags[1]

    def pause(self, samples: int = 0) -> Array:
        """Let so many samples pass in silence. Gives the output that aligning had held back."""
        kind = np.float32 if self._settings.real else np.complex64
        result = np.empty((self._settings.num_rx, self._stream.held), kind)
        self._stream.run(None, list(result))
        if self._settings.align:
            self._stream.cut()
        self.skip(samples)
        return result


def _span(rays: Rays) -> tuple[float, float]:
    energies = np.cumsum(np.abs(rays.gains) ** 2)
    return rays.delays[0], rays.delays[np.searchsorted(energies, _MOST_OF_THE_ECHO * energies[-1])]
