"""Reads the fields of one frame, once its preamble has been measured.

    SYNC | SFD | STS 1 or 3 | PHR | payload | STS 2
                 ▲ the RMARKER

Chips count from the SFD's first. Each step is a generator, which yields how many samples it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._base.rays import Array
from .._phy.coding import Header, decode_header, decode_payload, fcs_holds
from .._phy.config import Config, has_few_pulses, period_of
from .._phy.fields import Symbols, header_field, payload_field, sts_field, sts_of_frame, sts_signs
from .._phy.tables import CHIP_RATE, SFDS
from .demodulate import Demodulator

MOST_LOST = 16  # frames in a row, over which a counter that runs on is still followed
_LEAST_HEADER = 0.4  # of the preamble's strength. SECDED alone passes a third of random headers.
CIR_LEAD = 16  # chips before the first path


@dataclass(frozen=True, eq=False)
class Frame:
    """One received frame.

    Attributes:
        psdu: With its FCS. With `sts=3` it is empty, and `fcs_ok` False.
        arrival: The RMARKER on the first path, in seconds from the first sample.
        clock_ppm: How much faster the sender's clock runs than the receiver's.
        sts_ok: Whether the STS matched the key and V, or None if the frame has none.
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
    _is_ppm_by_carrier: bool = field(default=False, repr=False)


class FrameBody(NamedTuple):
    """The PHR and the payload, read in the form `config`. `end` is the chip after them."""

    config: Config
    header: Header
    psdu: bytes
    end: int


@dataclass
class StsCounter:
    """Follows an STS's counter from frame to frame.

    The frame whose STS is `due`, where the counter runs on.
    """

    due: int = 0


def marker_of(config: Config) -> int:
    return len(SFDS[config.sfd]) * period_of(config)


class FrameReader:
    """Walks through the fields of a frame of a known form.

    At each field it asks itself which forms to try. Here the answer is always the one that it was
    given, and `_guess.BlindReader` has more.

    Attributes:
        config: The frame's form, as far as it is known.
        on_extent: Told the chip up to which the frame is known to last, each time that grows.
    """

    def __init__(self, demodulator: Demodulator, config: Config, counter: StsCounter) -> None:
        self._demodulator, self.config, self._counter = demodulator, config, counter
        self.on_extent: Callable[[int], None] = lambda chip: None

    def frame(self, responses: Array) -> Generator[int, None, Frame | None]:
        """None if the frame has neither a header that can be read, nor an STS in its place."""
        chip, sts_ok = marker_of(self.config), None
        if early := (yield from self._early_sts(chip)):
            sts_start, chip = chip, chip + sts_field(early).size
            self.on_extent(chip)
            sts_ok = yield from self._check_sts([early], sts_start)
        else:
            self.on_extent(chip)

        body = (yield from self._read_body(chip)) or self._without_body(chip)
        if body is None:
            return None
        self.config = body.config

        if not early and (late := (yield from self._late_sts(body.end))):
            sts_ok = yield from self._check_sts(late, body.end)
        return self._frame(body, sts_ok, responses)

    def _read_body(self, chip: int) -> Generator[int, None, FrameBody | None]:
        """The first reading whose FCS holds, or else the first of all."""
        first = None
        for form in self._header_forms():
            demodulator = self._trial(self._demodulator)
            if not (read := (yield from _read_header(demodulator, form, chip))):
                continue
            header, scores = read
            for variant, stated in self._payload_forms(form, header):
                end = chip + header_field(variant).chips + payload_field(stated, variant).chips
                self.on_extent(end + (sts_field(variant).size if variant.sts == 2 else 0))
                yield demodulator.needs(end)
                psdu = _read_payload(self._trial(demodulator), variant, chip, stated, scores)
                for checked in self._fcs_forms(variant):
                    if fcs_holds(psdu, checked):
                        return FrameBody(checked, stated, psdu, end)
                first = first or FrameBody(variant, stated, psdu, end)
        return first

    def _check_sts(self, forms: list[Config], chip: int) -> Generator[int, None, bool]:
        """Whether the STS of one of these forms, the likeliest first, comes at `chip`."""
        self.config = forms[0]
        for form in forms:
            yield self._demodulator.needs(chip + sts_field(form).size)
            # An STS before the header times all that follows it, in whatever form.
            demodulator = self._trial(self._demodulator) if form.sts == 2 else self._demodulator
            number = _find_sts(demodulator, form, chip, self._sts_numbers())
            if number is not None:
                self._found_sts(form, number)
                return True
        return False

    def _frame(self, body: FrameBody, sts_ok: bool | None, responses: Array) -> Frame:
        estimate, per_chip = self._demodulator.estimate, self._demodulator.per_chip
        rate, shift = per_chip * CHIP_RATE, CIR_LEAD * per_chip - round(estimate.first_path)
        marker = estimate.origin + marker_of(self.config) * per_chip / (1 + estimate.drift)
        return Frame(
            body.psdu,
            fcs_holds(body.psdu, self.config),
            float(marker + estimate.first_path / (1 + estimate.drift)) / rate,
            float(estimate.drift) * 1e6,
            sts_ok,
            body.header.ranging,
            np.roll(responses, shift, axis=-1) * np.float32(estimate.scale),
            rate,
            estimate.is_by_carrier,
        )

    # What is tried at each field.

    def _trial(self, demodulator: Demodulator) -> Demodulator:
        """The demodulator for one try. With no other try to come, it may move on for good."""
        return demodulator

    def _early_sts(self, chip: int) -> Generator[int, None, Config | None]:
        yield from ()
        return self.config if self.config.sts in (1, 3) else None

    def _header_forms(self) -> Iterable[Config]:
        return [] if self.config.sts == 3 else [self.config]

    def _payload_forms(self, config: Config, header: Header) -> Iterable[tuple[Config, Header]]:
        return [(config, header)]

    def _fcs_forms(self, config: Config) -> Iterable[Config]:
        return [config]

    def _without_body(self, chip: int) -> FrameBody | None:
        if self.config.sts != 3:
            return None
        return FrameBody(self.config, Header(0, self.config.rate_mbps, False), b"", chip)

    def _late_sts(self, chip: int) -> Generator[int, None, list[Config]]:
        yield from ()
        return [self.config] if self.config.sts == 2 else []

    def _sts_numbers(self) -> list[int]:
        """The frames, counted from V's first, whose STS this one may have."""
        due = self._counter.due
        return list(range(due, due + 1 + MOST_LOST)) if self.config.sts_advance else [due]

    def _found_sts(self, config: Config, number: int) -> None:
        if config.sts_advance:
            self._counter.due = number + 1


def _read_header(
    demodulator: Demodulator, config: Config, chip: int
) -> Generator[int, None, tuple[Header, Array] | None]:
    """The header, and its symbols' scores."""
    symbols = header_field(config)
    yield demodulator.needs(chip + symbols.chips)
    scores = demodulator.scores(symbols, chip)
    is_there = scores.max(axis=1).mean() > _LEAST_HEADER * symbols.pulses
    header = decode_header(scores, config) if is_there else None
    return (header, scores) if header else None


def _read_payload(
    demodulator: Demodulator, config: Config, chip: int, header: Header, header_scores: Array
) -> bytes:
    """The PSDU. `chip` is the header's first."""

    def decoded(demodulator: Demodulator, symbols: Symbols) -> bytes:
        scores = demodulator.scores(symbols, chip + header_field(config).chips)
        return decode_payload(np.concatenate([header_scores, scores]), config)

    symbols, spare = payload_field(header, config), demodulator.copy()
    psdu = decoded(demodulator, symbols)
    if has_few_pulses(config) and symbols.pulses == 2 and not fcs_holds(psdu, config):
        other = decoded(spare, symbols._replace(hop_bits=2))  # our sources differ on its hops
        return other if fcs_holds(other, config) else psdu
    return psdu


def _find_sts(
    demodulator: Demodulator, config: Config, chip: int, numbers: list[int]
) -> int | None:
    """The number of the frame whose STS comes at `chip`, if it is among `numbers`."""
    best = numbers[0]
    if len(numbers) > 1:
        starts = [sts_signs(sts_of_frame(config, number), 8) for number in numbers]
        pulses = np.flatnonzero(sts_field(config)[: 2**14])[: starts[0].size]
        heard = demodulator.copy().at(chip + pulses)
        best = numbers[int(np.abs(np.einsum("fp,p->f", starts, heard)).argmax())]
    return best if demodulator.holds(sts_field(sts_of_frame(config, best)), chip) else None
