"""The checks of `uwbchan doctor`."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from typing import NamedTuple

from .._base.optional import LIBRARIES, cure, engine_cure, install_command
from .._version import __version__
from .companion import PACKAGE, blocks_folder, find_companion


class Finding(NamedTuple):
    """One line of `uwbchan doctor`."""

    subject: str
    state: str
    cure: str = ""
    optional: bool = False


def _attempt(code: str) -> tuple[str, str]:
    """What the code prints last, and its error if it fails.

    It runs in a process of its own, because under the wrong NumPy an import can even crash.
    """
    start = f"import sys; sys.path.append({str(PACKAGE.parent.parent)!r}); "
    command = [sys.executable, "-c", start + code]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd="/")
    if result.returncode:
        return "", (result.stderr.strip() or "it crashed").splitlines()[-1]
    return (result.stdout.strip() or "done").splitlines()[-1], ""


def _broken(subject: str, error: str, optional: bool = False) -> Finding:
    """For a library that is there, but does not load."""
    return Finding(
        subject,
        f"does not load, most likely because it was built on another NumPy ({error})",
        f"if pip replaced the system's NumPy, {sys.executable} -m pip uninstall numpy scipy; "
        "otherwise reinstall it",
        optional,
    )


def _scipy() -> Finding:
    version, error = _attempt("import scipy.fft, scipy.sparse; print(scipy.__version__)")
    if "No module named 'scipy'" in error:
        return Finding("SciPy", "missing", install_command("python3-scipy", "scipy"))
    return _broken("SciPy", error) if error else Finding("SciPy", version)


def _gnuradio() -> Finding:
    version, error = _attempt(
        "from gnuradio import gr, blocks; blocks.vector_source_c([1]); print(gr.version())"
    )
    if not error:
        known = version.lstrip("v").startswith("3.10")
        return Finding("GNU Radio", version, "" if known else "install GNU Radio 3.10")
    if "'gnuradio'" not in error:
        return _broken("GNU Radio", error)
    remedy = install_command("gnuradio python3-scipy", "gnuradio")
    if "apt" in remedy:
        remedy += (
            ", then install gr-uwbchan into a venv made with /usr/bin/python3 -m venv "
            "--system-site-packages"
        )
    state = "this Python cannot import it, so all but the blocks and the bridge works"
    return Finding("GNU Radio", state, remedy)


def _engine() -> Finding:
    _, error = _attempt("import gnuradio.uwbchan._native")
    if not error:
        return Finding("Engine", "native")
    return Finding("Engine", f"NumPy only, which is slower ({error})", engine_cure())


def _library(name: str) -> Finding:
    purpose, package, *_ = LIBRARIES[name]
    package = package or name
    version, error = _attempt(
        "from gnuradio.uwbchan._base.optional import need; "
        f"print(getattr(need({name!r}), '__version__', 'installed'))"
    )
    if f"No module named {name!r}" in error:
        return Finding(package, f"missing; only {purpose} need it", cure(name), optional=True)
    if error:
        return _broken(package, error.partition(": run ")[0], optional=True)
    return Finding(package, f"{version}, for {purpose}")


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
        remedy = install_command("python3-scipy python3-yaml", "scipy pyyaml")
        yield Finding(subject, f"{python} cannot make a block ({companion.problem})", remedy)
    else:
        yield Finding(subject, f"{python} imports the blocks")


def findings() -> Iterator[Finding]:
    import numpy

    yield Finding("gr-uwbchan", f"{__version__}, in {PACKAGE}")
    yield Finding(
        "Python", f"{sys.version.split()[0]}, {sys.executable}, NumPy {numpy.__version__}"
    )
    yield _scipy()
    yield _gnuradio()
    yield _engine()
    yield from _companion()
    yield from map(_library, LIBRARIES)
