"""A bridge that runs for as long as a flowgraph does. Its samples never enter the flowgraph."""

from __future__ import annotations

import threading
import weakref
from contextlib import suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._base.log import log
from .._control.bridge import Bridge
from .._control.client import overview_from
from .._settings.resolve import resolve
from .._tagged.messages import read_command
from .fields import Fields, FollowsFields
from .gateway import SyncBlock
from .timed import CommandPort

_NAME = "the radio bridge"


class _Runner(SyncBlock):
    """Starts and stops a bridge with the scheduler.

    Its message port leads back to itself, since a block without a connection is never started.

    Attributes:
        bridge: None unless it runs. `cause` then says why.
    """

    def __init__(self, flags: dict[str, Any]) -> None:
        super().__init__("uwb_radio_bridge", np.complex64, 0, 0)
        self.flags, self.lock = flags, threading.RLock()
        self.bridge: Bridge | None = None
        self.cause = "the flowgraph has not started"
        self.message_port_register_out(pmt.intern("out"))
        self.message_port_register_in(pmt.intern("in"))

    def start(self) -> bool:
        with self.lock:
            try:
                self.bridge = Bridge(**self.flags)
            except (ValueError, OSError) as error:
                self.cause = str(error)
                log.error("%s cannot start: %s", _NAME, error)
                self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        return super().start()

    def stop(self) -> bool:
        with self.lock:
            if self.bridge:
                with suppress(OSError):  # which it has logged
                    self.bridge.close()
                self.bridge, self.cause = None, "the flowgraph has stopped"
        return super().stop()


class radio_bridge(FollowsFields, gr.hier_block2):
    """`Bridge` as a block with no stream ports. Add it with `graph.connect(block)`.

    It takes the keywords of `Bridge`. If it cannot start, it logs why, and ends.
    """

    def __init__(self, input: int | str, output: int | str, **flags: Any) -> None:
        nothing = gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "uwb_radio_bridge", nothing, nothing)
        self._runner = _Runner({"input": input, "output": output, **flags})
        self._commands = CommandPort(self._obey)
        self._begin_fields(_NAME, flags)
        self.message_port_register_hier_in("cmd")
        self.msg_connect(self._runner, "out", self._runner, "in")
        self.msg_connect(self, "cmd", self._commands, "cmd")
        # That connection makes the C++ block own itself.
        weakref.finalize(self, self.disconnect_all).atexit = False

    @property
    def bridge(self) -> Bridge:
        """For its counters and the rest. Raises ValueError, with the reason, unless it runs."""
        if not (bridge := self._runner.bridge):
            raise ValueError(f"{_NAME} does not run: {self._runner.cause}")
        return bridge

    def configure(self, **changes: Any) -> None:
        """Change settings together, now or for its start. A ValueError changes nothing."""
        if "model" in changes:  # a file is read here, since the bridge reads none
            changes["model"] = resolve(changes["model"])
        with self._runner.lock:
            if self._runner.bridge:
                self.bridge.set(**changes)
            self._runner.flags.update(changes)

    def _change_fields(self, changes: Fields) -> None:
        self.configure(**changes)

    def _overview(self, sender: str | None, receiver: str | None) -> dict[str, Any]:
        """For a monitor."""
        return overview_from(self.bridge, sender, receiver)

    def _obey(self, message: Any) -> None:
        try:
            values, redraw = read_command(message)
            with self._runner.lock:  # which waits for a start that is under way
                self.bridge.set(**values, redraw=redraw)
        except Exception as error:  # whatever was sent, the flowgraph runs on
            log.error("%s ignored a command: %s", _NAME, error)
