"""Makes taps a page of responses at a time, ahead of the stream."""

from __future__ import annotations

import time
from concurrent.futures import Executor, Future
from contextlib import suppress

from .._base.rays import Array
from .._fading.responses import Responses
from .._fading.scene import Place


class TapCache:
    """The taps at one place.

    Pages start small, so that a change of settings is cheap, and grow while the stream reads on.
    With an executor, the next page is made there while this one is in use, so that a stream
    in real time need not stop to draw it.
    """

    def __init__(self, responses: Responses, place: Place) -> None:
        self._responses, self._rate = responses, float(responses.pace.at(responses.fading.speed))
        self.place = place
        self.gap = responses.gap(place.distance)
        self._first = self._end = -1
        self._turned_at = 0.0
        self._page: Array
        self._previous: Array | None = None
        self._ahead: Future[Array] | None = None

    def get(self, index: int, executor: Executor | None = None) -> Array:
        if index == self._first - 1 and self._previous is not None:
            return self._previous  # interpolation reads across the edge of a page
        if not self._first <= index < self._end:
            self._turn(index, executor)
        taps: Array = self._page[index - self._first]
        return taps

    def _turn(self, index: int, executor: Executor | None) -> None:
        reads_on, least = index == self._end, 1 + self._responses.smooth
        ahead, self._ahead = self._ahead, None
        if reads_on and ahead is not None and not ahead.cancel():
            page = ahead.result()
        else:
            page = self._responses.taps(index, self._next_size() if reads_on else least, self.place)
        # Far ahead of real time nobody minds a pause, and sharing the GIL would only cost speed.
        earlier, self._turned_at = self._turned_at, time.monotonic()
        due = (self._turned_at - earlier) * self._rate
        in_a_hurry = reads_on and due < (self._end - self._first) / 3
        self._previous = self._page[-1] if reads_on else None
        self._page, self._first, self._end = page, index, index + len(page)
        if executor is not None and (reads_on or index == 0) and self._rate and not in_a_hurry:
            with suppress(RuntimeError):  # executors refuse work once the main thread has ended
                self._ahead = executor.submit(
                    self._responses.taps, self._end, self._next_size(), self.place
                )

    def _next_size(self) -> int:
        return min(8 * len(self._page), self._responses.batch_size)
