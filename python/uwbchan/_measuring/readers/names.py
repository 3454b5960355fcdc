"""What people call the columns and variables of a file of responses."""

from __future__ import annotations

import re

_ROLES = {
    "frequency": "freq freqs frequency frequencies f stimulus",
    "first_path": "fpidx fpindex fpind firstpath firstpathidx firstpathindex hlp ledindex",
    "response": "response responses realization realisation snapshot id k packet frame",
    "delay": "delay delays time times t tau excessdelay",
    "tap": "tap index sample n bin idx",
    "real": "real re i inphase gainreal gainre realpart hreal hre cirreal cirre ciri",
    "imag": "imag im q imaginary quadrature gainimag gainim imagpart imaginarypart himag him "
    "cirimag cirim cirq",
    "gain": "gain gains amplitude amplitudes amp magnitude mag value h taps cir cirs s21",
    "power": "power powers",
    "phase": "phase phases angle",
    "samp_rate": "samprate samplerate samplingrate fs",
    "interval": "xinc xincr tinterval sampleinterval",
    "center_freq": "centerfreq centrefreq centerfrequency carrier fc",
    "cluster": "cluster clusters",
    "version": "formatversion",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_UNITS = ("s", "ms", "us", "ns", "ps", "db", "deg", "rad", "hz", "khz", "mhz", "ghz", "v", "linear")
_PARTS = {"ang": "phase", "arg": "phase", "abs": "gain", "lin": "gain", "img": "imag"}
_PART_UNITS = {
    **{"db": "db", "dbm": "db", "log": "db", "logmag": "db", "rad": "rad", "radians": "rad"},
    **{"deg": "deg", "degree": "deg", "degrees": "deg", "°": "deg"},
}


def role_of(name: str) -> tuple[str | None, str | None]:
    """The meaning and the unit of a name such as `Delay (ns)`, `delay_ns` or `gainDb`."""
    name = re.sub("[µμ]", "u", name).replace("τ", "tau")
    words = re.findall(r"[a-z0-9]+", name.lower())
    if words and "".join(words) not in _ROLE_OF:
        for unit in _UNITS:
            if (role := _ROLE_OF.get("".join(words).removesuffix(unit))) is not None:
                return role, unit
    return _ROLE_OF.get("".join(words)), None


def part_of(name: str) -> tuple[str | None, str | None, str]:
    """For a longer name, such as `re:Trc1_S21`: which part of a complex value it is, its unit, and
    its S-parameter if it names one."""
    words = re.findall(r"s\d\d|[a-z]+|°", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    unit = next((_PART_UNITS[word] for word in words if word in _PART_UNITS), None)
    roles = {_ROLE_OF.get(word) or _PARTS.get(word) for word in words if word != "s21"}
    roles.add({"db": "gain", "deg": "phase", "rad": "phase"}.get(unit or ""))
    part = next(
        (role for role in ("real", "imag", "phase", "power", "gain") if role in roles), None
    )
    return part, unit, next((word for word in words if re.fullmatch(r"s\d\d", word)), "")


def is_in_db(name: str) -> bool:
    """Whether a name such as `Trace 1 (dBm)`, `pdp_db` or `gainDb` ends in that unit."""
    return bool(re.search(r"([\W_](?i:dbm?)|[a-z\d](dB|Db)m?)\W*$", name))


def in_hertz(value: float, unit: str | None) -> float:
    return float(value) * {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}.get(unit or "", 1)
