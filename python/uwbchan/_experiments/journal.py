"""The results of a sweep so far, on disk, so that an interrupted one can go on."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._base.log import log
from .._files.atomic import write_bytes
from .._files.documents import about, check_version, read_text

FORMAT = "uwbchan-sweep"
VERSION = 2
_MAX_BYTES = 2_000_000_000

Row = dict[str, Any]


@contextmanager
def journal(
    path: Path | None, recipe: Any, defaults: Row, unchanged: Collection[str]
) -> Iterator[tuple[list[Row], Callable[[Row], None]]]:
    """The rows already in the file, and a function that adds one. A line of JSON holds each.

    `recipe` is all that a row depends on but its model, SNR and seed. The `defaults` stand for
    settings that the file's release did not have. Of a file of version 1, only the rows of the
    `unchanged` models are taken, since the others may have meant something else.
    """
    if path is None:
        yield [], lambda row: None
        return
    header = {"format": FORMAT, "version": VERSION, "recipe": json.loads(json.dumps(recipe))}
    rows = _read(path, header, defaults, unchanged) if path.exists() else []
    # Written anew, without the half line that a kill may have left.
    write_bytes(path, "".join(json.dumps(line) + "\n" for line in (header, *rows)).encode())
    with path.open("a", encoding="utf-8", buffering=1) as file:
        yield rows, lambda row: print(json.dumps(row), file=file)


def _read(path: Path, header: Row, defaults: Row, unchanged: Collection[str]) -> list[Row]:
    lines = []
    for line in read_text(path, _MAX_BYTES).splitlines():
        with suppress(ValueError):
            lines.append(json.loads(line))
    with about(path):
        if not lines or not isinstance(lines[0], dict) or lines[0].get("format") != FORMAT:
            raise ValueError("it is not a sweep's journal: move it away, or choose another name")
        check_version(lines[0].get("version"), VERSION)
        earlier = lines[0].get("recipe", {})
        if not isinstance(earlier, dict):
            raise ValueError("its first line is damaged: delete the file")
        known, recipe = {**defaults, **earlier}, header["recipe"]
        for key in sorted(known.keys() & recipe.keys()):
            if known[key] != recipe[key]:
                raise ValueError(
                    f"it holds a sweep with another {key}: repeat that one, or delete the file"
                )
    if "scenario text" not in earlier and (earlier.get("scenario") or _names_files(earlier)):
        log.warning("%s cannot show whether its model or scenario files were edited since", path)
    # The rows of a model that this run leaves out stay in the file, and so must what made them.
    header["recipe"] = {**earlier, **recipe}
    rows = [row for row in lines[1:] if isinstance(row, dict)]
    kept = [row for row in rows if lines[0]["version"] > 1 or row.get("model") in unchanged]
    if len(kept) < len(rows):
        text = "%s has %d runs from before 0.6.0 that may have had other levels: they are redone"
        log.warning(text, path, len(rows) - len(kept))
    return kept


def _names_files(recipe: Row) -> bool:
    return any(key.startswith("model ") and "." in key for key in recipe)
