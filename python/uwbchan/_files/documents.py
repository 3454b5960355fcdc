"""Text and YAML files, as editors on any system save them."""

from __future__ import annotations

import codecs
import csv
import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml

from .._base.kinds import Whole, unknown

MAX_YAML_BYTES = 4_000_000
MAX_SCRIPT_BYTES = 200_000_000  # of a file with events
_MAX_YAML_DEPTH = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Say in every ValueError from the block which file, or part of one, it is about, if any."""
    try:
        yield
    except ValueError as error:
        if subject is None:
            raise
        raise ValueError(f"{subject}: {error}") from None


def check_size(path: Path, limit: int) -> None:
    """Raise ValueError unless `path` is a file of at most `limit` bytes."""
    if not path.is_file():
        problem = "is not a plain file" if path.exists() else "does not exist"
        raise ValueError(f"{path} {problem}: check the name")
    if (size := path.stat().st_size) > limit:
        raise ValueError(
            f"{path} has {size / 1e6:.0f} MB, and the limit for such a file is "
            f"{limit / 1e6:.0f} MB: check that it is the right one, or split it"
        )


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """A legacy code page, or a file cut off mid-character. Names and numbers are ASCII."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("uwbchan.cp1252", _as_code_page)


def read_lines(path: Path, limit: int) -> Iterator[str]:
    """The file's lines, with plain ends, whatever its encoding."""
    check_size(path, limit)
    with path.open("rb") as raw:
        start = raw.read(4)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(start) > 1 and (start[0] == 0) != (start[1] == 0):
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    with path.open(encoding=encoding, errors="uwbchan.cp1252") as file:
        for line in file:
            spaced = line.replace("\N{NO-BREAK SPACE}", " ")
            yield spaced.lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").rstrip("\x1a\0")


def read_text(path: Path, limit: int) -> str:
    return "".join(read_lines(path, limit))


def read_yaml(path: Path, limit: int = MAX_YAML_BYTES) -> dict[str, Any]:
    """Leaves every value as text, because YAML 1.1 misreads `1e9` and `no`."""
    text = read_text(path, limit).expandtabs(4)
    with about(path):
        try:
            events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            starts = (event for event in events if isinstance(event, yaml.NodeEvent))
            documents = [_value_from(start, events, {}, 1) for start in starts]
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            where = f" at line {mark.line + 1}" if mark else ""
            problem = getattr(error, "problem", None) or "it is not text"
            raise ValueError(f"not valid YAML{where}: {problem}") from None
        if len(documents) != 1 or not isinstance(documents[0], dict):
            raise ValueError("expected lines of `name: value`, starting with `version: 1`")
    return documents[0]


def _value_from(start: Any, events: Iterator[Any], anchors: dict[str, Any], depth: int) -> Any:
    """PyYAML's own loader first builds a tree of nodes, which takes gigabytes for a long record."""
    line = start.start_mark.line + 1
    if isinstance(start, yaml.AliasEvent):
        if start.anchor not in anchors:
            raise ValueError(f"not valid YAML at line {line}: found undefined alias")
        return anchors[start.anchor]
    if isinstance(start, yaml.ScalarEvent):
        value: Any = start.value
    elif depth > _MAX_YAML_DEPTH:
        raise ValueError(f"nested more than {_MAX_YAML_DEPTH} deep: check the brackets")
    else:
        inside = itertools.takewhile(lambda e: not isinstance(e, yaml.CollectionEndEvent), events)
        items = ((each, _value_from(each, events, anchors, depth + 1)) for each in inside)
        is_a_list = isinstance(start, yaml.SequenceStartEvent)
        value = [item for _, item in items] if is_a_list else _mapping(items, line)
    if start.anchor:
        anchors[start.anchor] = value
    return value


def _mapping(items: Iterator[tuple[Any, Any]], line: int) -> dict[str, Any]:
    """Of its keys and values in turn, each with its event."""
    mapping: dict[str, Any] = {}
    for (event, key), (_, value) in zip(items, items, strict=True):
        if not isinstance(key, str) or key in mapping:
            fault = f"gives {key!r} again" if isinstance(key, str) else "has a list for a name"
            raise ValueError(f"line {event.start_mark.line + 1} {fault}")
        mapping[sys.intern(key)] = value
    merged = mapping.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if not isinstance(other, dict):
            raise ValueError(f"line {line}: give `<<` an alias, as in *radio")
        mapping.update({key: value for key, value in other.items() if key not in mapping})
    return mapping


def check_version(version: Any, newest: int) -> None:
    if Whole(1).read("version", version) > newest:
        raise ValueError(
            f"format version {version} is newer than this gr-uwbchan reads ({newest}): upgrade it"
        )


def check_layout(
    document: dict[str, Any], version: int, required: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Check a document's format version and its top-level keys."""
    check_version(document.get("version", version), version)
    known = ["version", *required, *optional]
    for key in document:
        if key not in known:
            raise unknown("key", key, known)
    if "version" not in document:
        raise ValueError(f"the format version is missing: add the line `version: {version}`")
    for key in required:
        if key not in document:
            raise ValueError(f"`{key}:` is missing: add it")


def csv_bytes(
    names: Iterable[str], rows: Iterable[Mapping[str, Any]], header: bool = True
) -> bytes:
    """With line feeds. The writer quotes only what its line ending holds, so it is given both."""
    lines: list[str] = []
    sink = SimpleNamespace(write=lambda line: lines.append(line.removesuffix("\r\n") + "\n"))
    writer = csv.DictWriter(sink, list(names), lineterminator="\r\n")
    if header:
        writer.writeheader()
    writer.writerows(rows)
    return "".join(lines).encode()


def looks_like_a_formula(text: str) -> bool:
    """Whether a spreadsheet would run this text, if it stood in a cell of a CSV file."""
    return text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
