"""Responses among the named arrays of a NumPy, MATLAB or HDF5 file."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np

from ..._base.kinds import unknown
from ..._base.rays import Array
from ..._files import export
from ..._files.documents import check_version
from ..measurement import Measurement
from .checks import (
    AS_AN_ARRAY,
    Rate,
    Source,
    from_rays,
    from_samples,
    in_seconds,
    rate_of_axis,
    refuse_traced_paths,
    without_filling,
)
from .columns import gains_of
from .containers import LINK, load
from .layout import as_rows, refuse_if_no_responses
from .names import in_hertz, is_in_db, role_of
from .spectra import frequencies_in_hertz, from_sweeps

Found = dict[str | None, tuple[str, str | None]]  # by role: the array's name, and its unit


def recognises(source: Source) -> bool:
    return source.ending in (".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf", ".he5")


def read(source: Source) -> Measurement:
    return interpret(load(source.path), source)


def interpret(arrays: dict[str, Array], source: Source) -> Measurement:
    numbers = {name: value for name, value in arrays.items() if value.dtype.kind in "iufc"}
    links = [name for name, value in arrays.items() if value is LINK]
    asked = _dotted(source.variable or "")
    has_no_other = all(array.size < 2 for array in numbers.values())
    if links and (asked in links or (not asked and has_no_other)):
        raise ValueError(
            f"its {links[0]} is a link, which is not followed: read the file and the array that it "
            "points to"
        )
    if export.FORMAT in map(str, arrays.get("format", np.array([])).flat):
        return _read_own(numbers, source)
    found: Found = {}
    for name, value in numbers.items():
        role, unit = _role(name)
        if (value.size == 1) == (role in ("samp_rate", "center_freq", "interval")):
            found.setdefault(role, (name, unit))
    facts: dict[str, Any] = {
        role: in_hertz(numbers[name].real.item(), unit)
        for role, (name, unit) in found.items()
        if role in ("samp_rate", "center_freq")
    }
    recorded = Rate(facts.pop("samp_rate"), found["samp_rate"][0]) if "samp_rate" in found else None
    axes: dict[str, Array] = {
        role: _axis(numbers.pop(found[role][0])) for role in ("delay", "frequency") if role in found
    }
    values, how = _responses(numbers, source)
    values = values.squeeze()
    if "interval" in found and not recorded:  # an oscilloscope has one for each channel
        steps = [name for name in numbers if _role(name)[0] == "interval"]
        name = next(
            (step for step in steps if f" {step.rpartition('.')[0]}." in how.partition("(")[0]),
            steps[0],
        )
        step = in_seconds(numbers[name].real.ravel(), _role(name)[1] or "s", name)[0]
        recorded = Rate(float(f"{1 / step:.10g}") if step else 0, name)

    def along(role: str) -> Array | None:
        fits = role in axes and axes[role].ndim == 1 and values.shape.count(axes[role].size) == 1
        if not fits:
            return None
        size = axes[role].size
        return np.moveaxis(values, values.shape.index(size), -1).reshape(-1, size)

    rows, sweeps = along("delay"), along("frequency")
    if sweeps is not None and not re.search("cir|taps|impulse", how.lower().partition(" (")[0]):
        if rows is not None or not np.iscomplexobj(sweeps):
            raise ValueError(
                f"{how} may be a spectrum over {found['frequency'][0]}: name it cir if it is a "
                "response, or save it complex and without delays if it is a sweep"
            )
        name, unit = found["frequency"]
        hertz = frequencies_in_hertz(axes["frequency"], unit, name)
        return from_sweeps(hertz, sweeps, source, f"{how}, over {name}")
    if "delay" in axes:
        name, unit = found["delay"]
        refuse_traced_paths(name, numbers)
        times = in_seconds(without_filling(axes["delay"], values), unit, name)
        recorded = recorded or (rate_of_axis(times, name) if times.ndim == 1 else None)
        if recorded is None:
            return _read_rays(times, values, source, f"{how}, at {name}", facts)
        if rows is not None and not source.layout:
            return from_samples(rows, source.rate(recorded), f"{how}, along {name}", **facts)
    rows, layout = as_rows(values, source.layout)
    measurement = from_samples(rows, source.rate(recorded), f"{how}, {layout}", **facts)
    refuse_if_no_responses(measurement.responses, layout, source)
    return measurement


def _role(name: str) -> tuple[str | None, str | None]:
    return role_of(name.rpartition(".")[2])


def _axis(values: Array) -> Array:
    """Without the repeats that each element of a struct array has."""
    values = values.real.squeeze()
    return values[0] if values.ndim == 2 and np.all(values == values[0]) else values


def _dotted(variable: str) -> str:
    return variable.strip().strip("/").replace("/", ".")


def _matching(variable: str, names: list[str]) -> list[str]:
    """The array of this name, or else all that have it as a part of theirs."""
    wanted = _dotted(variable)
    found = (
        [wanted] if wanted in names else [name for name in names if f".{wanted}." in f".{name}."]
    )
    if not found:
        raise unknown("variable", variable, names)
    return found


def _pairs(names: list[str], numbers: dict[str, Array]) -> list[tuple[str, str]]:
    """Real and imaginary parts. Of several, those belong together that lie side by side."""
    reals, imags = ([name for name in names if _role(name)[0] == role] for role in ("real", "imag"))
    pairs = list(itertools.product(reals, imags))
    return [
        (real, imag)
        for real, imag in pairs
        if real.rpartition(".")[0] == imag.rpartition(".")[0]
        and numbers[real].shape == numbers[imag].shape
    ] or pairs


def _responses(numbers: dict[str, Array], source: Source) -> tuple[Array, str]:
    candidates = [name for name, value in numbers.items() if value.size > 1]
    if not candidates:
        raise ValueError(f"it holds no array of numbers: save the responses as one, {AS_AN_ARRAY}")
    if source.variable is None:
        named = [name for name in candidates if _role(name)[0] in ("gain", "response")]
        named = named or [name for name in candidates if _role(name)[0] == "power"]
        pairs = _pairs(candidates, numbers)
    elif source.variable.count(",") == 1 and source.variable not in candidates:
        reals, imags = (_matching(part, candidates) for part in source.variable.split(","))
        named, pairs = [], list(itertools.product(reals, imags))
    else:
        named = _matching(source.variable, candidates)
        pairs = _pairs(named, numbers)
    if pairs:
        return _joined(pairs, numbers)
    if len(named or candidates) > 1:
        raise ValueError(
            f"it holds the arrays {', '.join(candidates[:20])}: choose with --variable NAME, or "
            "two with --variable REAL,IMAG"
        )
    (name,) = named or candidates
    values, left = numbers[name], [other for other in candidates if other != name]
    how = "an array" if source.ending == ".npy" else f"the array {name}"
    role, in_db = _role(name)[0], is_in_db(name.rpartition(".")[2])
    if np.isrealobj(values) and (in_db or role in ("gain", "power")):
        parts = {"power" if role == "power" else "gain": (values, "db" if in_db else None)}
        how += " in dB" * in_db
        phases = (other for other in left if _role(other)[0] == "phase")
        if phase := next((each for each in phases if numbers[each].shape == values.shape), None):
            parts["phase"], how = (numbers[phase].real, _role(phase)[1]), f"{how} with {phase}"
            left.remove(phase)
        values = gains_of(parts)
    return values, how + (f" (leaving {', '.join(left[:5])})" if left else "")


def _joined(pairs: list[tuple[str, str]], numbers: dict[str, Array]) -> tuple[Array, str]:
    if len(pairs) > 1:
        choices = " or ".join(f"--variable {real},{imag}" for real, imag in pairs[:6])
        raise ValueError(f"it holds {len(pairs)} pairs of I and Q: choose with {choices}")
    ((real, imag),) = pairs
    if numbers[real].shape != numbers[imag].shape:
        raise ValueError(f"its {real} and {imag} differ in shape: choose with --variable")
    return numbers[real] + 1j * numbers[imag], f"the arrays {real} and {imag}"


def _read_rays(
    delays: Array, gains: Array, source: Source, how: str, facts: dict[str, Any]
) -> Measurement:
    if source.layout == "columns":
        delays, gains = delays.T, gains.T
    if gains.ndim > 2 or delays.shape not in (gains.shape, gains.shape[1:]):
        raise ValueError(f"its delays have the shape {delays.shape} and its gains {gains.shape}")
    lists = zip(*np.atleast_2d(*np.broadcast_arrays(delays, gains)), strict=True)
    return from_rays(list(lists), source, how, **facts)


def _read_own(numbers: dict[str, Array], source: Source) -> Measurement:
    how = "gr-uwbchan's own responses"
    carrier = (numbers["center_freq"].item() or None) if "center_freq" in numbers else None
    try:
        check_version(numbers["version"].item(), export.VERSION)
        if "taps" in numbers:
            return from_samples(
                np.atleast_2d(numbers["taps"]),
                source.rate(Rate(numbers["samp_rate"].item(), "samp_rate")),
                how,
                center_freq=carrier,
                _true_level=True,
            )
        rays = zip(numbers["delays"], numbers["gains"], strict=True)
    except KeyError as error:
        raise ValueError(f"its array {error} is missing: write it again") from None
    return from_rays(list(rays), source, how, center_freq=carrier, _true_level=True)
