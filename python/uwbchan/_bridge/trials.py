"""Finds the highest rate and the lowest latency that this computer holds, by running the bridge."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._base.log import muted
from .._radio.latency import rounded_up
from .._radio.service import RadioOptions
from .ends import PortSpec, opened
from .link_relay import LinkRelay
from .loop import relay_until

_RATES = [1e6 * rate for rate in (0.25, 0.5, 1, 2, 5, 10, 15.36, 20, 25, 30.72, 40, 50, 61.44)]
_RATES += [100e6, 122.88e6, 200e6, 245.76e6, 491.52e6]
_LATENCY_STEP = 0.6
_TRIES = 2
# Nothing of the input goes out, since the cable would feed it back.
_CHANNEL = {"model": "lab-us", "gain_db": -200, "noise_voltage": 0.01, "seed": 0}


class Trial(NamedTuple):
    """A run of the bridge, and whether it `held`: whether it lost nothing. Times are in seconds."""

    samp_rate: float
    latency: float
    least_latency: float
    held: bool


class Trials:
    """Runs of `seconds` each between two radios. `report` gets the result of each."""

    def __init__(
        self,
        ports: tuple[PortSpec, PortSpec],
        clock_source: str | None,
        seconds: float,
        report: Callable[[Trial], None],
    ) -> None:
        self._ports, self._clock_source = ports, clock_source
        self._seconds, self._report = seconds, report

    def highest_rate(self, samp_rate: float, ceiling: float) -> tuple[Trial, Trial]:
        """The runs that held at this rate or else at the next lower one, and at the highest."""
        lower = [samp_rate, *(rate for rate in reversed(_RATES) if rate < samp_rate)]
        usable = next((trial for trial in self._at_rates(lower) if trial.held), None)
        if usable is None:
            raise ValueError("samples were lost at every rate: stop other programs, and try again")
        if usable.samp_rate < samp_rate:
            return usable, usable
        higher = (rate for rate in _RATES if samp_rate < rate <= ceiling)
        return usable, _last_held(usable, self._at_rates(higher))

    def lowest_latency(self, held: Trial) -> Trial:
        latencies = [held.latency]
        while latencies[-1] > held.least_latency:
            latencies.append(max(rounded_up(latencies[-1] * _LATENCY_STEP, 2), held.least_latency))
        return _last_held(held, (self._best_of(held.samp_rate, each) for each in latencies[1:]))

    def _at_rates(self, rates: Iterable[float]) -> Iterable[Trial]:
        for rate in rates:
            try:
                yield self._best_of(rate, None)
            except ValueError:  # the radios do not have this rate
                continue

    def _best_of(self, samp_rate: float, latency: float | None) -> Trial:
        """A second try, so that one hiccup of the computer does not decide."""
        for _ in range(_TRIES):
            with muted():
                if (trial := self._run(samp_rate, latency)).held:
                    break
        self._report(trial)
        return trial

    def _run(self, samp_rate: float, latency: float | None) -> Trial:
        relay, (source, sink) = LinkRelay(samp_rate=samp_rate, **_CHANNEL), self._ports
        options = RadioOptions(latency, self._clock_source)
        with opened([source], [sink], samp_rate, options) as ends:
            relay.join(ends)
            radios, last = ends.radios, (self._seconds + ends.radios.latency) * samp_rate
            with relay.running():
                relay_until(relay, lambda: radios.position > last)
                radios.finish()
        counts = relay.counters()
        held = not any(counts[name] for name in ("input_dropped", "output_dropped", "underflows"))
        return Trial(samp_rate, radios.latency, radios.least_latency, held)


def _last_held(first: Trial, later: Iterable[Trial]) -> Trial:
    for trial in later:
        if not trial.held:
            break
        first = trial
    return first
