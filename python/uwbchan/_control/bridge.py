"""A bridge that a Python program starts and stops."""

from __future__ import annotations

import logging
import subprocess
import sys
import threading
import weakref
from collections import deque
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

from .._base.log import log
from .client import Control, as_json

if TYPE_CHECKING:
    from typing_extensions import Self

_PACKAGE = __name__.rsplit(".", 2)[0]
RUNNING = "it runs, and is steered at "
_ERROR, _WARNING = "uwbchan: error: ", "uwbchan: "
_SECONDS_TO_STOP = 15


class Bridge(Control):
    """Runs `uwbchan bridge` in a process of its own, until `close` or the end of a `with`.

    It also stops if this program ends, or is killed. What it says goes to the `uwbchan` logger.

    Args:
        input, output: As the command's IN and OUT. With `network`, give neither.
        timeout: The seconds that a request may take.
        **flags: The command's, such as `samp_rate=10e6`. `model` may be a `DelayLine` or small
            `Paths`, and `network` a dict.

    Attributes:
        address: Of its control port, for `uwbchan monitor`.

    Raises:
        ValueError: The bridge did not start, with its reason.
    """

    def __init__(
        self,
        input: int | str | None = None,
        output: int | str | None = None,
        *,
        timeout: float = 5.0,
        **flags: Any,
    ) -> None:
        given = as_json({"input": input, "output": output, **flags})
        # In a session of its own, a Ctrl-C reaches only this program, which then stops it.
        self._process = process = subprocess.Popen(
            [sys.executable, "-m", _PACKAGE, "bridge", "--hosted"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        assert process.stdin
        assert process.stdout
        self._console = _Console(process.stdout)
        self._stop = weakref.finalize(self, _stop, process, self._console)
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(given + b"\n")
                process.stdin.flush()
            self._console.has_answered.wait()
            if self._console.address is None:
                raise ValueError(self._console.cause)
            super().__init__(self._console.address, timeout)
        except BaseException:
            self._stop()
            raise

    def __repr__(self) -> str:
        return f"<Bridge at {self.address}, {'running' if self.is_running else 'stopped'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            self.close()
        self._stop()

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        """Stops the bridge and its radios. Raises OSError if it had failed."""
        if self._stop.alive:
            self._stop()
            self._raise_any_failure()

    def _raise_any_failure(self) -> None:
        if self._process.poll():
            self._console.join(1)
            raise OSError(f"the bridge has failed: {self._console.cause}")

    def _ask(self, command: str, **fields: Any) -> Any:
        self._raise_any_failure()
        if not self.is_running:
            raise OSError("the bridge has stopped: start a new one")
        try:
            return super()._ask(command, **fields)
        except TimeoutError:
            self._raise_any_failure()
            raise


class _Console(threading.Thread):
    """Reads what a bridge and its drivers print.

    Attributes:
        has_answered: Set once it runs, and its `address` is known, or once it has ended.
    """

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(name="uwbchan-bridge", daemon=True)
        self._pipe, self._last, self._error = pipe, deque[str](maxlen=5), ""
        self.has_answered = threading.Event()
        self.address: str | None = None
        self.start()

    @property
    def cause(self) -> str:
        return self._error or f"it ended with no reason, after {list(self._last)}"

    def run(self) -> None:
        with self._pipe:
            for line in (raw.decode(errors="replace").rstrip() for raw in self._pipe):
                self._last.append(line)
                if _ERROR in line:
                    self._error = line.partition(_ERROR)[2]
                    if self.address:
                        log.error("the bridge has failed: %s", self._error)
                    continue
                level = logging.WARNING if line.startswith(_WARNING) else logging.INFO
                log.log(level, "%s", line.removeprefix(_WARNING))
                if RUNNING in line:
                    self.address = line.partition(RUNNING)[2]
                    self.has_answered.set()
        self.has_answered.set()


def _stop(process: subprocess.Popen[bytes], console: _Console) -> None:
    """A byte stops it even where a fork of this program keeps the pipe open."""
    assert process.stdin
    with suppress(OSError), process.stdin:
        process.stdin.write(b"\n")
    try:
        process.wait(_SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        process.kill()  # the radios' process then stops them
        process.wait()
    console.join(_SECONDS_TO_STOP)
