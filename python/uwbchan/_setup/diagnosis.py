"""The checks of `uwbchan doctor`."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from typing import NamedTuple

from .._engines import native_module
from .._optional import LIBRARIES, cure, need
from .._version import __version__
from .companion import PACKAGE, blocks_folder, find_companion


class Finding(NamedTuple):
    subject: str
    state: str
    cure: str = ""
    optional: bool = False


def _gnuradio() -> Finding:
    # In a process of its own, because under the wrong NumPy it can crash.
    code = "from gnuradio import gr, blocks; blocks.vector_source_c([1]); print(gr.version())"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd="/")
    if result.returncode == 0:
        version = result.stdout.split()[-1].lstrip("v")
        known = version.startswith("3.10")
        return Finding("GNU Radio", version, "" if known else "install GNU Radio 3.10")
    if result.returncode < 0 or "numpy" in result.stderr.lower():
        return Finding(
            "GNU Radio",
            "fails with this NumPy, which is not the one that it was built on",
            f"{sys.executable} -m pip uninstall numpy scipy; sudo apt install python3-scipy",
        )
    return Finding(
        "GNU Radio",
        "this Python cannot import it, so all but the blocks and the bridge works",
        "sudo apt install gnuradio python3-scipy, then install gr-uwbchan into a venv made with "
        "/usr/bin/python3 -m venv --system-site-packages",
    )


def _engine() -> Finding:
    try:
        native_module()
    except ImportError as error:
        packages = "g++ python3-dev libfftw3-dev gnuradio-dev pybind11-dev"
        return Finding(
            "Engine",
            f"NumPy only, which is slower ({error})",
            f"sudo apt install {packages}, then install gr-uwbchan again",
        )
    return Finding("Engine", "native")


def _companion() -> Iterator[Finding]:
    try:
        companion, folder = find_companion(), blocks_folder()
    except ValueError as error:
        state, _, remedy = str(error).rpartition(": ")
        yield Finding("GRC", state, remedy)
        return
    if companion.sees(folder):
        yield Finding("GRC's menu", f"has the blocks, from {folder}")
    else:
        yield Finding("GRC's menu", f"does not search {folder}", "uwbchan register")
    subject, python = "GRC's Python", companion.python
    if not companion.imports_this_copy:
        other = f"imports another copy, {companion.package}" if companion.package else ""
        yield Finding(
            subject, f"{python} {other or 'cannot import the blocks'}", "uwbchan register"
        )
    elif companion.problem:
        remedy = "sudo apt install python3-scipy python3-yaml"
        yield Finding(subject, f"{python} cannot make a block ({companion.problem})", remedy)
    else:
        yield Finding(subject, f"{python} imports the blocks")


def findings() -> Iterator[Finding]:
    import numpy

    yield Finding("gr-uwbchan", f"{__version__}, in {PACKAGE}")
    yield Finding(
        "Python", f"{sys.version.split()[0]}, {sys.executable}, NumPy {numpy.__version__}"
    )
    yield _gnuradio()
    yield _engine()
    yield from _companion()
    for library, (purpose, package, _) in LIBRARIES.items():
        try:
            yield Finding(package, f"{need(library).__version__}, for {purpose}")
        except ImportError:
            yield Finding(package, f"missing; only {purpose} need it", cure(library), optional=True)
