"""The `interferer` setting: what it may name, and the waveform that follows from it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.kinds import Kind, exact, show
from .._base.rays import Array
from .._engines.waveforms import LEAST_BANDWIDTH, LEAST_RATE, Loop, NoiseBand, Tone, Waveform
from .._measuring.signal_meter import SignalMeter

if TYPE_CHECKING:
    from .settings import Settings

TONE, NOISE = BUILT_IN = ("tone", "noise")
NONE = ("", "none", "None", "null", "off")
MAX_SAMPLES = 2**27


class Recorded(str):
    """A recording's whole path, with what was in it when it was given.

    Attributes:
        samp_rate: None if the file does not say. It is then played at the stream's.
        power: Of its samples, silence aside.
        files: Those that it lies in.
    """

    samples: Array
    samp_rate: float | None
    power: float
    files: list[Path]

    @classmethod
    def read(cls, path: Path) -> Recorded:
        from .._files.recordings import open_recording  # late, as few have need of it

        recording, recorded = open_recording(str(path), None, False), cls(path.resolve())
        count = recording.count
        if count is None or count > MAX_SAMPLES or recording.channels > 1:
            raise ValueError(
                f"{path} cannot be an interferer: give a file of one channel, with up to "
                f"{MAX_SAMPLES} samples"
            )
        samples, meter = np.empty(count, np.complex64), SignalMeter(recording.samp_rate or 0)
        done = 0
        for chunk in recording.chunks():
            samples[done : (done := done + chunk.size)] = chunk[0]
            meter.add(chunk)
        if not meter.power or not np.isfinite(samples).all():
            raise ValueError(f"{path} is silent, or holds NaN: give a recording of a signal")
        recorded.samples, recorded.samp_rate = samples, recording.samp_rate
        recorded.power = meter.power
        recorded.files = [file for file in recording.files if isinstance(file, Path)]
        return recorded

    def fingerprint(self) -> str:
        return f"{hashlib.sha256(self.samples.data).hexdigest()} at {self.samp_rate}"

    def __deepcopy__(self, memo: object) -> Recorded:
        return self

    # The file may have changed between two readings.
    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other if isinstance(other, Recorded) else str(self) == other


class InterfererKind(Kind):
    """A built-in one, a recording, or None."""

    annotation = "str | PathLike[str] | None"

    def read(self, name: str, value: Any) -> str | None:
        return self.check(name, value)

    def check(self, name: str, value: Any) -> str | None:
        if isinstance(value, Recorded):
            return value
        if value is None or (isinstance(value, str) and value in NONE):
            return None
        if isinstance(value, str) and value in BUILT_IN:
            return value
        if not isinstance(value, (str, os.PathLike)) or not Path(value).expanduser().exists():
            raise ValueError(f"{name} is {show(value)}: give tone, noise, or a recording's file")
        return Recorded.read(Path(value).expanduser())


def waveform_of(settings: Settings) -> Waveform:
    """Raises ValueError if the interferer does not fit the stream."""
    rate, offset, sent = settings.samp_rate, settings.interferer_offset_hz, settings.interferer
    middle = offset + settings.center_freq * settings.real
    lowest, highest = 0 if settings.real else -rate / 2, rate / 2
    widest = 2 * min(middle - lowest, highest - middle)
    if widest < 0 or (widest == 0 and (settings.real or sent != TONE)):
        raise ValueError(
            f"interferer_offset_hz is {offset:g}: keep it between {lowest + offset - middle:g} and "
            f"{highest + offset - middle:g} Hz, or raise samp_rate"
        )
    step = exact(middle) / exact(rate)
    if isinstance(sent, Recorded):
        own = sent.samp_rate or rate
        if not LEAST_RATE * rate <= own <= rate:
            raise ValueError(
                f"{sent} has {own:g} S/s: resample it to between {LEAST_RATE * rate:g} and "
                f"{rate:g} S/s, or change samp_rate"
            )
        if sent.samp_rate and own > widest:
            raise ValueError(
                f"{sent} is {own:g} Hz wide, and at an interferer_offset_hz of {offset:g} the "
                f"stream has room for {widest:g}: bring it nearer, or raise samp_rate"
            )
        return _waveform(sent, step, exact(own) / exact(rate))
    width = settings.interferer_bandwidth or widest
    if sent == NOISE and not LEAST_BANDWIDTH * rate <= width <= widest:
        raise ValueError(
            f"interferer_bandwidth is {width:g}: at an interferer_offset_hz of {offset:g}, give "
            f"{LEAST_BANDWIDTH * rate:g} to {widest:g} Hz, or change samp_rate"
        )
    return _waveform(sent, step, Fraction(width / rate))


@lru_cache(maxsize=16)
def _waveform(sent: str, step: Fraction, share: Fraction) -> Waveform:
    """`share` is that of the sample rate which it takes up."""
    if isinstance(sent, Recorded):
        return Loop(sent.samples, sent.power, share, step)
    return Tone(step) if sent == TONE else NoiseBand(float(step), float(share))


def prepare(settings: Settings, changes: Mapping[str, Any]) -> None:
    """Makes the waveform that a change will need, so that no stream has to wait for that."""
    with suppress(ValueError):  # for the change itself to raise
        if changes := {k: v for k, v in changes.items() if k.startswith("interferer")}:
            settings.changed(changes)


def bursts_of(settings: Settings) -> tuple[Fraction, Fraction] | None:
    """The samples that it is on, and those of its period. Raises ValueError."""
    on, period = settings.interferer_on_s, settings.interferer_period_s
    if on is None and period is None:
        return None
    if on is None or period is None or not 1 / settings.samp_rate <= on <= period:
        raise ValueError(
            f"interferer_on_s is {show(on)} and interferer_period_s is {show(period)}: give both, "
            "with the first from one sample up to the second"
        )
    return exact(on) * exact(settings.samp_rate), exact(period) * exact(settings.samp_rate)
