"""The channel as a Python object: samples in, samples out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _memory
from ._kinds import Whole
from ._rays import Array, Rays
from ._settings import Settings, check_names, specs
from ._stream import Stream

_INDEX = Whole(0, 2**62)


class Steerable:
    """What the classes and the blocks share: a stream that can be looked at and steered."""

    _scopes: ClassVar[tuple[str, ...]]
    _stream: Stream

    def _open(self, given: Mapping[str, Any], **fixed: Any) -> None:
        check_names(given, specs(*self._scopes))
        self._stream = Stream(Settings(**given, **fixed))

    @property
    def delay(self) -> int:
        """Whole samples from an input sample to a ray of delay 0."""
        return self._stream.segments.responses.sampler.delay

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the present settings, with the seed that was drawn and the engine in use."""
        stream = self._stream
        values = {name: getattr(stream.settings, name) for name in specs(*self._scopes)}
        return {**values, "model": stream.settings.model.name, "engine": stream.engine_name}

    @property
    def clipped(self) -> int:
        """How many output samples `limit` has clipped."""
        return self._stream.clipped

    def configure(self, **changes: Any) -> None:
        """Change settings together, from the next sample on. A ValueError changes nothing."""
        check_names(changes, specs(*self._scopes, live=True))
        self._stream.configure(changes)

    def redraw(self) -> None:
        """Go on to a new, independent response at the next sample."""
        self._stream.redraw()

    def rays(self, k: int, rx: int = 0, tx: int = 0) -> Rays:
        """Response `k` in continuous time; for arrays, from input `tx` to output `rx`."""
        with self._stream.lock:
            settings, responses = self._stream.settings, self._stream.segments.responses
        return responses.rays(
            _INDEX.check("k", k),
            settings.distance or 0.0,
            Whole(0, settings.num_rx - 1).check("rx", rx),
            Whole(0, settings.num_tx - 1).check("tx", tx),
        )

    def taps(self, k: int) -> Array:
        """Response `k` as FIR taps, before `gain_db`; with several antennas, (rx, tx, taps)."""
        with self._stream.lock:
            settings, responses = self._stream.settings, self._stream.segments.responses
        taps: Array = responses.whole_taps(_INDEX.check("k", k), 1, settings.distance or 0.0)[0]
        return taps if "mimo" in self._scopes else taps[0, 0]


class _ArrayChannel(Steerable):
    _shapes: tuple[tuple[int, ...], tuple[int, ...]]

    def process(self, x: ArrayLike) -> Array:
        """Pass samples through: as many come out as went in, and the state carries over.

        The result is complex64, or float32 for a real channel.
        """
        real = self._stream.settings.real
        samples = np.asarray(x)
        if samples.dtype.kind not in ("biuf" if real else "biufc"):
            wanted = "real numbers, or make the channel with real=False" if real else "numbers"
            raise ValueError(f"the samples are of type {samples.dtype}: give {wanted}")
        ins, outs = self._shapes
        if samples.ndim == 0 or samples.shape[:-1] != ins:
            wanted = f"the shape ({ins[0]}, samples)" if ins else "a one-dimensional array"
            raise ValueError(f"the samples have the shape {samples.shape}: give {wanted}")
        samples = np.ascontiguousarray(samples, np.float32 if real else np.complex64)
        count = samples.shape[-1]
        result = _memory.empty((*outs, count), samples.dtype)
        if ins:
            self._stream.run(list(samples), list(result), 0, count)
        else:
            self._stream.run([samples], [result], 0, count)
        return result

    def flush(self) -> Array:
        """The echo that is still in the filter: the output for one zero fewer than it has taps."""
        with self._stream.lock:
            segments = self._stream.segments
            stretch = segments.route.stretch(self._stream.position)
            farthest = max(segments.route.target, *((stretch.first,) if stretch else (0.0,)))
            length = segments.responses.skip(farthest) + segments.responses.sampler.length
            return self.process(np.zeros((*self._shapes[0], length - 1), np.float32))

    def reset(self) -> None:
        """Back to sample 0, with an empty filter."""
        self._stream.reset()


class Channel(_ArrayChannel):
    """One link: y[n] = Σ taps(k)[m] x[n - m], with k = ⌊n update_rate / samp_rate⌋, plus noise.

    Args:
        model: A name such as "lab-us", a file, or an object that draws rays.
        samp_rate: Samples per second.
        **settings: Any of those in docs/settings.md, such as `seed` and `noise_voltage`.
    """

    _scopes = ("class",)

    def __init__(self, model: Any, samp_rate: float, **settings: Any) -> None:
        self._open(settings, model=model, samp_rate=samp_rate)
        self._shapes = ((), ())


class MimoChannel(_ArrayChannel):
    """`num_tx` inputs to `num_rx` outputs. Samples have the shape (antennas, samples).

    It takes the settings of `Channel`, with `spacing` and `first_path_angle_deg`.
    """

    _scopes = ("class", "mimo")

    def __init__(
        self, model: Any, samp_rate: float, num_tx: int = 2, num_rx: int = 4, **settings: Any
    ) -> None:
        self._open(settings, model=model, samp_rate=samp_rate, num_tx=num_tx, num_rx=num_rx)
        self._shapes = ((self._stream.settings.num_tx,), (self._stream.settings.num_rx,))
