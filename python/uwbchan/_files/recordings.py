"""Recordings of samples: raw files, pipes and SigMF."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from .._base.rays import Array
from . import sigmf_meta
from .atomic import refuse_overwrite, writing
from .documents import about
from .samples import SampleType, read_chunks

PIPE = "-"
_OTHER_FORMATS = {b"RIFF": "WAV", b"\x93NUMPY": "NumPy", b"MATLAB": "MATLAB"}


@dataclass
class Recording:
    """An input. `spans` are the (offset, bytes) of its samples, or None for a pipe."""

    name: str
    kind: SampleType
    path: Path | None = None
    spans: list[tuple[int, int]] | None = None
    files: list[Path | int] = field(default_factory=list)
    metadata: dict[str, Any] | None = None
    sha512: str | None = None

    @property
    def count(self) -> int | None:
        return None if self.spans is None else sum(size for _, size in self.spans) // self.kind.size

    def chunks(self) -> Iterator[Array]:
        if self.path is None:
            yield from read_chunks(sys.stdin.buffer, self.kind, self.name)
            return
        digest = hashlib.sha512()
        with self.path.open("rb") as file:
            spans: Sequence[tuple[int, int | None]] = self.spans or [(0, None)]
            for offset, size in spans:
                if offset:
                    file.seek(offset)
                watch = digest.update if self.sha512 else None
                yield from read_chunks(file, self.kind, self.name, size, watch)
        if self.sha512 and digest.hexdigest() != self.sha512.lower():
            raise ValueError(
                f"{self.name} does not match its checksum: copy it again, or remove core:sha512 "
                "from its metadata if it was edited on purpose"
            )


def open_recording(name: str, sample_type: str | None, real: bool) -> Recording:
    path = Path(name)
    if name != PIPE and sigmf_meta.is_sigmf(path, existing=True):
        if sample_type:
            raise ValueError(f"{name} has its sample type in its metadata: drop --input-type")
        return _open_sigmf(path)
    kind = SampleType.named(sample_type) if sample_type else SampleType.of_file(path, real)
    if name == PIPE:
        if sys.stdin.isatty():
            raise ValueError("the input is a terminal: pipe samples in, or name a file")
        return Recording("the input", kind, files=[sys.stdin.fileno()])
    if not path.exists() or path.is_dir():
        raise ValueError(
            f"{path} {'is a folder' if path.exists() else 'does not exist'}: name a file"
        )
    if not path.is_file():
        return Recording(name, kind, path)
    with path.open("rb") as file:
        start = file.read(8)
    for mark, other in _OTHER_FORMATS.items():
        if start.startswith(mark) and not sample_type:
            raise ValueError(f"{path} is a {other} file: convert it to raw samples or SigMF")
    kind.check_whole(path, size := path.stat().st_size)
    return Recording(name, kind, path, [(0, size)], [path])


def _open_sigmf(path: Path) -> Recording:
    meta_path, metadata, data_path, start, size = sigmf_meta.locate(path)
    with about(meta_path):
        kind = SampleType.named(metadata["global"]["core:datatype"])
        spans = sigmf_meta.sample_spans(metadata, kind.size, start, size)
    kind.check_whole(data_path, sum(length for _, length in spans))
    whole = sum(length for _, length in spans) == size
    sha512 = metadata["global"].get("core:sha512") if whole else None
    return Recording(
        str(data_path), kind, data_path, spans, [meta_path, data_path], metadata, sha512
    )


@contextmanager
def create_recording(
    name: str, metadata: dict[str, Any], inputs: list[Path | int]
) -> Iterator[BinaryIO]:
    """A file to write samples to. `metadata` is kept if the name asks for SigMF."""
    path = Path(name)
    if name == PIPE:
        if sys.stdout.isatty():
            raise ValueError("the output is a terminal: pipe it somewhere, or name a file")
        refuse_overwrite(sys.stdout.fileno(), inputs)
        # Not sys.stdout.buffer, which under PYTHONUNBUFFERED may write only a part, in silence.
        with open(sys.stdout.fileno(), "wb", closefd=False) as pipe:
            yield pipe
    elif sigmf_meta.is_archive(path):
        text = sigmf_meta.dump(metadata)
        with writing(path, inputs=inputs) as (data,), sigmf_meta.archiving(data, path, text):
            yield data
    elif sigmf_meta.is_sigmf(path, existing=False):
        text = sigmf_meta.dump(metadata)
        with writing(*sigmf_meta.pair(path), inputs=inputs) as (data, meta):
            yield data
            meta.write(text.encode())
    else:
        with writing(path, inputs=inputs) as (data,):
            yield data
