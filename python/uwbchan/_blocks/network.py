"""A room full of radios, as a block."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr

from .._base.log import log
from .._base.rays import Array
from .._channel.network import NOT_KEYWORDS, Nodes
from .._channel.room import RoomLike
from .._channel.signatures import takes_settings
from .gateway import WORK_DONE, SyncBlock, usual_buffer
from .messages import read_command

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._channel import keywords

_CMD_PORT = pmt.intern("cmd")


class network_cc(Nodes, SyncBlock):
    """`Network.process` as a block, with an input and an output for each antenna. No tag crosses.

    `ports` is how many the caller expects, for GRC, which cannot read the file.
    """

    @takes_settings("mimo", without=NOT_KEYWORDS)
    def __init__(
        self,
        source: RoomLike,
        samp_rate: float,
        *,
        ports: int | None = None,
        **settings: Unpack[keywords.Network],
    ) -> None:
        self._open(source, samp_rate, settings)
        self._streams()
        count = self._room.ports
        if ports not in (None, count):
            raise ValueError(f"ports is {ports}, but {self._room.name} has {count}: set it to that")
        SyncBlock.__init__(self, "uwb_network", np.complex64, count, count)
        self.ask_for_buffers(usual_buffer(samp_rate), count, insist=False)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(_CMD_PORT)
        self.set_msg_handler(_CMD_PORT, self._obey)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            with self._lock:
                self._streams().run(input_items, output_items)
        except Exception:  # a user's own model, say; the scheduler would leave the graph hanging
            log.exception("%s stops", self.alias())
            return WORK_DONE
        return len(input_items[0])

    def _obey(self, message: Any) -> None:
        try:
            values, redraw = read_command(message)
            with self._lock:
                self._tell({**values, "redraw": True} if redraw else values)
        except Exception as error:  # whatever was sent, the flowgraph runs on
            log.error("%s ignored a command: %s", self.alias(), error)
