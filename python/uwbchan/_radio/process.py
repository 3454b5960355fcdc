"""The bridge's hold on the radios' process, which may crash, hang or be frozen."""

from __future__ import annotations

import multiprocessing
import socket
import threading
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any

from .._base.awake import awake_seconds
from .._base.log import log
from .service import Opened, RadioRequest, States, serve
from .stream import DEAD_SECONDS

_TICK = 0.05
_SECONDS_TO_ANSWER = 2.0  # once it runs, as it then reports every 10 ms
_FROZEN = "the radios' process does not answer: check any message of a driver above"


class RadioProcess:
    """Starts the process, and waits until the radios are open. `stack` ends it.

    Attributes:
        bells: For each stream, or more.
        states: The latest that it has reported.
    """

    def __init__(self, stack: ExitStack, request: RadioRequest) -> None:
        # Sockets, since Windows cannot poll a `Pipe` along with others.
        pairs = [socket.socketpair() for _ in range(2 + len(request.inputs + request.outputs))]
        (news, asking, *self.bells), (its_news, its_asking, *its_bells) = zip(*pairs, strict=True)
        self._news, self._asking, *its = (
            Connection(end.detach()) for end in (news, asking, its_news, its_asking)
        )
        for end in (self._news, self._asking, *self.bells):
            stack.callback(end.close)
        context = multiprocessing.get_context("spawn")
        self._process = context.Process(target=serve, args=(*its, its_bells, request))
        self._process.start()
        self._is_running, self._asking_lock = False, threading.Lock()
        self.states = States(0, [])
        stack.callback(self._stop)
        for end in (*its, *its_bells):
            end.close()
        self.opened: Opened = self._receive(self._news)

    def start(self) -> None:
        self._news.send(True)
        self._take(self._receive(self._news, 2 * DEAD_SECONDS))
        self._is_running = True

    def fileno(self) -> int:
        """It is readable when there is news."""
        return self._news.fileno()

    def attend(self, has_news: bool) -> None:
        """Raises OSError if a radio or the process has failed."""
        if has_news:
            self._take(self._receive(self._news, DEAD_SECONDS))
        elif awake_seconds() > self._heard_at + DEAD_SECONDS:
            raise self._frozen()

    def ask(self, *request: Any) -> None:
        """From any thread: has it carry out a request, if any, and report at once."""
        with self._asking_lock:
            if self._is_running:
                self._asking.send(request)
                self._take(self._receive(self._asking, _SECONDS_TO_ANSWER))

    def _take(self, states: States) -> None:
        self._heard_at = awake_seconds()
        if states.number > self.states.number:
            self.states = states

    def _receive(self, end: Connection, patience: float | None = None) -> Any:
        """The next message that is no line for the log. One that is an error is raised."""
        try:
            while isinstance(message := self._next(end, patience), str):
                log.warning("%s", message)
        except (EOFError, ConnectionError):
            self._is_running = False
            raise OSError("a radio's driver has crashed: check any message of it above") from None
        if isinstance(message, Exception):
            self._is_running &= end is self._asking
            raise message
        return message

    def _next(self, end: Connection, patience: float | None) -> Any:
        since = awake_seconds()
        while not end.poll(_TICK):
            if patience and awake_seconds() > since + patience:
                raise self._frozen()
        return end.recv()

    def _frozen(self) -> TimeoutError:
        self._is_running = False
        self._process.kill()
        return TimeoutError(_FROZEN)

    def _stop(self) -> None:
        """It sends what is queued, and reports its last counts. It never outlives this call."""
        try:
            with suppress(OSError):
                self._news.send(False)
            while self._is_running and not self.states.are_last:
                self._take(self._receive(self._news, _SECONDS_TO_ANSWER))
            self._process.join(DEAD_SECONDS)
        finally:
            self._is_running = False
            self._process.kill()
            self._process.join()
