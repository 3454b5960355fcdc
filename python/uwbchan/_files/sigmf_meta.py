"""SigMF metadata: found, checked and written through the sigmf package."""

from __future__ import annotations

import json
import re
import tarfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from .._base.kinds import Number, Whole
from .._base.optional import need
from .._version import __version__
from .documents import about, read_text
from .samples import SampleType

# The version of the `uwbchan:` fields, which docs/files.md describes.
EXTENSION = {"name": "uwbchan", "version": "1.0.0", "optional": True}
MAX_METADATA_BYTES = 200_000_000

_DATA, _META, _ARCHIVE = ".sigmf-data", ".sigmf-meta", ".sigmf"
# These describe the input's bytes or identity, which the output does not share.
_NOT_INHERITED = (
    *("core:sha512", "core:dataset", "core:trailing_bytes", "core:metadata_only"),
    *("core:collection", "core:data_doi", "core:meta_doi"),
)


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


def locate(path: Path) -> tuple[Path, dict[str, Any], Path, int, int]:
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
        metadata = _parse(text)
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
                metadata = _parse(member.read())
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
        member.size = size
        return member.tobuf(tarfile.GNU_FORMAT)  # whose length does not depend on the size

    start = file.write(header(_DATA, 0))
    yield
    size, meta = file.tell() - start, text.encode()
    file.write(bytes(-size % tarfile.BLOCKSIZE) + header(_META, len(meta)) + meta)
    file.write(bytes(-len(meta) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    file.seek(0)
    file.write(header(_DATA, size))


def _parse(text: str | bytes) -> dict[str, Any]:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid JSON ({error}): mend it in an editor") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('it has no "global" object, so it is not SigMF metadata')
    if "core:datatype" not in metadata["global"]:
        raise ValueError('core:datatype is missing: add it, such as "cf32_le"')
    SampleType.named(metadata["global"]["core:datatype"])
    # Mend what recorders and people get harmlessly wrong, then let the schema judge.
    _as_number(metadata["global"], "core:sample_rate", Number(1e-9, 1e12, "S/s"))
    for part in ("captures", "annotations"):
        items = metadata[part] = metadata.get(part) or []
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise ValueError(f"{part} must be a list of objects")
        for item in items:
            item["core:sample_start"] = Whole(0).read(
                "core:sample_start", item.get("core:sample_start", 0)
            )
            _as_number(item, "core:frequency", Number(-1e12, 1e12, "Hz"))
        items.sort(key=lambda item: item["core:sample_start"])
    _validated(metadata)
    return metadata


def _as_number(section: dict[str, Any], key: str, kind: Number) -> None:
    if (value := section.pop(key, None)) is not None:
        section[key] = kind.read(key, value)


def _validated(metadata: dict[str, Any]) -> Any:
    sigmf = need("sigmf")
    import jsonschema

    document = sigmf.SigMFFile(metadata=metadata)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            document.validate()
    except jsonschema.ValidationError as error:
        where = "/".join(map(str, error.absolute_path))
        raise ValueError(f"not valid SigMF at {where}: {error.message[:200]}") from None
    return document


def sample_spans(
    metadata: dict[str, Any], sample_size: int, start: int, size: int
) -> list[tuple[int, int]]:
    """The (offset, bytes) of the samples among `size` bytes: all but headers and trailer."""
    overall = metadata["global"]
    if (channels := overall.get("core:num_channels", 1)) != 1:
        raise ValueError(f"it holds {channels} channels: split it into one recording for each")
    spans, offset, sample = [], start, overall.get("core:offset", 0)
    for capture in metadata["captures"]:
        if header := int(capture.get("core:header_bytes", 0)):
            length = int(max(capture["core:sample_start"] - sample, 0)) * sample_size
            spans.append((offset, length))
            offset, sample = offset + length + header, sample + length // sample_size
    left = start + size - int(overall.get("core:trailing_bytes", 0)) - offset
    if left < 0:
        raise ValueError("it describes more bytes than the data file has: copy that again")
    return [*spans, (offset, left)]


def carriers(metadata: dict[str, Any] | None) -> dict[int, float]:
    """The carrier from each of these samples on. Recorders write 0 where they know none."""
    if metadata is None:
        return {}
    first = int(metadata["global"].get("core:offset", 0))
    return {
        max(capture["core:sample_start"] - first, 0): capture["core:frequency"]
        for capture in metadata["captures"]
        if capture.get("core:frequency")
    }


def derive(
    metadata: dict[str, Any] | None,
    datatype: str,
    record: dict[str, Any],
    center_freq: float | None,
) -> dict[str, Any]:
    """The output's metadata: the input's, with the run's `record` and any other carrier."""
    source = metadata or {"global": {}, "captures": [], "annotations": []}
    overall = {key: value for key, value in source["global"].items() if key not in _NOT_INHERITED}
    earlier = {key: overall.pop(key) for key in list(overall) if key.startswith("uwbchan:")}
    others = [item for item in overall.get("core:extensions", []) if item["name"] != "uwbchan"]
    overall["core:datatype"] = datatype
    overall["core:sample_rate"] = record["settings"]["samp_rate"]
    overall["core:extensions"] = [*others, EXTENSION]
    record = {**record, "version": __version__, **({"earlier": earlier} if earlier else {})}
    overall.update({f"uwbchan:{key}": value for key, value in record.items()})
    captures = []
    for capture in source["captures"] or [{"core:sample_start": overall.get("core:offset", 0)}]:
        captures.append({key: item for key, item in capture.items() if key != "core:header_bytes"})
        if center_freq:
            captures[-1]["core:frequency"] = center_freq
    return {**source, "global": overall, "captures": captures}


def dump(metadata: dict[str, Any]) -> str:
    return str(_validated(metadata).dumps()) + "\n"
