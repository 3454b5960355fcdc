"""The package's one logger. Python prints its warnings even when logging is not set up."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("gnuradio.uwbchan")


class Warnings:
    """Logs one warning of each topic, however often it comes up."""

    def __init__(self) -> None:
        self._topics: set[object] = set()

    def __contains__(self, topic: object) -> bool:
        return topic in self._topics

    def once(self, topic: object, text: str | None) -> None:
        if text and topic not in self._topics:
            self._topics.add(topic)
            log.warning("%s", text)

    def silence(self, *topics: object) -> None:
        """For what the user has asked for."""
        self._topics.update(topics)

    def forget(self, topic: object) -> None:
        """Its cause has gone, so it is news if it comes again."""
        self._topics.discard(topic)


@contextmanager
def muted() -> Iterator[None]:
    """For work whose warnings were given already."""

    def refuse(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(refuse)
    try:
        yield
    finally:
        log.removeFilter(refuse)
