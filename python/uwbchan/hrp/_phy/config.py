"""What the two ends of a link agree on."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from ..._base.kinds import SAMP_RATE, Flag, Whole, show
from .tables import CHANNELS, CHIP_RATE, CODES, SFDS, Band

LEAST_SAMP_RATE = 100e6  # of a recording
MAX_SAMP_RATE = 32 * CHIP_RATE
CHOICES: dict[str, dict[str, Collection[Any]]] = {
    "bprf": {
        "code": range(1, 25),
        "sync": (16, 32, 64, 128, 256, 512, 1024, 1536, 2048, 4096),
        "rate_mbps": (0.11, 0.85, 6.81, 27.24),
    },
    "hprf": {
        "code": range(25, 33),
        "sync": (16, 24, 32, 48, 64, 96, 128, 256),
        "rate_mbps": (6.81, 7.8, 27.24, 31.2),
    },
}
IN_ALL_MODES: dict[str, Collection[Any]] = {
    "channel": range(len(CHANNELS)),
    "sfd": SFDS,
    "fcs_bits": (16, 32),
    "sts": range(4),
    "sts_segments": range(1, 5),
    "sts_length": (16, 32, 64, 128, 256, 512, 1024, 2048),
}


def _field(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True, repr=False)
class Config:
    """The form of a frame. docs/frames.md lists each field's values."""

    mode: Literal["bprf", "hprf"] = _field("bprf", "bprf or hprf")
    code: int = _field(
        None, "9 to 24, 1 to 8 for the 16 MHz PRF, or in hprf 25 to 32; by default 9, or 25"
    )
    sync: int = _field(64, "symbols in SYNC")
    sfd: int | str = _field(2, "0 to 4, long, decawave, decawave16 or decawave64")
    channel: int = _field(5, "0 to 15, for the carrier and the pulse")
    rate_mbps: float = _field(6.81, "0.11, 0.85, 6.81 or 27.24; in hprf 6.81, 7.8, 27.24 or 31.2")
    fast_phr: bool = _field(False, "bprf: the PHR goes at 6.81 Mb/s")
    ranging: bool = _field(False, "the PHR's ranging bit")
    fcs_bits: int = _field(16, "16 or 32")
    sts: int = _field(0, "0: no STS; 1: before the PHR; 2: after the payload; 3: in their place")
    sts_key: bytes | str = _field("14148674D1D336AAF86050A814EB220F", "128 bits, in hex")
    sts_v: bytes | str = _field("362EEB34C44FA8FBD37EC3CA1F9A3DE4", "V with its counter, in hex")
    sts_segments: int = _field(1, "1 to 4")
    sts_length: int = _field(64, "of a segment, in units of 512 chips: 16, 32, 64, ... 2048")
    sts_gap: int = _field(0, "hprf with sts 2: more silence before it, 0 to 127 units of 4 chips")
    sts_gap_index: int = _field(0, "hprf with sts 2: what the PHR calls that gap, 0 to 3")
    sts_advance: bool = _field(False, "V's counter runs on from frame to frame, as a DW3000's does")
    extended_phr: bool = _field(False, "bprf: Decawave's PHR, for up to 1023 bytes")

    def __post_init__(self) -> None:
        mode = _one_of("mode", self.mode, CHOICES)
        given = {
            **vars(self),
            "code": {"bprf": 9, "hprf": 25}[mode] if self.code is None else self.code,
        }
        checked = {
            "mode": mode,
            **{k: _one_of(k, given[k], v, f" in {mode}") for k, v in CHOICES[mode].items()},
            **{k: _one_of(k, given[k], v) for k, v in IN_ALL_MODES.items()},
            **{
                k: Flag().read(k, given[k])
                for k in ("fast_phr", "ranging", "sts_advance", "extended_phr")
            },
            **{k: _block(k, given[k]) for k in ("sts_key", "sts_v")},
            "sts_gap": Whole(0, 127).read("sts_gap", self.sts_gap),
            "sts_gap_index": Whole(0, 3).read("sts_gap_index", self.sts_gap_index),
        }
        vars(self).update(checked)
        if self.fast_phr and (mode, self.rate_mbps) != ("bprf", 6.81):
            raise ValueError("fast_phr is for bprf at 6.81 Mb/s: leave it out")
        for name in ("sts_gap", "sts_gap_index"):
            if checked[name] and (mode, self.sts) != ("hprf", 2):
                raise ValueError(
                    f"{name} is {checked[name]}, but only hprf with sts=2 has one: give 0"
                )
        if has_few_pulses(self) and (self.fast_phr or self.rate_mbps > 10):
            raise ValueError(
                f"code {self.code} is of the 16 MHz PRF, which has no fast_phr and no 27.24 Mb/s "
                "here: leave that out, or give a code from 9 to 24"
            )
        if self.extended_phr and (mode != "bprf" or self.ranging):
            raise ValueError("extended_phr is for bprf, and has no ranging bit: leave one out")
        if self.sts_advance and not self.sts:
            raise ValueError("sts_advance needs an STS: give sts 1, 2 or 3, or leave it out")

    def __repr__(self) -> str:
        usual = vars(Config())
        unusual = [f"{k}={v!r}" for k, v in vars(self).items() if v != usual[k] or k == "mode"]
        return f"Config({', '.join(unusual)})"

    @property
    def center_freq(self) -> float:
        """The channel's carrier, in Hz."""
        return CHANNELS[self.channel].center_freq

    @property
    def rmarker(self) -> float:
        """Seconds from the first sample of `transmit` to the RMARKER."""
        return (self.sync + len(SFDS[self.sfd])) * period_of(self) / CHIP_RATE


MEANINGS = {item.name: item.metadata["meaning"] for item in fields(Config)}


def has_few_pulses(config: Config) -> bool:
    """Whether it is of 4a's 16 MHz PRF."""
    return config.code < 9


def period_of(config: Config) -> int:
    """The chips in a preamble symbol."""
    return (16 if has_few_pulses(config) else 4) * len(CODES[config.code])


def band_of(config: Config) -> Band:
    return CHANNELS[config.channel]


def usual_rate(config: Config) -> float:
    """A sample rate that holds the whole pulse."""
    return CHIP_RATE * (2 if band_of(config).width == CHIP_RATE else 4)


def checked(config: Config | None) -> Config:
    if not isinstance(config, Config | None):
        raise ValueError(f"config is {show(config)}: give an hrp.Config")
    return config or Config()


def check_rate(samp_rate: float, config: Config, least: float | None = None) -> float:
    rate, least = SAMP_RATE.check("samp_rate", samp_rate), least or band_of(config).width
    if not least * (1 - 1e-4) <= rate <= MAX_SAMP_RATE:
        raise ValueError(
            f"samp_rate is {rate / 1e6:g} MS/s: frames on channel {config.channel} need "
            f"{least / 1e6:g} to {MAX_SAMP_RATE / 1e6:g} MS/s"
        )
    return rate


def _one_of(name: str, value: Any, allowed: Collection[Any], where: str = "") -> Any:
    """The allowed value that `value` is, or spells."""
    for choice in allowed:
        is_number = isinstance(value, (int, float, np.number)) and not isinstance(value, bool)
        if (is_number and value == choice) or (
            isinstance(value, str) and value.lower() == str(choice)
        ):
            return choice
    *most, last = map(str, allowed)
    values = (
        f"{most[0]} to {last}" if isinstance(allowed, range) else f"{', '.join(most)} or {last}"
    )
    raise ValueError(f"{name} is {show(value)}: give {values}{where}")


def _block(name: str, value: Any) -> str:
    try:
        data = bytes.fromhex(value) if isinstance(value, str) else bytes(memoryview(value))
    except (ValueError, TypeError):
        data = b""
    if len(data) != 16:
        raise ValueError(f"{name} is {show(value)}: give 16 bytes, or 32 hex digits")
    return data.hex().upper()
