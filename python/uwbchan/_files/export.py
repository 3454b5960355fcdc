"""Writes responses as .npz, .mat or .csv. docs/files.md describes the format."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._base.rays import Array, Rays

FORMAT = "uwbchan-responses"
VERSION = 1
TABLE_VERSION = 2  # of a CSV file that says its seed
ENDINGS = (".npz", ".mat", ".csv")


def check_ending(path: Path) -> str:
    if (ending := path.suffix.lower()) not in ENDINGS:
        raise ValueError(f"{path} names no format: end it with .npz, .mat or .csv")
    return ending


def ray_arrays(responses: Sequence[Rays]) -> dict[str, Any]:
    """A row for each response, filled up with zeros."""
    counts = np.array([rays.delays.size for rays in responses])
    used = np.arange(counts.max()) < counts[:, None]
    arrays = {"counts": counts, "shadowing_db": np.array([r.shadowing_db for r in responses])}
    for name in ("delays", "gains", "clusters"):
        values = np.concatenate([getattr(rays, name) for rays in responses])
        arrays[name] = np.zeros(used.shape, values.dtype)
        arrays[name][used] = values
    return arrays


def write_responses(
    file: BinaryIO, ending: str, arrays: dict[str, Any], settings: dict[str, Any]
) -> None:
    """`arrays` are a `center_freq`, and `ray_arrays` or `taps` with `samp_rate` and `delay`."""
    contents = {"format": FORMAT, "version": VERSION, "settings": json.dumps(settings), **arrays}
    if ending == ".npz":
        np.savez(file, **contents)
    elif ending == ".mat":
        import scipy.io

        scipy.io.savemat(file, contents, oned_as="column")
    else:
        _write_table(file, arrays, settings.get("seed"))


def _write_table(file: BinaryIO, arrays: dict[str, Any], seed: int | None) -> None:
    sampled = "taps" in arrays
    for index in range(len(arrays["taps" if sampled else "counts"])):
        values = _tap_columns(arrays, index) if sampled else _ray_columns(arrays, index)
        columns = {"response": index, **values, "format_version": VERSION}
        if seed is not None:
            columns.update(format_version=TABLE_VERSION, center_freq=arrays["center_freq"])
            columns["seed"] = str(seed)
        if index == 0:
            file.write(f"{','.join(columns)}\n".encode())
        # str() gives the fewest digits that read back as the same number.
        rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
        file.write("".join(",".join(map(str, row)) + "\n" for row in rows).encode())


def _tap_columns(arrays: dict[str, Any], index: int) -> dict[str, Any]:
    taps: Array = arrays["taps"][index]
    numbers = np.arange(taps.size)
    return {
        "tap": numbers,
        "delay_s": (numbers - arrays["delay"]) / arrays["samp_rate"],
        "real": taps.real,
        "imag": taps.imag,
        "samp_rate": arrays["samp_rate"],
        "center_freq": arrays["center_freq"],
    }


def _ray_columns(arrays: dict[str, Any], index: int) -> dict[str, Any]:
    its_rays = (index, slice(arrays["counts"][index]))
    return {
        "delay_s": arrays["delays"][its_rays],
        "real": arrays["gains"][its_rays].real,
        "imag": arrays["gains"][its_rays].imag,
        "cluster": arrays["clusters"][its_rays],
        "shadowing_db": arrays["shadowing_db"][index],
    }


@contextmanager
def streamed_taps(
    file: BinaryIO, shape: tuple[int, int], facts: dict[str, Any], settings: dict[str, Any]
) -> Iterator[Callable[[Array], object]]:
    """A .npz file of complex taps, with a function that adds rows. All `shape` must be filled.

    `facts` are the taps' `samp_rate`, `center_freq` and `delay`.
    """
    contents = {"format": FORMAT, "version": VERSION, "settings": json.dumps(settings), **facts}
    with zipfile.ZipFile(file, "w") as archive:
        for name, value in contents.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, value)
        with archive.open("taps.npy", "w", force_zip64=True) as member:
            header = {"descr": "<c8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(member, header)
            yield lambda rows: member.write(rows.astype("<c8").tobytes())
