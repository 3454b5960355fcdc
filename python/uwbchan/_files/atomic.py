"""Outputs that appear whole or not at all, and never in an input's place."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def refuse_overwrite(output: Path | int, inputs: Iterable[Path | int]) -> None:
    """Refuse an output that is one of the inputs, under any name. Numbers are open files."""
    for source in inputs:
        with suppress(OSError):
            ours, theirs = os.stat(output), os.stat(source)
            if os.path.samestat(ours, theirs) and stat.S_ISREG(ours.st_mode):
                name = output if isinstance(output, Path) else source
                raise ValueError(f"the output {name} is also an input: choose another name")


def check_folder(output: Path) -> None:
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist: make it first")


@contextmanager
def writing(*paths: Path, inputs: Iterable[Path | int] = ()) -> Iterator[list[BinaryIO]]:
    """Open files that take the place of `paths` together, once the block has ended well.

    A device or a named pipe is written directly, since it cannot be replaced.
    """
    inputs = list(inputs)
    for path in paths:
        refuse_overwrite(path, inputs)
        if path.is_dir():
            raise ValueError(f"the output {path} is a folder: name a file")
        check_folder(path)
    drafts: dict[Path, Path] = {}
    try:
        with ExitStack() as stack:
            files = [stack.enter_context(_open_draft(path, drafts)) for path in paths]
            yield files
            for file in files:
                file.flush()
                if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                    os.fsync(file.fileno())
        for draft, target in drafts.items():
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        if error.errno in _NO_ROOM:
            cure = "free some space, or write elsewhere"
        elif error.filename and Path(error.filename) in drafts:
            cure = "write elsewhere"
        else:
            raise
        raise OSError(f"cannot write {paths[0]}: {error.strerror}; {cure}") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def _open_draft(path: Path, drafts: dict[Path, Path]) -> BinaryIO:
    if path.exists() and not path.is_file():
        return path.open("wb")
    target = path.resolve()
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    drafts[draft] = target
    return draft.open("xb")


def write_bytes(path: Path, data: bytes, inputs: Iterable[Path] = ()) -> None:
    with writing(path, inputs=inputs) as (file,):
        file.write(data)
