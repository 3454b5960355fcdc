"""What people call the columns and variables of a file of responses."""

from __future__ import annotations

import re

_ROLES = {
    "response": "response responses realization realisation snapshot id k packet frame",
    "delay": "delay delays time times t tau excessdelay",
    "tap": "tap index sample n bin idx",
    "real": "real re i inphase gainreal gainre realpart hreal hre",
    "imag": "imag im q imaginary quadrature gainimag gainim imagpart imaginarypart himag him",
    "gain": "gain gains amplitude amplitudes amp magnitude mag value h taps cir cirs",
    "power": "power",
    "phase": "phase angle",
    "samp_rate": "samprate samplerate samplingrate fs",
    "center_freq": "centerfreq centrefreq centerfrequency carrier fc",
    "cluster": "cluster clusters",
    "version": "formatversion",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_UNITS = ("s", "ms", "us", "ns", "ps", "db", "deg", "rad", "hz", "khz", "mhz", "ghz", "v", "linear")


def role_of(name: str) -> tuple[str | None, str | None]:
    """The meaning and the unit of a name such as `Delay (ns)`, `delay_ns` or `gainDb`."""
    name = re.sub("[µμ]", "u", name).replace("τ", "tau")
    words = re.findall(r"[a-z0-9]+", name.lower())
    if words and "".join(words) not in _ROLE_OF:
        for unit in _UNITS:
            if (role := _ROLE_OF.get("".join(words).removesuffix(unit))) is not None:
                return role, unit
    return _ROLE_OF.get("".join(words)), None


def in_hertz(value: float, unit: str | None) -> float:
    return float(value) * {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}.get(unit or "", 1)
