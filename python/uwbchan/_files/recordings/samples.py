"""Sample types."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._base.kinds import show
from ..._base.rays import Array

_NAME = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")
ENDINGS = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".complex"), "cf32"),
    # Universal Radio Hacker counts the bits of I and Q together.
    **{".complex16s": "ci8", ".complex16u": "cu8", ".complex32s": "ci16", ".complex32u": "cu16"},
    **{f".{name}": name for name in ("cf64", "ci16", "ci8", "cu8", "rf32")},
    **{".cs16": "ci16", ".sc16": "ci16", ".cs8": "ci8", ".sc8": "ci8"},
}


@dataclass(frozen=True)
class SampleType:
    """One of SigMF's datatypes. Integers span -1 to 1, as in the sigmf package."""

    real: bool
    part: np.dtype

    @classmethod
    def named(cls, name: object) -> SampleType:
        match = _NAME.fullmatch(name.strip().lower()) if isinstance(name, str) else None
        if not match:
            raise ValueError(
                f"unknown sample type {show(name)}: give cf32, ci16, ci8, cu8, rf32 or the like"
            )
        order = ">" if match[3] == "_be" else "<"
        return cls(match[1] == "r", np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"))

    @classmethod
    def of_file(cls, path: Path, real: bool) -> SampleType:
        """By the file's ending; otherwise floats, as GNU Radio's File Sink writes them."""
        name = ENDINGS.get(path.suffix.lower(), "cf32")
        return cls.named("rf32" if real and name == "cf32" else name)

    @property
    def name(self) -> str:
        order = {"<": "_le", ">": "_be", "|": ""}[self.part.str[0]]
        return f"{'r' if self.real else 'c'}{self.part.kind}{8 * self.part.itemsize}{order}"

    @property
    def size(self) -> int:
        return self.part.itemsize * (1 if self.real else 2)

    @property
    def step(self) -> float:
        """Between two of its integers, where full scale is 1. It is 0 for floats."""
        return 0.0 if self.part.kind == "f" else 1 / self._scale_and_zero[0]

    @property
    def _scale_and_zero(self) -> tuple[float, float]:
        scale = 2.0 ** (8 * self.part.itemsize - 1)
        return scale, scale if self.part.kind == "u" else 0.0

    def decode(self, data: bytes) -> Array:
        parts = np.frombuffer(data, self.part).astype(np.float32, copy=False)
        if self.part.kind != "f":
            scale, zero = self._scale_and_zero
            parts = (parts - np.float32(zero)) / np.float32(scale)
        return parts if self.real else parts.view(np.complex64)

    def encode(self, samples: Array) -> tuple[Array, int]:
        """The values to write, and how many samples did not fit."""
        parts = samples.view(np.float32)
        if self.part.kind == "f":
            return parts.astype(self.part, copy=False), 0
        scale, zero = self._scale_and_zero
        wanted = np.rint(parts.astype(float) * scale)
        fitted = np.clip(np.nan_to_num(wanted), -scale, scale - 1)
        clipped = (fitted != wanted).reshape(-1, 1 if self.real else 2).any(axis=1)
        return (fitted + zero).astype(self.part), int(clipped.sum())
