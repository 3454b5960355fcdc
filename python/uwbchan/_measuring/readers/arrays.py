"""Responses in NumPy's and MATLAB's files."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.kinds import unknown
from ..._base.rays import Array
from ..._files import export
from ..._files.documents import check_version
from ..measurement import (
    MAX_VALUES,
    Hints,
    Measurement,
    as_rows,
    check_count,
    from_rays,
    from_samples,
    grid_rate,
    in_seconds,
)
from .names import in_hertz, role_of

ENDINGS = (".npy", ".npz", ".mat")


def read(path: Path, hints: Hints) -> Measurement:
    arrays = _load(path)
    numbers = {name: value for name, value in arrays.items() if value.dtype.kind in "iufc"}
    if export.FORMAT in map(str, arrays.get("format", np.array([])).flat):
        return _read_own(numbers, hints)
    found: dict[str | None, tuple[str, str | None]] = {}
    for name, value in numbers.items():
        role, unit = role_of(name)
        if (value.size == 1) == (role in ("samp_rate", "center_freq")):
            found.setdefault(role, (name, unit))
    facts = {
        role: in_hertz(numbers[name].real.item(), unit)
        for role, (name, unit) in found.items()
        if role in ("samp_rate", "center_freq")
    }
    recorded = facts.pop("samp_rate", None)
    if "delay" in found:
        name, unit = found["delay"]
        times = in_seconds(numbers.pop(name).real.squeeze(), unit, name)
    values = _responses(numbers, found, hints)
    if "delay" in found:
        recorded = recorded or (grid_rate(times) if times.ndim == 1 else None)
        if recorded is None:
            return _read_rays(times, values.squeeze(), hints, facts)
        if values.ndim == 2 and values.shape.count(times.size) == 1 and not hints.layout:
            rows = values if values.shape[1] == times.size else values.T
            return from_samples(rows, hints.rate(recorded), **facts)
    return from_samples(as_rows(values, hints), hints.rate(recorded), **facts)


def _responses(numbers: dict[str, Array], found: dict[Any, Any], hints: Hints) -> Array:
    candidates = [name for name, value in numbers.items() if value.size > 1]
    if hints.variable is not None:
        if hints.variable not in candidates:
            raise unknown("variable", hints.variable, candidates)
        return numbers[hints.variable]
    if "real" in found and "imag" in found:
        return numbers[found["real"][0]] + 1j * numbers[found["imag"][0]]
    named = [name for name in candidates if role_of(name)[0] in ("gain", "response")]
    if not candidates:
        raise ValueError("it holds no array of numbers: save the responses as a plain array")
    if len(named or candidates) > 1:
        raise ValueError(f"it holds the arrays {', '.join(candidates)}: choose with --variable")
    return numbers[(named or candidates)[0]]


def _read_rays(delays: Array, gains: Array, hints: Hints, facts: dict[Any, Any]) -> Measurement:
    if delays.shape != gains.shape or delays.ndim > 2:
        raise ValueError(f"its delays have the shape {delays.shape} and its gains {gains.shape}")
    if hints.layout == "columns":
        delays, gains = delays.T, gains.T
    return from_rays(list(zip(*np.atleast_2d(delays, gains), strict=True)), hints, **facts)


def _read_own(numbers: dict[str, Array], hints: Hints) -> Measurement:
    try:
        check_version(numbers["version"].item(), export.VERSION)
        if "taps" in numbers:
            return from_samples(
                np.atleast_2d(numbers["taps"]),
                hints.rate(numbers["samp_rate"].item()),
                center_freq=numbers["center_freq"].item() or None,
                _true_level=True,
            )
        rays = zip(numbers["delays"], numbers["gains"], strict=True)
    except KeyError as error:
        raise ValueError(f"its array {error} is missing: write it again") from None
    return from_rays(list(rays), hints, _true_level=True)


def _load(path: Path) -> dict[str, Array]:
    """Every array that holds no Python objects. Sizes are checked before anything is unpacked."""
    sizes, arrays = [0], {}
    try:
        if path.suffix.lower() == ".mat":
            import scipy.io

            listed = [item for item in scipy.io.whosmat(path) if item[2] not in ("cell", "struct")]
            sizes += [math.prod(shape) for _, shape, _ in listed]
            if listed and max(sizes) <= MAX_VALUES:
                arrays = scipy.io.loadmat(path, variable_names=[name for name, *_ in listed])
        elif zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                for member in archive.namelist():
                    with archive.open(member) as file:
                        shape, dtype = _header(file)
                        sizes.append(math.prod(shape) * -(-dtype.itemsize // 16))
                        if not dtype.hasobject and sum(sizes) <= 3 * MAX_VALUES >= 3 * sizes[-1]:
                            file.seek(0)
                            arrays[member.removesuffix(".npy")] = np.lib.format.read_array(file)
        else:
            with path.open("rb") as stream:
                shape, dtype = _header(stream)
            sizes.append(math.prod(shape))
            if not dtype.hasobject and sizes[-1] <= MAX_VALUES:
                arrays = {"responses": np.load(path, allow_pickle=False)}
    except NotImplementedError:
        raise ValueError("it is a MATLAB 7.3 file: save it again with -v7") from None
    except Exception as error:  # damaged files raise all kinds
        raise ValueError(f"it is damaged or of another kind ({error}): save it again") from None
    check_count(max(*sizes, sum(sizes) // 3))
    return {name: value for name, value in arrays.items() if isinstance(value, np.ndarray)}


def _header(file: Any) -> tuple[tuple[int, ...], np.dtype]:
    formats: Any = np.lib.format
    old = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
        file
    )
    return shape, dtype
