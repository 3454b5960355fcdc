"""A radio's clock, as the host sees it."""

from __future__ import annotations

import time
from collections import deque
from statistics import median
from typing import NamedTuple

_WINDOW_SECONDS = 0.05
_WINDOWS = 200  # that the line is fitted to
_FEWEST_WINDOWS = 4
_MAX_DRIFT = 1e-3


def host_time() -> float:
    """Seconds on the computer's clock, against which all radios are timed, in any process."""
    return time.perf_counter()


def nap(seconds: float) -> None:
    """Lets a few packets pass, since waking for each one costs more than moving it."""
    time.sleep(seconds)


class _Lag(NamedTuple):
    """At the host's time `host`, the radio's clock read so many `seconds` less."""

    host: float
    seconds: float


class ClockLine(NamedTuple):
    """Converts between a radio's time and the host's, both in seconds.

    radio time = host time - lag - slope × (host time - origin)
    """

    origin: float = 0.0
    lag: float = 0.0
    slope: float = 0.0

    def radio_time(self, host: float) -> float:
        return host - self.lag - self.slope * (host - self.origin)

    def host_time(self, radio: float) -> float:
        return self.origin + (radio + self.lag - self.origin) / (1 - self.slope)


class RadioClock:
    """Fits a `ClockLine` to readings of a radio's time. One thread may `observe` at a time.

    A reading always reaches the host late, by a delay that varies. So only the promptest reading
    of each 50 ms counts, and the line follows the medians of those (Theil and Sen's estimator).

    Args:
        fallback: The clock that it is taken to equal until it is observed. By default the host's.
    """

    def __init__(self, fallback: RadioClock | None = None) -> None:
        self._fallback = fallback
        self._windows: deque[_Lag] = deque(maxlen=_WINDOWS)
        self._promptest: _Lag | None = None  # of the present window
        self._window_end = 0.0
        self._line = ClockLine()

    @property
    def is_observed(self) -> bool:
        return self._promptest is not None

    @property
    def knows_pace(self) -> bool:
        return len(self._windows) >= _FEWEST_WINDOWS

    @property
    def line(self) -> ClockLine:
        return self._line if self.is_observed or not self._fallback else self._fallback.line

    def observe(self, radio: float, host: float) -> None:
        """The radio's clock had reached `radio` by the host's time `host`."""
        lag, promptest = _Lag(host, host - radio), self._promptest
        if promptest is None or host >= self._window_end:
            self._windows.extend([promptest] if promptest else [])
            self._fit(lag)
            self._promptest, self._window_end = lag, host + _WINDOW_SECONDS
        elif lag.seconds < promptest.seconds:
            self._promptest = lag
            if not self.knows_pace:
                self._fit(lag)

    def _fit(self, latest: _Lag) -> None:
        lags = list(self._windows)
        if not self.knows_pace:
            self._line = ClockLine(latest.host, min(lag.seconds for lag in (*lags, latest)))
            return
        pairs = zip(lags, lags[len(lags) // 2 :], strict=False)
        slope = median((b.seconds - a.seconds) / (b.host - a.host) for a, b in pairs)
        slope = min(max(slope, -_MAX_DRIFT), _MAX_DRIFT)
        lag = median(lag.seconds + slope * (latest.host - lag.host) for lag in lags)
        self._line = ClockLine(latest.host, lag, slope)
