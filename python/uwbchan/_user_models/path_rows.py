"""Checks a ray tracer's rows of paths, and packs them end to end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.kinds import counted, show
from .._base.rays import Array
from .._files.documents import about
from .._models.base import MAX_DELAY, MAX_MEAN_RAYS

MAX_TIMES = 1_000_000
MAX_VALUES = 50_000_000  # paths of all times and antennas
_LATEST = 1e7  # seconds
_MOST_DOPPLER = 1e5  # Hz


class PathRows(NamedTuple):
    """`counts` paths for each of the rising `times`, end to end.

    The other arrays are (receiving antennas, sending antennas, paths). The gains hold the carrier's
    phase, and are 0 where a pair of antennas lacks the path.
    """

    times: Array
    counts: Array
    delays: Array
    gains: Array
    dopplers: Array | None

    @classmethod
    def of(cls, times: Any, delays: Any, gains: Any, dopplers: Any) -> PathRows:
        times = _checked_times(times)
        given = {"delays": delays, "gains": gains}
        given |= {} if dopplers is None else {"dopplers": dopplers}
        for name, rows in given.items():
            if (
                not isinstance(rows, (Sequence, np.ndarray))
                or np.isscalar(rows)
                or len(rows) != times.size
            ):
                raise ValueError(
                    f"{name} is {show(rows)}: give {counted(times.size, 'row')}, one for each time"
                )
        packed, total = [], 0
        for number, time in enumerate(times):
            with about(f"at {time:g} s"):
                packed.append(_checked_row({name: rows[number] for name, rows in given.items()}))
            if (total := total + packed[-1][0].size) > MAX_VALUES:
                raise ValueError(f"there are over {MAX_VALUES:.0e} paths: keep the strongest")
        shapes = {row[0].shape[:2] for row in packed if row[0].size}
        if len(shapes) != 1:
            raise ValueError(
                f"the rows have {sorted(shapes)} antennas: give the same for all times"
                if shapes
                else "no time has a path: give some a delay from 0 up, and a gain that is not 0"
            )
        filled = [row for row in packed if row[0].size]
        arrays = [np.concatenate(rows, axis=-1) for rows in zip(*filled, strict=True)]
        counts = np.array([row[0].shape[-1] for row in packed])
        return cls(times, counts, arrays[0], arrays[1], arrays[2] if len(arrays) > 2 else None)

    @classmethod
    def of_packed(cls, times: Any, counts: Array, *arrays: Array | None) -> PathRows:
        """Checks what is packed already, with its paths along the last axis."""
        if counts.dtype.kind not in "iu" or any(
            each is not None and each.shape[-1:] != (counts.sum(),) for each in arrays
        ):
            raise ValueError("its counts do not add up to its paths: write it again")
        ends = np.cumsum(counts)[:-1]
        return cls.of(
            times, *(None if each is None else np.split(each, ends, -1) for each in arrays)
        )


def _checked_times(given: Any) -> Array:
    times = _numbers("times", given, float)
    if times.ndim != 1 or not 0 < times.size <= MAX_TIMES:
        raise ValueError(f"times has the shape {times.shape}: give a list of 1 to {MAX_TIMES}")
    for time in times[~((times >= 0) & (times <= _LATEST))][:1]:
        raise ValueError(
            f"times has {time:.15g}: give seconds of the stream, from 0 to {_LATEST:g}"
        )
    for row in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise ValueError(
            f"the times are out of order, from {times[row]:.15g} s to {times[row + 1]:.15g} s: "
            "give rising times"
        )
    return times


def _numbers(name: str, given: Any, kind: type) -> Array:
    try:
        if kind is complex or not np.iscomplexobj(given):
            return np.array(given, kind)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} has {show(given)}: give {'real ' * (kind is float)}numbers")


def _by_antennas(name: str, given: Any) -> Array:
    """Sionna RT's axes are (receivers, their antennas, senders, their antennas, paths, times)."""
    values = _numbers(name, given, complex if name == "gains" else float)
    shape = values.shape
    if values.ndim == 6 and shape[5] == 1:
        values = values[..., 0]
    if values.ndim == 5 and shape[0] == shape[2] == 1:
        return values[0, :, 0]
    if values.ndim == 3:
        return values
    if values.ndim < 3 and values.squeeze().ndim < 2:
        return values.reshape(1, 1, -1)
    raise ValueError(
        f"its {name} have the shape {shape}: give one sender, one receiver and one time, as "
        "(paths,), as (receiving antennas, sending antennas, paths), or as Sionna RT does"
    )


def _checked_row(row: dict[str, Any]) -> list[Array]:
    """The delays, the gains and any Doppler shifts, without the paths that are absent."""
    arrays = {name: _by_antennas(name, values) for name, values in row.items()}
    shape = arrays["gains"].shape
    for name, values in arrays.items():
        if values.shape not in (shape, (1, 1, shape[2])):
            raise ValueError(
                f"its {name} have the shape {np.shape(row[name])} and its gains "
                f"{np.shape(row['gains'])}: give one of each for every path"
            )
    delays, gains, *dopplers = np.broadcast_arrays(*arrays.values())
    present = (delays >= 0) & (gains != 0)
    kept = [
        np.where(present, each, 0)[..., present.any(axis=(0, 1))]
        for each in (delays, gains, *dopplers)
    ]
    if (count := kept[0].shape[2]) > MAX_MEAN_RAYS:
        raise ValueError(
            f"it has {count} paths, and the limit is {MAX_MEAN_RAYS}: keep the strongest"
        )
    limits = {
        "delays": (MAX_DELAY, "seconds"),
        "gains": (1e9, "amplitudes"),
        "dopplers": (_MOST_DOPPLER, "Hz"),
    }
    for (name, (most, unit)), values in zip(limits.items(), kept, strict=False):
        for value in values[~(np.abs(values) <= most)][:1]:
            raise ValueError(f"its {name} have {value:g}: give {unit}, up to {most:g}")
    return kept
