"""Reads a frame of which only the preamble is known, by trying the forms that its fields allow."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..._base.rays import Array
from .._phy.coding import Header
from .._phy.config import CHOICES, IN_ALL_MODES, Config, has_few_pulses
from .._phy.fields import STS_UNIT, header_field, sts_spacing
from .._rx.demodulate import Demodulator
from .._rx.read import MOST_LOST, FrameBody, FrameReader

_GAPS_TRIED = 8
_UNITS = 16  # of an STS, at a time
_LONGEST_STS = 4 * max(IN_ALL_MODES["sts_length"])  # in units


class BlindReader(FrameReader):
    """Reads a frame of unknown form, by trying the forms that each field leaves possible."""

    def _trial(self, demodulator: Demodulator) -> Demodulator:
        return demodulator.copy()

    def _early_sts(self, chip: int) -> Generator[int, None, Config | None]:
        return (yield from self._sts_at(replace(self.config, sts=1), chip))

    def _header_forms(self) -> Iterator[Config]:
        """One form for each way to send a header."""
        config = self.config
        if config.mode == "hprf":
            yield from (replace(config, rate_mbps=rate) for rate in CHOICES["hprf"]["rate_mbps"])
            return
        ways = [config, replace(config, rate_mbps=0.11)]
        if not has_few_pulses(config):
            ways.append(replace(config, fast_phr=True))
        for extended in (False, True):
            yield from (replace(way, extended_phr=extended) for way in ways)

    def _payload_forms(self, config: Config, header: Header) -> Iterator[tuple[Config, Header]]:
        """The forms that a header may state. In HPRF it starts with a gap's index, or a length."""
        if config.mode == "hprf":
            if header.length > 1023 and not config.sts:
                indexed = replace(config, sts=2, sts_gap_index=header.length >> 10)
                yield indexed, header._replace(length=header.length & 1023)
            yield config, header
        elif header.rate_mbps == 6.81 or not config.fast_phr:
            stated = replace(config, rate_mbps=header.rate_mbps)
            if header_field(stated).chips == header_field(config).chips:
                yield stated, header

    def _fcs_forms(self, config: Config) -> Iterable[Config]:
        return [replace(config, fcs_bits=bits) for bits in IN_ALL_MODES["fcs_bits"]]

    def _without_body(self, chip: int) -> FrameBody | None:
        if self.config.sts:
            self.config = replace(self.config, sts=3)
        return super()._without_body(chip)

    def _late_sts(self, chip: int) -> Generator[int, None, list[Config]]:
        """In HPRF a gap may come first. Only the right key tells its length, so several fit."""
        config = replace(self.config, sts=2)
        found = yield from self._sts_at(config, chip)
        if found is None or config.mode != "hprf":
            return [found] if found else []
        # A gap fits as well as the pulses after it lie above half the STS's own power.
        powers = np.abs(self._demodulator.at(chip + STS_UNIT + 4 * np.arange(512))) ** 2
        fits = np.cumsum((powers - (powers[256:].mean() - 0.5))[::-1])[::-1][:128]
        gaps = list(map(int, np.argsort(-fits)[:_GAPS_TRIED]))
        found = (yield from self._sts_at(replace(config, sts_gap=gaps[0]), chip)) or found
        return [replace(found, sts_gap=gap) for gap in gaps]

    def _sts_numbers(self) -> list[int]:
        due = self._counter.due
        return sorted({0, *range(due, due + 1 + MOST_LOST)})

    def _found_sts(self, config: Config, number: int) -> None:
        self._counter.due, self.config = number + 1, replace(config, sts_advance=number > 0)

    def _sts_at(self, config: Config, chip: int) -> Generator[int, None, Config | None]:
        """The config with the segments that best explain the pulses from `chip` on, if any do."""
        levels = yield from self._sts_levels(config, chip + STS_UNIT + 4 * config.sts_gap)
        votes = np.pad(levels, (0, _LONGEST_STS + 4)) - 0.5  # for each unit's being in a segment

        def fit(shape: tuple[int, int]) -> float:
            segments, length = shape  # each segment is followed by a silent unit
            return float(votes[: segments * (length + 1)].reshape(segments, -1)[:, :-1].sum())

        shapes = itertools.product(IN_ALL_MODES["sts_segments"], IN_ALL_MODES["sts_length"])
        segments, length = best = max(shapes, key=fit)
        return replace(config, sts_segments=segments, sts_length=length) if fit(best) > 0 else None

    def _sts_levels(self, config: Config, first: int) -> Generator[int, None, Array]:
        """For each unit from chip `first` on, 1 in an STS and else 0, until the STS has ended.

        A unit's level is the power on the STS's grid, less the power beside the grid.
        """
        levels: Array = np.zeros(0)
        while not levels.size or (
            levels.size < _LONGEST_STS + _UNITS and levels[-_UNITS:].mean() > 0.3
        ):
            start, units = first + levels.size * STS_UNIT, max(_UNITS, levels.size // 2)
            yield self._demodulator.needs(start + units * STS_UNIT)
            places = start + np.arange(0, units * STS_UNIT, sts_spacing(config))
            on, off = np.abs(self._demodulator.at(places[:, None] + [0, 2])).T.astype(float) ** 2
            levels = np.append(levels, (on - off).reshape(units, -1).mean(axis=1))
        return levels
