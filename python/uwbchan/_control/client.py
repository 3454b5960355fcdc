"""A test script's end of the control port."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Any

import numpy as np

from .._base.addresses import full_address
from .._base.kinds import Number
from .._base.optional import need
from . import VERSION
from .counters import losses_between


class Control:
    """Reads and changes the settings of a running `uwbchan bridge --control PORT`.

    In a network, `between` names a link by its two nodes, `node` a node and `person` a person. What
    the bridge refuses raises ValueError. No answer within `timeout` seconds raises TimeoutError.
    """

    def __init__(self, address: int | str, timeout: float = 5.0) -> None:
        self.address = full_address("the control port", str(address))
        self._timeout = Number(0.001, 1e6, "s").check("timeout", timeout)

    def __repr__(self) -> str:
        return f"Control({self.address!r})"

    def get(
        self,
        between: Sequence[str] | None = None,
        node: str | None = None,
        *,
        person: str | None = None,
    ) -> dict[str, Any]:
        """The present settings."""
        return dict(self._ask("get", between=between, node=node, person=person)["settings"])

    def set(
        self,
        between: Sequence[str] | None = None,
        node: str | None = None,
        *,
        person: str | None = None,
        time_s: float | None = None,
        ramp_s: float | None = None,
        redraw: bool = False,
        **settings: Any,
    ) -> int:
        """Change settings now, or at a time of the stream. Gives the first sample so changed."""
        when = {"time_s": time_s, "ramp_s": ramp_s, "redraw": redraw or None}
        target = {"between": between, "node": node, "person": person}
        return int(self._ask("set", **target, settings=settings, **when)["sample"])

    def load(self, scenario: str | PathLike[str] | Mapping[str, Any]) -> int:
        """Play a scenario, with its times counted from now. Gives the sample of its time 0.

        It is a file, or a dict like one. Its events join any that are still to come. If one is
        refused, none is taken.
        """
        from .scenarios import events_of  # late, so that `uwbchan control` starts quickly

        return int(self._ask("load", events=events_of(scenario))["sample"])

    @contextmanager
    def lossless(self) -> Iterator[None]:
        """Raises RuntimeError if the bridge has lost or clipped anything during the `with`.

        It does so also after a failed assertion, which the loss may explain.
        """
        before = self.counters()
        try:
            yield
        except AssertionError:
            self._check_nothing_lost(before)
            raise
        self._check_nothing_lost(before)

    def _check_nothing_lost(self, before: dict[str, Any]) -> None:
        time.sleep(self.counters()["latency_s"] or 0)  # for what is still on its way to a radio
        if losses := losses_between(before, self.counters()):
            raise RuntimeError(f"the emulator spoilt this test: {losses}")

    def counters(self) -> dict[str, Any]:
        """`samples`, `time_s`, `clipped`, `samp_rate`, whom it is `waiting_for`, and losses."""
        return dict(self._ask("counters")["counters"])

    def response(self, between: Sequence[str] | None = None) -> dict[str, Any]:
        """The present `taps`, before `gain_db`, with their `delay` and `first_path_delay`."""
        response = self._ask("response", between=between)["response"]
        return {**response, "taps": np.array(response["taps"], float) @ [1, 1j]}

    def _ask(self, command: str, **fields: Any) -> Any:
        zmq = need("zmq")
        given = {name: value for name, value in fields.items() if value is not None}
        request = as_json({"version": VERSION, "command": command, **given})
        # A socket for each request, so that one that timed out is never delivered later.
        with zmq.Context.instance().socket(zmq.REQ) as socket:
            socket.linger, socket.reconnect_ivl = 0, 20
            try:
                socket.connect(self.address)
            except zmq.ZMQError as error:
                raise ValueError(f"cannot open {self.address}: {error}; check it") from None
            socket.send(request)
            if not socket.poll(1000 * self._timeout):
                raise TimeoutError(
                    f"no bridge answers at {self.address} within {self._timeout:g} s: start one "
                    "with --control"
                )
            reply = json.loads(socket.recv())
        if not reply["ok"]:
            raise ValueError(reply["error"])
        return reply


def overview_from(control: Control, sender: str | None, receiver: str | None) -> dict[str, Any]:
    """For the monitor."""
    return dict(control._ask("overview", sender=sender, receiver=receiver)["overview"])


def as_json(value: Any) -> bytes:
    return json.dumps(value, default=_plain).encode()


def _plain(value: Any) -> Any:
    from .._models.base import Model  # late, so that `uwbchan control` starts quickly
    from .._settings.model_file import inline

    if isinstance(value, (np.generic, np.ndarray)):
        return value.tolist()
    return inline(value) if isinstance(value, Model) else str(value)
