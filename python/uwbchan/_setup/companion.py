"""What GNU Radio Companion sees. It has its own Python, which need not be this one."""

from __future__ import annotations

import json
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from .._base.optional import install_command

PACKAGE = Path(__file__).resolve().parent.parent
BLOCK_FILE = "uwbchan_channel.block.yml"

_PROBE = """
import inspect, json, site, sys
from gnuradio import gr
from gnuradio.grc.core.Config import Config
found = problem = None
try:
    from gnuradio import uwbchan
    found = uwbchan.__file__
    uwbchan.channel_cc("lab-us", 1e6)
except Exception as error:
    problem = f"{type(error).__name__}: {error}"
# From 3.10.12 or so, it also wants the prefix.
known = dict(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
config = Config(**{k: v for k, v in known.items() if k in inspect.signature(Config).parameters})
print("\\n" + json.dumps(dict(
    python=sys.executable,
    python_version="%d.%d" % sys.version_info[:2],
    user_site=site.getusersitepackages(),
    block_paths=config.block_paths,
    local_blocks_path=gr.prefs().get_string("grc", "local_blocks_path", ""),
    package=found,
    problem=problem,
)))
"""


@dataclass(frozen=True)
class Companion:
    """What GNU Radio Companion's own Python sees of this package."""

    python: str
    python_version: str
    user_site: str
    block_paths: list[str]
    local_blocks_path: str
    package: str | None  # the __init__.py that it imports as gnuradio.uwbchan
    problem: str | None  # why it cannot make a block

    def sees(self, folder: Path) -> bool:
        return any(folder.is_relative_to(Path(path).resolve()) for path in self.block_paths)

    @property
    def imports_this_copy(self) -> bool:
        return self.package is not None and Path(self.package).resolve().parent == PACKAGE


def _output(*command: str) -> str:
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd="/")
    if result.returncode:
        reason = (result.stderr.strip() or "no message").splitlines()[-1]
        raise ValueError(f"GNU Radio does not run under {command[0]} ({reason}): reinstall it")
    return result.stdout.splitlines()[-1]


def find_companion() -> Companion:
    """Raises ValueError if there is none, or if it cannot start."""
    script = shutil.which("gnuradio-companion")
    if script is None:
        cure = install_command("gnuradio", "gnuradio")
        raise ValueError(f"gnuradio-companion is not on the PATH: {cure}")
    with open(script, "rb") as file:
        first = file.readline(500).decode(errors="replace")
    # On Windows it is a program, and under a long prefix conda starts it through a shell.
    names_one = first.startswith("#!") and "python" in first
    python = shlex.split(first[2:]) if names_one else [sys.executable]
    return Companion(**json.loads(_output(*python, "-c", _PROBE)))


def user_config() -> Path:
    """GNU Radio's settings file for this user, which moved in the course of 3.10."""
    return Path(_output("gnuradio-config-info", "--userprefsdir"), "config.conf")


def blocks_folder() -> Path:
    """Where this installation put its GRC descriptions: under the prefix of its package."""
    for prefix in PACKAGE.parents:
        if (prefix / "share/gnuradio/grc/blocks" / BLOCK_FILE).is_file():
            return prefix / "share/gnuradio/grc/blocks"
    raise ValueError(f"no share/gnuradio/grc/blocks lies above {PACKAGE}: install gr-uwbchan again")
