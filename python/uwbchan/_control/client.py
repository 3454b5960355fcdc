"""A test script's end of the control port."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.addresses import full_address
from .._base.kinds import Number
from .._base.optional import need
from . import VERSION


class Control:
    """Reads and changes the settings of a running `uwbchan bridge --control PORT`.

    In a network, `between` names a link by its two nodes, `node` a node and `person` a person. What
    the bridge refuses raises ValueError. No answer within `timeout` seconds raises TimeoutError.
    """

    def __init__(self, address: int | str, timeout: float = 5.0) -> None:
        self._address = full_address("the control port", str(address))
        self._timeout = Number(0.001, 1e6, "s").check("timeout", timeout)

    def __repr__(self) -> str:
        return f"Control({self._address!r})"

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
        request = json.dumps({"version": VERSION, "command": command, **given}, default=_plain)
        # A socket for each request, so that one that timed out is never delivered later.
        with zmq.Context.instance().socket(zmq.REQ) as socket:
            socket.linger, socket.reconnect_ivl = 0, 20
            try:
                socket.connect(self._address)
            except zmq.ZMQError as error:
                raise ValueError(f"cannot open {self._address}: {error}; check it") from None
            socket.send(request.encode())
            if not socket.poll(1000 * self._timeout):
                raise TimeoutError(
                    f"no bridge answers at {self._address} within {self._timeout:g} s: start one "
                    "with --control"
                )
            reply = json.loads(socket.recv())
        if not reply["ok"]:
            raise ValueError(reply["error"])
        return reply


def overview_from(control: Control, sender: str | None, receiver: str | None) -> dict[str, Any]:
    """For the monitor."""
    return dict(control._ask("overview", sender=sender, receiver=receiver)["overview"])


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, (np.generic, np.ndarray)) else str(value)
