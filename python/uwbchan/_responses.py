"""Response k of every link, as rays or taps: the timelines, the distance and the sampler."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ._propagation import path_gain
from ._rays import SPEED_OF_LIGHT, Array, RayBatch, Rays
from ._sampler import Sampler
from ._settings import Settings
from ._timelines import make_timeline

# The settings that responses do not depend on. The distance is given with each call.
_BYSTANDERS = frozenset(
    ("gain_db", "noise_voltage", "snr_db", "signal_power", "limit", "distance", "follow_rx_time")
)
_TAPS_A_BATCH = 12_000


class Responses:
    """Pure functions of the response's index, so any thread may call them."""

    def __init__(self, settings: Settings) -> None:
        model = settings.model
        self._settings = settings
        self.sampler = Sampler(
            settings.samp_rate,
            settings.center_freq,
            settings.real,
            model.bandwidth,
            model.max_delay,
            model.tilt,
            model.lead,
        )
        self._timelines = [
            [make_timeline(settings, rx, tx) for tx in range(settings.num_tx)]
            for rx in range(settings.num_rx)
        ]
        self.timeline = self._timelines[0][0]
        self.batch_size = max(
            1, min(self.timeline.batch_size, _TAPS_A_BATCH // self.sampler.length)
        )

    def suit(self, settings: Settings) -> bool:
        """Whether `settings` would give these same responses."""
        own = vars(self._settings)
        return all(
            name in _BYSTANDERS or value == own[name] for name, value in vars(settings).items()
        )

    def skip(self, distance: float) -> int:
        """The empty taps that come before a response at `distance`."""
        return int(distance / SPEED_OF_LIGHT * self._settings.samp_rate)

    def batches(
        self, first: int, count: int, distance: float, rx: int = 0, tx: int = 0
    ) -> Iterator[RayBatch]:
        for rays in self._timelines[rx][tx].batches(first, count):
            if distance:
                rays = replace(rays, delays=rays.delays + distance / SPEED_OF_LIGHT)
            if self._settings.path_loss:
                rays = replace(rays, gains=rays.gains * path_gain(self._settings, distance))
            yield rays

    def rays(self, index: int, distance: float, rx: int = 0, tx: int = 0) -> Rays:
        (batch,) = self.batches(index, 1, distance, rx, tx)
        (rays,) = batch
        if not self.timeline.smooth:
            return rays
        present = rays.gains != 0  # the others belong to clusters that have not faded in
        present[0] |= not present.any()
        return Rays(
            rays.delays[present], rays.gains[present], rays.clusters[present], rays.shadowing_db
        )

    def taps(self, first: int, count: int, distance: float) -> Array:
        """Shape (count, outputs, inputs, length), without the `skip` empty taps."""
        settings, skip = self._settings, self.skip(distance)
        shape = (count, settings.num_rx, settings.num_tx, self.sampler.length)
        taps = np.empty(shape, np.float32 if settings.real else np.complex64)
        for rx, tx in np.ndindex(shape[1:3]):
            done = 0
            while done < count:
                size = min(count - done, self.batch_size)
                for rays in self.batches(first + done, size, distance, rx, tx):
                    rows = self.sampler.taps(rays, skip)
                    taps[done : done + len(rows), rx, tx] = rows
                    done += len(rows)
        return taps

    def whole_taps(self, first: int, count: int, distance: float) -> Array:
        """As `taps`, with the empty ones."""
        return padded(self.taps(first, count, distance), self.skip(distance), 0)

    def extrapolation(self) -> str | None:
        """What to tell the user, if the stream's band reaches outside the model's."""
        model, carrier = self._settings.model, self._settings.center_freq
        if self._settings.samp_rate > 1.05 * model.measured_bandwidth:
            return (
                f"the stream ({self._settings.samp_rate / 1e6:g} MS/s) is wider than the "
                f"{model.measured_bandwidth / 1e6:.0f} MHz that {model.name} was measured over, "
                "so the rest of its band is filtered out"
            )
        low, high = carrier - self.sampler.bandwidth / 2, carrier + self.sampler.bandwidth / 2
        if (self._settings.real and not carrier) or model.band[0] <= low <= high <= model.band[1]:
            return None
        return (
            f"the band from {low / 1e9:g} to {high / 1e9:g} GHz reaches outside the "
            f"{model.band[0] / 1e9:g} to {model.band[1] / 1e9:g} GHz of {model.name}, so the "
            "channel is an extrapolation"
        )


def padded(taps: Array, before: int, after: int) -> Array:
    """`taps` with zeros added along their last axis."""
    result = np.zeros((*taps.shape[:-1], before + taps.shape[-1] + after), taps.dtype)
    result[..., before : before + taps.shape[-1]] = taps
    return result
