"""The kinds of value that users give: how each is read from text, and checked."""

from __future__ import annotations

import difflib
import json
import numbers
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_PREFIXED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))\s*([kKMG]?)(?:Hz|S/s|sps)?")
_NOTHING = ("none", "null", "off", "~", "")
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_SHORT.maxlevel = 2


def show(value: object) -> str:
    """A value for an error message: on one line, and short whatever it is."""
    if isinstance(value, (float, np.floating)):
        return f"{value:.10g}"
    return " ".join(_SHORT.repr(value).split())


def with_prefix(value: float) -> str:
    """A rate or a frequency as a flag takes it, such as 2.45G, to nine digits."""
    prefix = "G" if value >= 1e9 else "M" if value >= 1e6 else "k"
    return f"{value / 10 ** _PREFIXES[prefix]:.9g}{prefix}"


def exact(value: float) -> Fraction:
    """The decimal that the user typed: 0.3 is 3/10, not the float just below it."""
    return Fraction(repr(float(value)))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def unknown(what: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower()[:80], names, n=1, cutoff=0.5)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    return ValueError(f"unknown {what} {show(name)}: {cure}")


class Kind:
    """A set of values."""

    @property
    def annotation(self) -> str:
        """Their type, as source code."""
        return "str"

    @property
    def without_none(self) -> Kind:
        return self

    def check(self, name: str, value: Any) -> Any:
        """`value` in its normal form. Raises ValueError, naming `name`, if it is not allowed."""
        raise NotImplementedError

    def convert(self, text: str) -> Any:
        """The value that `text` spells, or the text itself if it spells none."""
        return text

    def read(self, name: str, value: Any) -> Any:
        """Checks a value that may come as text: from a file, a flag or a message."""
        return self.check(name, self.convert(value.strip()) if isinstance(value, str) else value)


@dataclass(frozen=True)
class Number(Kind):
    """A real number from `low` to `high`, in `unit`."""

    low: float
    high: float
    unit: str = ""

    annotation = "float"

    def check(self, name: str, value: Any) -> float:
        real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (real and self.low <= value <= self.high):
            span = f"from {self.low:g} to {self.high:g} {self.unit}".strip()
            comma = isinstance(value, str) and "," in value
            hint = " (write decimals with a point, and no thousands separator)" if comma else ""
            raise ValueError(f"{name} is {show(value)}: give a number {span}{hint}")
        return float(value)

    def convert(self, text: str) -> Any:
        text = text.replace("\N{MINUS SIGN}", "-")
        if match := _PREFIXED.fullmatch(text):
            return float(Decimal(match[1]).scaleb(_PREFIXES[match[2]]))
        try:
            return float(text)
        except ValueError:
            return text


@dataclass(frozen=True)
class Whole(Kind):
    """An integer from `low` to `high`, or with no upper end."""

    low: int
    high: int | None = None

    annotation = "int"

    def check(self, name: str, value: Any) -> int:
        # GRC's sliders hand over floats.
        whole = isinstance(value, numbers.Integral) or (
            isinstance(value, float) and value.is_integer()
        )
        if not whole or value < self.low or (self.high is not None and value > self.high):
            span = "up" if self.high is None else f"to {self.high}"
            raise ValueError(f"{name} is {show(value)}: give a whole number from {self.low} {span}")
        return int(value)

    def convert(self, text: str) -> Any:
        try:
            return int(text)
        except ValueError:
            return Number(0, 0).convert(text)


class Flag(Kind):
    """True or False."""

    annotation = "bool"

    def check(self, name: str, value: Any) -> bool:
        if not isinstance(value, (numbers.Real, np.bool_)) or value not in (0, 1):
            raise ValueError(f"{name} is {show(value)}: give True or False")
        return bool(value)

    def convert(self, text: str) -> Any:
        words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
        return {**words, "1": True, "0": False}.get(text.lower(), text)


@dataclass(frozen=True)
class Choice(Kind):
    """One of the keys of `labels`, whose values are what GRC shows."""

    labels: Mapping[str, str]

    @property
    def annotation(self) -> str:
        return f"Literal[{', '.join(map(json.dumps, self.labels))}]"

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in self.labels:
            raise unknown(name, value, self.labels)
        return value


class Text(Kind):
    """Text or a path. Empty means none."""

    annotation = "str | PathLike[str] | None"

    def check(self, name: str, value: Any) -> str:
        if not isinstance(value, (str, os.PathLike, type(None))):
            raise ValueError(f"{name} is {show(value)}: give text")
        return os.fspath(value or "")


@dataclass(frozen=True)
class Maybe(Kind):
    """A value of another kind, or None."""

    kind: Kind

    @property
    def annotation(self) -> str:
        return f"{self.kind.annotation} | None"

    @property
    def without_none(self) -> Kind:
        return self.kind

    def check(self, name: str, value: Any) -> Any:
        return None if value is None else self.kind.check(name, value)

    def convert(self, text: str) -> Any:
        return None if text.lower() in _NOTHING else self.kind.convert(text)


SAMP_RATE = Number(1e3, 100e9, "S/s")
