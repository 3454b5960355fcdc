"""The fields of one frame, once its preamble has been measured."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base.rays import Array
from ._coding import Header, decode_header, decode_payload, fcs_holds
from ._config import Config, has_few_pulses, period_of
from ._demodulate import Demodulator
from ._fields import header_field, payload_field, sts_field, sts_of_frame, sts_signs
from ._tables import CHIP_RATE, SFDS

MOST_LOST = 16  # frames in a row, over which a counter that runs on is still followed
_LEAST_HEADER = 0.4  # of the preamble's strength. SECDED alone passes a third of random headers.
_CIR_LEAD = 16  # chips before the first path


@dataclass(frozen=True, eq=False)
class Frame:
    """One received frame.

    Attributes:
        psdu: With its FCS. With `sts=3` it is empty, and `fcs_ok` False.
        arrival: The RMARKER on the first path, in seconds from the first sample.
        clock_ppm: How much faster the sender's clock runs than the receiver's.
        sts_ok: Whether the STS was that of the key and V, or None if the frame has none.
        ranging: The PHR's ranging bit.
        cir: The response with the sender's pulse, one preamble symbol long. The first path lies
            about 16 chips in. For several antennas it has a row for each, on one timing and phase.
        cir_rate: Its samples a second.
    """

    psdu: bytes
    fcs_ok: bool
    arrival: float
    clock_ppm: float
    sts_ok: bool | None
    ranging: bool
    cir: Array = field(repr=False)
    cir_rate: float = field(repr=False)


class Body(NamedTuple):
    """`end` is the chip after the last field so far, counted from the SFD's first."""

    header: Header
    psdu: bytes
    end: int


def marker_of(config: Config) -> int:
    return len(SFDS[config.sfd]) * period_of(config)


def read_header(
    demodulator: Demodulator, config: Config, chip: int
) -> Generator[int, None, tuple[Header, Array] | None]:
    """With its scores. Like the others here, it yields how many samples it needs to go on."""
    symbols = header_field(config)
    yield demodulator.needs(chip + symbols.chips)
    scores = demodulator.scores(symbols, chip)
    is_there = scores.max(axis=1).mean() > _LEAST_HEADER * symbols.pulses
    header = decode_header(scores, config) if is_there else None
    return (header, scores) if header else None


def read_payload(
    demodulator: Demodulator, config: Config, chip: int, header: Header, scores: Array
) -> Generator[int, None, Body]:
    """`chip` is the header's first."""
    chip, symbols = chip + header_field(config).chips, payload_field(header, config)
    yield demodulator.needs(chip + symbols.chips)
    forms = [symbols]
    if has_few_pulses(config) and symbols.pulses == 2:  # our sources differ on its hops
        forms.append(symbols._replace(hop_bits=2))
    psdus = []
    for form, own in zip(forms, (demodulator, demodulator.copy()), strict=False):
        psdus.append(decode_payload(np.concatenate([scores, own.scores(form, chip)]), config))
        if fcs_holds(psdus[-1], config):
            return Body(header, psdus[-1], chip + symbols.chips)
    return Body(header, psdus[0], chip + symbols.chips)


def read_sts(
    demodulator: Demodulator, config: Config, chip: int, frames: list[int]
) -> Generator[int, None, int | None]:
    """Which of these frames' STS comes at `chip`, if any."""
    yield demodulator.needs(chip + (sts := sts_field(config)).size)
    best = frames[0]
    if len(frames) > 1:
        starts = [sts_signs(sts_of_frame(config, own), 8) for own in frames]
        heard = demodulator.copy().at(chip + np.flatnonzero(sts[: 2**14])[: starts[0].size])
        best = frames[int(np.abs(np.einsum("fp,p->f", starts, heard)).argmax())]
    return best if demodulator.holds(sts_field(sts_of_frame(config, best)), chip) else None


def frame_of(
    demodulator: Demodulator, config: Config, body: Body, sts_ok: bool | None, responses: Array
) -> Frame:
    estimate, per_chip = demodulator.estimate, demodulator.per_chip
    rate, shift = per_chip * CHIP_RATE, _CIR_LEAD * per_chip - round(estimate.first_path)
    marker = estimate.origin + marker_of(config) * per_chip / (1 + estimate.drift)
    return Frame(
        body.psdu,
        fcs_holds(body.psdu, config),
        float(marker + estimate.first_path / (1 + estimate.drift)) / rate,
        float(estimate.drift) * 1e6,
        sts_ok,
        body.header.ranging,
        np.roll(responses, shift, axis=-1) * np.float32(estimate.scale),
        rate,
    )
