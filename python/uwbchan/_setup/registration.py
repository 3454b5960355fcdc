"""Adds this installation to GRC's search paths, and takes it out again."""

from __future__ import annotations

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from .._files.atomic import write_bytes
from .companion import PACKAGE, Companion, blocks_folder, user_config

_KEY = "local_blocks_path"
_ENTRY = re.compile(rf"(\s*{_KEY}\s*=[ \t]*)([^#\r\n]*?)(\s*(?:#.*)?\s*)", re.IGNORECASE)


def with_folder(config: str, folder: str, wanted: bool, inherited: str = "") -> str:
    """The settings' text with `folder` among GRC's block paths, or not. The rest stays as it is.

    A user's entry hides the system's, which is `inherited`, so a new entry starts from that.
    """
    lines, section, heading = config.splitlines(keepends=True), "", None
    for number, line in enumerate(lines):
        if found := re.match(r"\s*\[(.*?)\]", line):
            section = found[1].strip().lower()
            heading = number if section == "grc" else heading
        elif section == "grc" and (entry := _ENTRY.fullmatch(line)):
            paths = list(filter(None, entry[2].split(os.pathsep)))
            if (folder in paths) != wanted:
                paths = [*paths, folder] if wanted else [path for path in paths if path != folder]
                lines[number] = entry[1] + os.pathsep.join(paths) + entry[3] if paths else ""
                if not paths and heading == number - 1 == len(lines) - 2:
                    lines[number - 1] = ""
            return "".join(lines)
    if not wanted:
        return config
    if lines and not lines[-1].endswith("\n"):
        lines[-1] += "\n"
    new = f"{_KEY} = {os.pathsep.join(filter(None, (inherited, folder)))}\n"
    lines.insert(*((len(lines), f"[grc]\n{new}") if heading is None else (heading + 1, new)))
    return "".join(lines)


def _edit_config(companion: Companion, wanted: bool) -> list[str]:
    path, folder = user_config(), blocks_folder()
    before = path.read_bytes().decode(errors="surrogateescape") if path.exists() else ""
    after = with_folder(before, str(folder), wanted, companion.local_blocks_path)
    if after == before:
        return []
    path.parent.mkdir(parents=True, exist_ok=True)
    write_bytes(path, after.encode(errors="surrogateescape"))
    return [f"Added {folder} to {path}" if wanted else f"Removed {folder} from {path}"]


def _link(companion: Companion) -> Path:
    # A link to this package alone, so that GRC's Python takes up nothing else of a venv.
    return Path(companion.user_site, "gnuradio", "uwbchan")


def register(companion: Companion) -> list[str]:
    """Returns what it changed."""
    link, ours = _link(companion), "{}.{}".format(*sys.version_info)
    if not companion.imports_this_copy:
        if companion.python_version != ours:
            raise ValueError(
                f"GRC runs on Python {companion.python_version} and this is {ours}: install into "
                f"a venv made with {companion.python} -m venv --system-site-packages"
            )
        if link.exists() and not link.is_symlink():
            raise ValueError(f"another gr-uwbchan is installed in {link}: uninstall it first")
    changes = [] if companion.sees(blocks_folder()) else _edit_config(companion, True)
    if not companion.imports_this_copy:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(PACKAGE)
        changes.append(f"Linked {link} to {PACKAGE}")
    return changes


def unregister(companion: Companion) -> list[str]:
    changes, link = _edit_config(companion, False), _link(companion)
    if link.is_symlink() and link.resolve() == PACKAGE:
        link.unlink()
        changes.append(f"Removed the link {link}")
        with suppress(OSError):
            link.parent.rmdir()
    return changes
