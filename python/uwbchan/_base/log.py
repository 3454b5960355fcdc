"""The package's one logger. Python prints its warnings even when logging is not set up."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("gnuradio.uwbchan")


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
