"""A room full of radios, as a block."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pmt
from gnuradio import gr

from .._base.addresses import RADIO
from .._base.kinds import Flag
from .._base.log import log
from .._base.rays import Array
from .._channel.overview import network_ends, network_moment
from .._network.base import NOT_KEYWORDS, NetworkBase
from .._room.edits import ABSENT, Slot, entries_between, is_same, values_by_slot, why_fixed
from .._room.keys import ROOM_DEFAULTS
from .._room.room import RoomLike
from .._settings.signatures import takes_settings
from .._tagged.messages import BURST_KEYS, read_command
from .fields import Fields, FollowsFields
from .gateway import WORK_DONE, SyncBlock, usual_buffer
from .levels import BlockLevels
from .timed import BurstExchange, CommandPort

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._settings import keywords

_CMD_PORT = pmt.intern("cmd")


class _NetworkBlock(NetworkBase, FollowsFields):
    """What the two kinds of network block share: their ports, their commands and their fields."""

    def _open_for(
        self,
        source: RoomLike,
        samp_rate: float,
        ports: int | None,
        settle_s: float | None,
        settings: Mapping[str, Any],
    ) -> int:
        """Gives its count of ports."""
        self._open(source, samp_rate, settings)
        self._levels = BlockLevels(
            self._lock, partial(network_moment, self), self._watched_counters
        )
        if any(RADIO in str(node.ends.values()) for node in self._room.nodes.values()):
            log.warning(
                "%s names radios, which a network block does not use: connect their blocks to its "
                "ports, or run uwbchan bridge --network",
                self._room.name,
            )
        keywords = {**settings, "source": self._room.path and source}
        keywords.update(samp_rate=samp_rate, settle_s=settle_s)
        self._values = values_by_slot(self._room.document)
        self._values |= {Slot("keyword", None, name): value for name, value in keywords.items()}
        self._begin_fields("the network block", self._values)
        count = self._room.ports
        if ports not in (None, count):
            raise ValueError(f"ports is {ports}, but {self._room.name} has {count}: set it to that")
        return count

    def counters(self) -> dict[str, Any]:
        """For timed bursts: under `nodes`, each one's `collisions` and `late_bursts`."""
        raise ValueError("counters are for timed bursts: give bursts=True")

    def set_field(self, name: str, value: Any) -> None:
        """For GRC's callbacks: what a field now gives. It acts at `apply_fields`."""
        fields: Fields = {}
        if name == "source" and isinstance(value, Mapping):
            gone = [slot for slot in self._shown_fields if slot.section != "keyword"]
            fields, value = dict.fromkeys(gone, ABSENT) | values_by_slot(value), None
        self._note_fields({**fields, Slot("keyword", None, name): value})

    def _change_fields(self, changes: Fields) -> None:
        room, before = self._room, self._values
        causes = {slot: why_fixed(room, before, slot, value) for slot, value in changes.items()}
        after = before | {slot: changes[slot] for slot, cause in causes.items() if not cause}
        entries = entries_between(room, before, after)
        with self._lock:
            self._tell(*entries)
        self._values = after
        for slot, cause in causes.items():
            if cause and not is_same(before.get(slot, ABSENT), changes[slot]):
                log.error("the network block: %s", cause)

    def _overview(self, sender: str | None, receiver: str | None) -> dict[str, Any]:
        """For a monitor."""
        return self._levels.overview(network_ends(self, sender, receiver), self._room.samp_rate)

    def _watched_counters(self) -> dict[str, Any]:
        return {"samples": self.position, "clipped": self.clipped}

    def _obey(self, message: Any) -> None:
        try:
            values, redraw = read_command(message)
            with self._lock:
                self._tell({**values, "redraw": True} if redraw else values)
        except Exception as error:  # whatever was sent, the flowgraph runs on
            log.error("the network block ignored a command: %s", error)


class network_cc(_NetworkBlock, SyncBlock):
    """A room as a block, with an input and an output for each antenna.

    It is `Network.process` in lock step, and no tag crosses. With `bursts` it is `Network.send`
    for tagged bursts, as a hierarchical block. `ports` is how many the caller expects, for GRC,
    which cannot read the file.

    Args:
        settle_s: With `bursts`, the seconds that nodes have to answer, so that bursts go in order
            of time and collide. By default they do so among three nodes or more. 0 turns it off.
        packet_key: With `bursts`, the name of their length tag, in place of packet_len.
    """

    def __new__(cls, *arguments: Any, bursts: bool = False, **keywords: Any) -> network_cc:
        if Flag().check("bursts", bursts):
            return cast(network_cc, _TimedNetwork(*arguments, **keywords))
        return super().__new__(cls)

    @takes_settings("mimo", without=NOT_KEYWORDS, **ROOM_DEFAULTS)
    def __init__(
        self,
        source: RoomLike,
        samp_rate: float,
        *,
        ports: int | None = None,
        bursts: bool = False,
        settle_s: float | None = None,
        packet_key: str = "",
        **settings: Unpack[keywords.Network],
    ) -> None:
        if settle_s is not None or packet_key:
            name = "packet_key" if packet_key else "settle_s"
            raise ValueError(f"{name} is for timed bursts: give bursts=True too")
        count = self._open_for(source, samp_rate, ports, settle_s, settings)
        self._streams()
        self._warn_that_streams_share_a_clock()
        SyncBlock.__init__(self, "uwb_network", np.complex64, count, count)
        self.ask_for_buffers(usual_buffer(samp_rate), count, insist=False)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(_CMD_PORT)
        self.set_msg_handler(_CMD_PORT, self._obey)

    vars(__new__)["__signature__"] = vars(__init__)["__signature__"]

    def has_output(self) -> bool:
        """Never. The scheduler asks even while an idle input keeps it from calling `work`."""
        warnings = self._room.warnings
        ports = () if "tags" in warnings else range(self._room.ports)
        for tag in (tag for port in ports for tag in self.waiting_tags(port)):
            if str(tag.key) in BURST_KEYS:
                warnings.once(
                    "tags",
                    f"{self.alias()} got the tag {tag.key}, but in lock step no tag crosses, and "
                    "an idle input stops all. For timed bursts, turn Timed Bursts on (bursts=True)",
                )
        return False

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        count = len(input_items[0])
        try:
            with self._lock:
                self._streams().run(input_items, output_items)
                self._levels.see("input", input_items, count)
                self._levels.see("output", output_items, count)
        except Exception:  # a user's own model, say; the scheduler would leave the graph hanging
            log.exception("%s stops", self.alias())
            return WORK_DONE
        return count


class _TimedNetwork(_NetworkBlock, gr.hier_block2):
    """A network for timed bursts, as a hierarchical block of sinks and sources."""

    _holds_changes = True

    def __init__(
        self,
        source: RoomLike,
        samp_rate: float,
        *,
        ports: int | None = None,
        settle_s: float | None = None,
        packet_key: str = "",
        **settings: Any,
    ) -> None:
        count = self._open_for(source, samp_rate, ports, settle_s, settings)
        streams = gr.io_signature(count, count, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "uwb_network", streams, streams)
        self._exchange = exchange = BurstExchange(
            self.alias(), self, self._lock, self._levels, packet_key, settle_s
        )
        for port in range(count):
            self.connect((self, port), exchange.sinks[port])
            self.connect(exchange.sources[port], (self, port))
        self._commands = CommandPort(self._obey)
        self.message_port_register_hier_in("cmd")
        self.msg_connect(self, "cmd", self._commands, "cmd")
        # That connection makes the C++ block own itself, and so its buffers' shared memory.
        # This object lives as long as any flowgraph has the blocks inside, which refer to it.
        weakref.finalize(self, self.disconnect_all).atexit = False

    @property
    def position(self) -> int:
        return self._exchange.router.position if "_exchange" in vars(self) else 0

    def counters(self) -> dict[str, Any]:
        router = self._exchange.router
        with self._lock:
            nodes = {name: router.counts(name) for name in self._room.nodes}
            return {"bursts": router.traffic.bursts, "nodes": nodes}

    def _watched_counters(self) -> dict[str, Any]:
        router = self._exchange.router
        nodes = {
            name: {**router.counts(name), "input_dropped": router.dropped(name)}
            for name in self._room.nodes
        }
        return {**super()._watched_counters(), "nodes": nodes}
