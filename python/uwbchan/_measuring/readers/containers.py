"""The arrays in NumPy's, MATLAB's and HDF5 files, by name. None is unpickled.

A field is named `struct.field`. That of a struct array, and a cell array, become one array with a
row for each element. Sizes are checked before anything is unpacked, where the format allows.
"""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.log import log
from ..._base.optional import need
from ..._base.rays import Array
from ..measurement import MAX_VALUES
from .checks import check_count

_HDF5 = b"\x89HDF"
_MAX_DEPTH = 8
LINK = np.array("a link")  # stands for what is kept elsewhere, perhaps in another file

Named = Iterator[tuple[str, Array]]


class _TooLarge(Exception):
    """A file holds more values than the limit."""


class _Budget:
    """Counts the values that are read from a file, up to the limit."""

    def __init__(self) -> None:
        self._total = 0

    def spend(self, values: int) -> None:
        self._total += values + 100  # so that a file of countless links to itself ends too
        if (count := max(values, self._total // 3)) > MAX_VALUES:
            raise _TooLarge(count)


def load(path: Path) -> dict[str, Array]:
    with path.open("rb") as file:
        start = file.read(516)
    h5py = need("h5py") if _HDF5 in (start[:4], start[512:]) else None
    try:
        if h5py:
            with h5py.File(path, "r") as file:
                return dict(_in_hdf5(file, "", _Budget(), start.startswith(b"MATLAB")))
        return dict((_in_matlab if path.suffix.lower() == ".mat" else _in_numpy)(path, _Budget()))
    except _TooLarge as error:
        check_count(error.args[0])
        raise
    except Exception as error:  # damaged files raise all kinds
        raise ValueError(f"it is damaged or of another kind ({error}): save it again") from None


def _in_numpy(path: Path, budget: _Budget) -> Named:
    def read(file: Any, name: str) -> Named:
        formats: Any = np.lib.format
        old = formats.read_magic(file) == (1, 0)
        header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
        shape, _, dtype = header(file)
        budget.spend(math.prod(shape) * -(-dtype.itemsize // 16))
        if not dtype.hasobject:
            file.seek(0)
            yield name, formats.read_array(file)

    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            yield from read(file, "responses")
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as packed:
                yield from read(packed, member.removesuffix(".npy"))


def _in_matlab(path: Path, budget: _Budget) -> Named:
    import scipy.io

    def inside(value: Any, name: str, depth: int = 0) -> Named:
        if not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
            return
        if value.dtype.names:
            for field in value.dtype.names:
                yield from inside(value[field], f"{name}.{field}", depth + 1)
        elif value.dtype.hasobject:
            yield from stacked([dict(inside(item, name, depth + 1)) for item in value.flat])
        else:
            budget.spend(value.size if depth else 0)
            yield name, value

    for _, shape, _ in scipy.io.whosmat(path):
        budget.spend(math.prod(shape))
    for name, value in scipy.io.loadmat(path).items():
        yield from inside(value, name)


def _in_hdf5(node: Any, name: str, budget: _Budget, matlab: bool, depth: int = 0) -> Named:
    h5py = need("h5py")
    budget.spend(getattr(node, "size", 0) or 0)
    if (
        depth > _MAX_DEPTH
        or node.attrs.get("MATLAB_class") == b"char"
        or node.attrs.get("MATLAB_empty")
    ):
        return
    prefix = f"{name}." if name else ""
    for key, value in node.attrs.items() if not matlab else ():
        yield prefix + key, np.asarray(value)
    if isinstance(node, h5py.Group):
        for key in (key for key in node if key[0] != "#"):
            if isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _in_hdf5(node[key], prefix + key, budget, matlab, depth + 1)
            else:
                yield prefix + key, LINK
    elif isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
        yield name, LINK
    elif isinstance(node, h5py.Dataset) and node.size:
        value = np.asarray(node[()])
        if h5py.check_ref_dtype(node.dtype):
            owns = (_in_hdf5(node.file[ref], name, budget, matlab, depth + 1) for ref in value.flat)
            yield from stacked(list(map(dict, owns)))
            return
        if value.dtype.names in (("real", "imag"), ("re", "im")):
            value = value[value.dtype.names[0]] + 1j * value[value.dtype.names[1]]
        yield name, value.T if matlab else value


def stacked(elements: list[dict[str, Array]]) -> Named:
    """Each field of all the elements. Of single numbers, only those that are the same in all."""
    if len(elements) == 1:
        yield from elements[0].items()
        return
    for name in dict.fromkeys(name for element in elements for name in element):
        rows = [
            element[name].squeeze()
            for element in elements
            if name in element and element[name].size
        ]
        if not rows or any(row.dtype.kind not in "iufc" for row in rows):
            continue
        if len(rows) < len(elements) and rows[0].size > 1:
            log.warning(
                "%d of %d records have no %s", len(elements) - len(rows), len(elements), name
            )
        if all(row.size == 1 for row in rows):
            if all(row == rows[0] for row in rows):
                yield name, rows[0]
        elif len({row.shape for row in rows}) == 1:
            yield name, np.stack(rows)
        elif all(row.ndim < 2 for row in rows):
            size = max(row.size for row in rows)
            check_count(size * len(rows))
            log.warning("the elements of %s differ in length, and are filled up with zeros", name)
            yield name, np.stack([np.pad(row.ravel(), (0, size - row.size)) for row in rows])
        else:
            raise ValueError(f"the elements of {name} differ in shape: make them alike")
