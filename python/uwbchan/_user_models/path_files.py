"""Files of traced paths: our .npz, a ray tracer's arrays in a .npz, or a table."""

from __future__ import annotations

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._base.log import log
from .._files.documents import about, check_size, check_version
from .._measuring.readers import MAX_BINARY_BYTES, arrays
from .._measuring.readers.checks import MAX_TEXT_BYTES, Source, in_seconds
from .._measuring.readers.containers import load
from .._measuring.readers.delimited import read_table
from .._measuring.readers.names import in_hertz, role_of
from .._models.base import Model
from .path_rows import PathRows
from .paths import FORMAT, VERSION, Paths

_USED = ("time", "delay", "real", "imag", "doppler", "center_freq")
_HEADER = re.compile(r"^(?=.*time)(?=.*(delay|tau))(?=.*re)(?=.*im)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, eq=False)
class PathsWithoutCarrier(Model):
    """Paths from a file that does not say their carrier. They become `Paths` on a channel's."""

    rows: PathRows
    _made: dict[float, Paths] = field(default_factory=dict)

    is_traced = True
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        pass  # its rows were checked

    def on_carrier(self, center_freq: float | None) -> tuple[Model, float | None]:
        if not center_freq:
            raise ValueError(f"{self.name} does not say the carrier of its paths: give center_freq")
        if center_freq not in self._made:
            log.warning("read %s as paths that were traced at %g MHz", self.name, center_freq / 1e6)
            self._made[center_freq] = _paths(self.name, self.rows, center_freq)
        return self._made[center_freq], center_freq


def read_paths(path: Path) -> Model | None:
    """None if the file holds something else."""
    source = Source(path)
    if source.ending != ".npz" and arrays.recognises(source):
        return None
    check_size(path, MAX_BINARY_BYTES if source.ending == ".npz" else MAX_TEXT_BYTES)
    with about(path):
        if (found := _of_arrays(path) if source.ending == ".npz" else _of_table(source)) is None:
            return None
        rows, carrier = found
        if carrier is None:
            return PathsWithoutCarrier(str(path), "Traced paths", rows)
        return _paths(str(path), rows, carrier)


def _paths(name: str, rows: PathRows, carrier: float) -> Paths:
    paths = Paths.of(name, rows, carrier)
    paths.warn_if_too_far_apart()
    return paths


def _of_arrays(path: Path) -> tuple[PathRows, float | None] | None:
    try:
        with zipfile.ZipFile(path) as archive:
            if not set(archive.namelist()) >= {"times.npy", "delays.npy", "gains.npy"}:
                return None
    except zipfile.BadZipFile:  # which the readers of responses will report
        return None
    found = load(path)
    is_ours = FORMAT in map(str, found.get("format", np.array([])).flat)
    try:
        times, rows = found["times"], (found["delays"], found["gains"], found.get("dopplers"))
        if not is_ours:
            return PathRows.of(times, *rows), found[
                "center_freq"
            ].item() if "center_freq" in found else None
        check_version(found["version"].item(), VERSION)
        return PathRows.of_packed(times, found["counts"], *rows), found["center_freq"].item()
    except KeyError as error:
        raise ValueError(f"its array {error} is missing: write it again") from None


def _of_table(source: Source) -> tuple[PathRows, float | None] | None:
    """A row for each path. Those of one time stand together."""
    if "\0" in source.start[:4096] or not _HEADER.search(source.start[:4096]):
        return None
    try:
        table = read_table(source, with_gaps=True)
    except ValueError:  # which the readers of responses will report, unless it is theirs
        return None
    names: dict[str | None, str] = {}
    for name in table.names:
        word = re.sub("[^a-z]", "", name.lower())
        role = "doppler" if word in ("doppler", "dopplerhz") else role_of(name)[0]
        names.setdefault("time" if role == "delay" and word.startswith("time") else role, name)
    if (
        not names.keys() >= {"time", "delay", "real", "imag"}
        or "response" in names
        or "tap" in names
    ):
        return None
    columns = {
        role: table.column(table.names.index(name)).real
        for role, name in names.items()
        if role in _USED
    }
    if unused := [name.strip() for name in table.names if name not in map(names.get, _USED)]:
        log.warning("the paths of %s do not use its columns %s", source.path, ", ".join(unused))

    times = in_seconds(columns["time"], role_of(names["time"])[1] or "s", names["time"])
    delays = in_seconds(columns["delay"].clip(0), role_of(names["delay"])[1], names["delay"])
    delays = np.where(columns["delay"] < 0, -1, delays)
    starts = np.flatnonzero(np.diff(times, prepend=np.nan) != 0)
    gains, counts = columns["real"] + 1j * columns["imag"], np.diff(starts, append=times.size)
    rows = PathRows.of_packed(times[starts], counts, delays, gains, columns.get("doppler"))
    if "center_freq" not in names:
        return rows, None
    return rows, in_hertz(columns["center_freq"][0], role_of(names["center_freq"])[1])
