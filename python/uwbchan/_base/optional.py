"""Libraries that load only when they are used."""

from __future__ import annotations

import importlib
import shutil
import sys
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

# `cmake --install` puts here what the distribution does not package.
_BUNDLED = Path(__file__).parent.with_name("_bundled")


class Library(NamedTuple):
    """What needs it, and its names for pip, for Debian and for conda-forge, where they have it."""

    purpose: str
    pip: str | None
    debian: str | None
    conda: str | None


LIBRARIES = {
    "matplotlib": Library("pictures", "matplotlib", "python3-matplotlib", "matplotlib-base"),
    "sigmf": Library("SigMF files", "sigmf", None, None),
    "skrf": Library("Touchstone files", "scikit-rf", None, "scikit-rf"),
    "h5py": Library("MATLAB 7.3 and HDF5 files", "h5py", "python3-h5py", "h5py"),
    "cryptography": Library(
        "frames with an STS", "cryptography", "python3-cryptography", "cryptography"
    ),
    "tqdm": Library("progress bars", "tqdm", "python3-tqdm", "tqdm"),
    "zmq": Library("control ports", "pyzmq", "python3-zmq", "pyzmq"),
    "PyQt5": Library("monitors", "PyQt5", "python3-pyqt5", "pyqt"),
    "pyqtgraph": Library("monitors", "pyqtgraph", "python3-pyqtgraph", "pyqtgraph"),
    "distributed": Library("Dask schedulers", "distributed", "python3-distributed", "distributed"),
    "SoapySDR": Library("radios", None, "python3-soapysdr", "soapysdr"),
}


def is_conda() -> bool:
    return Path(sys.prefix, "conda-meta").is_dir()


def install_command(debian: str, conda: str) -> str:
    """For packages of these names. Where there is no apt, conda is the way that always works."""
    if is_conda() or not shutil.which("apt"):
        return f"conda install -c conda-forge {conda}"
    return f"sudo apt install {debian}"


def cure(library: str) -> str:
    _, pip, debian, conda = LIBRARIES[library]
    is_debians = sys.prefix == sys.base_prefix and debian and shutil.which("apt")
    if conda and (pip is None or is_conda() or is_debians):
        return install_command(debian or "", conda)
    return _pip_command(str(pip))


def engine_cure() -> str:
    """A pybind11 before 2.12, such as Debian 12's, misreads NumPy 2's arrays."""
    command = install_command("g++ python3-dev pybind11-dev", "cxx-compiler pybind11")
    if int(_numpy_version().partition(".")[0]) >= 2 and not is_conda():
        command = install_command("g++ python3-dev", "cxx-compiler")
        command += " and " + _pip_command("'pybind11>=2.12'")
    return f"run {command}, then install gr-uwbchan again"


def _pip_command(package: str) -> str:
    is_the_systems = sys.prefix == sys.base_prefix and not is_conda()
    user = " --user --break-system-packages" * is_the_systems
    # A newer NumPy would break the GNU Radio that was built on this one.
    return f"{sys.executable} -m pip install{user} {package} numpy=={_numpy_version()}"


def _numpy_version() -> str:
    import numpy  # late, so that `uwbchan --help` is quick

    return str(numpy.__version__)


def need(module: str) -> ModuleType:
    """Import `module`, or raise an ImportError that says how to get it."""
    library = module.partition(".")[0]
    if _BUNDLED.is_dir() and str(_BUNDLED) not in sys.path:
        sys.path.append(str(_BUNDLED))
    try:
        return importlib.import_module(module)
    except ImportError as error:
        purpose, package, *_ = LIBRARIES[library]
        lack = f"{purpose} need {package or library} ({error})"
        raise ImportError(f"{lack}: run {cure(library)}") from None
