"""Where a SigMF recording's metadata and samples lie: in a pair of files, or in an archive."""

from __future__ import annotations

import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..documents import about, read_text
from .recording import Recording
from .samples import SampleType
from .sigmf_meta import parse

MAX_METADATA_BYTES = 200_000_000
_DATA, _META, _ARCHIVE = ".sigmf-data", ".sigmf-meta", ".sigmf"


def is_sigmf(path: Path, existing: bool) -> bool:
    """Whether the name means SigMF. An existing recording may be named without its ending."""
    if path.suffix.lower() in (_DATA, _META, _ARCHIVE):
        return True
    if re.search(r"\.sigmf\.\w+$", path.name):
        raise ValueError(f"{path} is a compressed archive: use a {_META} and {_DATA} pair")
    return existing and not path.is_file() and Path(f"{path}{_META}").is_file()


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == _ARCHIVE


def pair(path: Path) -> tuple[Path, Path]:
    """The data file and the metadata file that a name stands for."""
    stem = path.with_suffix("") if path.suffix.lower() in (_DATA, _META) else path
    spell = str.upper if path.suffix in (_DATA.upper(), _META.upper()) else str
    return Path(f"{stem}{spell(_DATA)}"), Path(f"{stem}{spell(_META)}")


def _locate(path: Path) -> tuple[Path, dict[str, Any], Path, int, int]:
    """The metadata's file and contents, and the data's file, offset and size."""
    if is_archive(path):
        return _locate_in_archive(path)
    data_path, meta_path = pair(path)
    if not meta_path.is_file():
        raise ValueError(
            f"the metadata {meta_path} is missing: restore it, or give the samples another ending "
            "and read them as raw, with --samp-rate"
        )
    text = read_text(meta_path, MAX_METADATA_BYTES)
    with about(meta_path):
        metadata = parse(text, meta_path)
    if dataset := metadata["global"].get("core:dataset"):
        data_path = meta_path.parent / Path(dataset).name
    if not data_path.is_file():
        raise ValueError(f"the samples {data_path} are missing: put them beside {meta_path.name}")
    return meta_path, metadata, data_path, 0, data_path.stat().st_size


def _locate_in_archive(path: Path) -> tuple[Path, dict[str, Any], Path, int, int]:
    with about(path):
        try:
            with tarfile.open(path, "r:") as archive:
                # macOS adds a `._` twin of each file.
                files = [
                    m for m in archive if m.isfile() and not Path(m.name).name.startswith("._")
                ]
                metas, datas = ([m for m in files if m.name.endswith(e)] for e in (_META, _DATA))
                if len(metas) != 1 or len(datas) != 1 or metas[0].size > MAX_METADATA_BYTES:
                    raise ValueError("it does not hold just one recording: unpack it with tar")
                member: Any = archive.extractfile(metas[0])
                metadata = parse(member.read(), path)
        except tarfile.TarError as error:
            raise ValueError(f"not a whole SigMF archive ({error}): copy it again") from None
    return path, metadata, path, datas[0].offset_data, datas[0].size


@contextmanager
def archiving(file: BinaryIO, path: Path, text: str) -> Iterator[None]:
    """Make `file` an archive of this metadata and of the samples that the block writes to it.

    The sigmf package would copy the samples, and so need the room for them twice.
    """

    def header(ending: str, size: int) -> bytes:
        member = tarfile.TarInfo(f"{path.stem}/{path.stem}{ending}")
        # Always in an extended header, whose length then does not depend on the size.
        member.size, member.pax_headers = size, {"size": f"{size:020}"}
        return member.tobuf(tarfile.PAX_FORMAT)

    start = file.write(header(_DATA, 0))
    yield
    size, meta = file.tell() - start, text.encode()
    file.write(bytes(-size % tarfile.BLOCKSIZE) + header(_META, len(meta)) + meta)
    file.write(bytes(-len(meta) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    file.seek(0)
    file.write(header(_DATA, size))


def read(path: Path) -> Recording:
    meta_path, metadata, data_path, start, size = _locate(path)
    overall, spans = metadata["global"], []
    recording = Recording(
        str(data_path),
        kind := SampleType.named(overall["core:datatype"]),
        data_path,
        files=[meta_path, data_path],
        channels=overall.get("core:num_channels", 1),
        samp_rate=overall.get("core:sample_rate"),
        metadata=metadata,
        checksum=(overall["core:sha512"], start, size) if "core:sha512" in overall else None,
    )
    frame, end = (
        kind.size * recording.channels,
        start + size - overall.get("core:trailing_bytes", 0),
    )
    if end < start:
        raise ValueError(
            f"{meta_path} describes more bytes than the data file has: copy that again"
        )
    first = overall.get("core:offset", 0)
    offset, counted, lost, captures = start, 0, 0, []
    for capture in metadata["captures"]:
        sample, header = (
            max(capture["core:sample_start"] - first, 0),
            capture.get("core:header_bytes", 0),
        )
        length = (sample - counted) * frame
        if sample and offset + length + header >= end:
            break  # the specification ignores captures past the end
        captures.append(capture)
        if header:
            spans.append((offset, length))
            offset, counted = min(offset + length + header, end), sample
        if capture.get("core:frequency"):  # recorders write 0 where they know none
            recording.carriers[sample] = capture["core:frequency"]
        before = lost
        lost = (
            capture.get("core:global_index", capture["core:sample_start"])
            - capture["core:sample_start"]
        )
        if sample and lost > before:
            recording.gaps[sample] = lost - before
    metadata["captures"], recording.spans = captures, [*spans, (offset, end - offset)]
    recording.check_whole(sum(length for _, length in recording.spans))
    return recording
