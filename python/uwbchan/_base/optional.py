"""Libraries that load only when they are used."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path
from types import ModuleType

# `cmake --install` puts here what the distribution does not package.
_BUNDLED = Path(__file__).parent.with_name("_bundled")

# For each module: what needs it, its name for pip if pip has it, and its Debian package.
LIBRARIES = {
    "matplotlib": ("pictures", "matplotlib", "python3-matplotlib"),
    "sigmf": ("SigMF files", "sigmf", None),
    "skrf": ("Touchstone files", "scikit-rf", None),
    "h5py": ("MATLAB 7.3 and HDF5 files", "h5py", "python3-h5py"),
    "cryptography": ("frames with an STS", "cryptography", "python3-cryptography"),
    "zmq": ("control ports", "pyzmq", "python3-zmq"),
    "PyQt5": ("monitors", "PyQt5", "python3-pyqt5"),
    "pyqtgraph": ("monitors", "pyqtgraph", "python3-pyqtgraph"),
    "distributed": ("Dask schedulers", "distributed", "python3-distributed"),
    "SoapySDR": ("radios", None, "python3-soapysdr"),
}


def cure(library: str) -> str:
    _, package, debian = LIBRARIES[library]
    if package is None:
        return f"sudo apt install {debian}, or conda install -c conda-forge {library.lower()}"
    if sys.prefix == sys.base_prefix and debian:
        return f"sudo apt install {debian}"
    import numpy

    user = " --user --break-system-packages" if sys.prefix == sys.base_prefix else ""
    # A newer NumPy would break the GNU Radio that was built on this one.
    return f"{sys.executable} -m pip install{user} {package} numpy=={numpy.__version__}"


def need(module: str) -> ModuleType:
    """Import `module`, or raise an ImportError that says how to get it."""
    library = module.partition(".")[0]
    if _BUNDLED.is_dir() and str(_BUNDLED) not in sys.path:
        sys.path.append(str(_BUNDLED))
    try:
        return importlib.import_module(module)
    except ImportError as error:
        purpose, package, _ = LIBRARIES[library]
        lack = f"{purpose} need {package or library} ({error})"
        raise ImportError(f"{lack}: run {cure(library)}") from None
