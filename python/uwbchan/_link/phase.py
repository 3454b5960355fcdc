"""Which response holds at which sample, in whole numbers so that nothing drifts."""

from __future__ import annotations

from fractions import Fraction

from .._settings.scenario import NEVER


class PhaseAccumulator:
    """A phase that grows by a fixed step a sample, in exact arithmetic.

    The phase at sample n is `phase + (n - start) * step`. Its whole part is the response.
    """

    def __init__(self, step: Fraction, start: int = 0, phase: Fraction = Fraction(0)) -> None:
        self.step = step
        self._unit = step.denominator << 32
        self._step = step.numerator << 32
        self._at_zero = int(phase * self._unit) - start * self._step

    def with_step(self, step: Fraction, sample: int) -> PhaseAccumulator:
        """The same up to `sample`, and with this step from there."""
        return self if step == self.step else PhaseAccumulator(step, sample, self.phase(sample))

    def finer(self, parts: int) -> PhaseAccumulator:
        """A clock that counts `parts` for each count of this clock."""
        return PhaseAccumulator(self.step * parts, 0, self.phase(0) * parts)

    def grid(self, sample: int, count: int, until: int) -> list[int]:
        """The bounds of the responses that hold from `sample` to `until`, of `count` at most."""
        first = self.response(sample)
        count = min(count, self.response(until) - first + 1)
        return [self.start(first), *(self.end(k) or NEVER for k in range(first, first + count))]

    def phase(self, sample: int) -> Fraction:
        return Fraction(self._at_zero + sample * self._step, self._unit)

    def response(self, sample: int) -> int:
        return (self._at_zero + sample * self._step) // self._unit

    def progress(self, sample: int, response: int) -> float:
        """How far `sample` is from `response` (0) to the next (1)."""
        return (self._at_zero + sample * self._step - response * self._unit) / self._unit

    def start(self, response: int) -> int:
        """The first sample of `response`, had the clock always run as it does now."""
        return self.end(response - 1) or 0

    def end(self, response: int) -> int | None:
        """The first sample after `response`, or None if the clock stands still."""
        if not self._step:
            return None
        return -((self._at_zero - (response + 1) * self._unit) // self._step)
