"""A clock for waiting on others, which does not count the time that this program was paused."""

from __future__ import annotations

import threading
import time

_LONGEST_STEP = 0.25  # seconds between two readings, beyond which we take it that we did not run
_STEP_OVER_A_PAUSE = 0.01  # not 0, so that every wait ends on a machine that is always that slow


class _AwakeClock:
    """Seconds that this program has run, without its pauses."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seconds = self._last_read = time.monotonic()

    def read(self) -> float:
        """Seconds from some start. Whoever waits must read it ten times a second or more."""
        with self._lock:
            now = time.monotonic()
            step, self._last_read = now - self._last_read, now
            self._seconds += step if step < _LONGEST_STEP else _STEP_OVER_A_PAUSE
            return self._seconds


awake_seconds = _AwakeClock().read
