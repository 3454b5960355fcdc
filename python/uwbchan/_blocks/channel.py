"""The channel blocks: ports, messages and setters around a stream."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr

from .._base.log import log
from .._base.rays import SPEED_OF_LIGHT, Array
from .._channel.base import ChannelBase
from .._channel.overview import link_ends, link_moment
from .._settings.resolve import ModelLike
from .._settings.signatures import takes_settings
from .._settings.specs import specs
from .._tagged.messages import Tag, response_pdu
from .._tagged.tags import TagCarrier
from .fields import Fields, FollowsFields
from .gateway import WORK_DONE, SyncBlock, usual_buffer
from .levels import BlockLevels
from .outbox import Outbox

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._settings import keywords
    from .._settings.keywords import BlockSetters, MimoBlockSetters
else:
    BlockSetters = MimoBlockSetters = object  # `__init_subclass__` makes the setters

_CMD_PORT, _CIR_PORT = pmt.intern("cmd"), pmt.intern("cir")


class _ChannelBlock(ChannelBase, FollowsFields, SyncBlock):
    """A single link as a block, with its tags, its messages and its setters."""

    _scopes: tuple[str, ...] = ("block",)

    def __init__(self, given: Mapping[str, Any], log_errors: bool, **fixed: Any) -> None:
        self._log_errors = log_errors
        self._open(given, **fixed)
        settings = self._settings
        dtype = np.float32 if settings.real else np.complex64
        SyncBlock.__init__(self, "uwb_channel", dtype, settings.num_tx, settings.num_rx)
        size = settings.buffer_size
        if size is None:
            size = usual_buffer(settings.samp_rate)
        if size:
            self.ask_for_buffers(size, settings.num_rx, insist=settings.buffer_size is not None)
        self._carrier = TagCarrier(self.alias(), self, self._stream, self._announce)
        self._outbox = Outbox()
        self._levels = BlockLevels(self._stream.lock, partial(link_moment, self), self._counters)
        self._begin_fields(self.alias(), {**given, **fixed})
        self._ending = False
        self._publishes = False
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(_CMD_PORT)
        self.set_msg_handler(_CMD_PORT, self._obey)
        self.message_port_register_out(_CIR_PORT)

    def __init_subclass__(cls) -> None:
        for name, spec in specs(*cls._scopes, live=True).items():
            setattr(cls, f"set_{name}", _setter(name, spec.help))

    @takes_settings("block", live=True)
    def configure(self, **changes: Unpack[keywords.BlockChanges]) -> None:
        """Change settings together, from the next sample on. A ValueError changes nothing."""
        self._configure(changes)

    def _take_power(self, power: float) -> None:
        self._stream.take_power(power)

    def _change_fields(self, changes: Fields) -> None:
        self._configure(changes)

    def _overview(self, sender: str | None, receiver: str | None) -> dict[str, Any]:
        """For a monitor."""
        return self._levels.overview(link_ends(self, sender, receiver), self._settings.samp_rate)

    def _counters(self) -> dict[str, Any]:
        lost = {"input_dropped": self._carrier.missing} if self._carrier.missing else {}
        return {"samples": self.position, "clipped": self.clipped, **lost}

    def start(self) -> bool:
        self._publishes = not pmt.is_null(self.message_subscribers(_CIR_PORT))
        self._stream.draw_ahead(True)
        return super().start()

    def stop(self) -> bool:
        self._stream.draw_ahead(False)
        if self._carrier.has_seen_a_burst:
            self._outbox.take_back()
            self.note_unread_bursts(self._settings.packet_key or "packet_len")
        return super().stop()

    def has_output(self) -> bool:
        self._outbox.confirm()
        return bool(self._outbox or (self._carrier.held and self.input_ends()))

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        self.taken = 0
        try:
            if self._outbox:
                return self._outbox.write(self, output_items)
            count, room, held = len(input_items[0]), len(output_items[0]), self._carrier.held
            # What is held back comes out on top of the input if a burst ends.
            if (room > 2 * held or count + held <= room) and not self._carrier.has_seen_a_burst:
                made, tags = self._carry(input_items, min(count, room - held), output_items)
                self.tag_outputs(len(output_items), tags)
                return made
            spare: list[Array] = [np.empty(count + held, y.dtype) for y in output_items]
            made, tags = self._carry(input_items, count, spare)
            self._outbox.put([y[:made] for y in spare], tags)
            return self._outbox.write(self, output_items)
        except Exception:  # a user's own model, say; the scheduler would leave the graph hanging
            log.exception("%s stops", self.alias())
            return WORK_DONE

    def _carry(
        self, inputs: list[Array], count: int, outputs: list[Array]
    ) -> tuple[int, list[Tag]]:
        # The scheduler counted the input before this call, so the end must be known from before.
        last = self._ending and not count
        self._ending = not count and self.input_ends()
        self.taken, tags = count, self._tags(count) if count else []
        with self._stream.lock:
            self._levels.see("input", inputs, count)
            made, tags = self._carrier.carry([x[:count] for x in inputs], outputs, tags, last)
            self._levels.see("output", outputs, made)
        return made, tags

    def _tags(self, count: int) -> list[Tag]:
        found: list[Tag] = []
        for port in range(self._settings.num_tx):
            if not (tags := self.tags_in(port, count)):
                continue
            # A source that feeds several inputs tags them all, but an output wants the tag once.
            earlier: dict[int, list[Tag]] = {}
            for tag in found:
                earlier.setdefault(tag.item, []).append(tag)
            for tag in tags:
                if not any(_alike(tag, other) for other in earlier.get(tag.item, ())):
                    found.append(tag)
        return found

    def _obey(self, message: Any) -> None:
        self._carrier.obey(message)

    def _announce(self, index: int, item: int) -> None:
        if not self._publishes:
            return
        response = replace(self._stream.response, index=index, progress=None)
        taps, gain = response.taps(), self._stream.state.gain(self.position).value
        for rx, tx in np.ndindex(taps.shape[:2]):
            pdu = response_pdu(
                response.rays(rx, tx),
                taps[rx, tx],
                gain,
                response.place.distance / SPEED_OF_LIGHT,
                index=index,
                offset=self.nitems_written(rx) + item,
                rx=rx,
                tx=tx,
                delay=self.delay,
                samp_rate=self._settings.samp_rate,
            )
            self.message_port_pub(_CIR_PORT, pdu)


def _alike(one: Any, other: Any) -> bool:
    return bool(pmt.eqv(one.key, other.key) and pmt.equal(one.value, other.value))


def _setter(name: str, doc: str) -> Callable[[_ChannelBlock, Any], None]:
    def setter(self: _ChannelBlock, value: Any) -> None:
        try:
            self._configure({name: value})
        except ValueError as error:
            # PyQt ends the whole program on an exception in a widget's callback.
            if not self._log_errors:
                raise
            log.error("%s kept its %s: %s", self.alias(), name, error)

    setter.__name__ = setter.__qualname__ = f"set_{name}"
    setter.__doc__ = doc
    return setter


class channel_cc(_ChannelBlock, BlockSetters):
    """The UWB channel for complex baseband. docs/settings.md gives the meaning of each keyword.

    With `log_errors`, a setter logs a bad value and goes on, where it would raise ValueError.
    """

    @takes_settings("block")
    def __init__(
        self,
        model: ModelLike,
        samp_rate: float,
        *,
        log_errors: bool = False,
        **settings: Unpack[keywords.Block],
    ) -> None:
        super().__init__(settings, log_errors, model=model, samp_rate=samp_rate)


class channel_ff(_ChannelBlock, BlockSetters):
    """The UWB channel for real samples. It takes the keywords of `channel_cc`."""

    @takes_settings("block")
    def __init__(
        self,
        model: ModelLike,
        samp_rate: float,
        *,
        log_errors: bool = False,
        **settings: Unpack[keywords.Block],
    ) -> None:
        super().__init__(settings, log_errors, model=model, samp_rate=samp_rate, real=True)


class mimo_channel_cc(_ChannelBlock, MimoBlockSetters):
    """The UWB channel between antenna arrays: as `channel_cc`, with `MimoChannel`'s keywords."""

    _scopes = ("block", "mimo")

    @takes_settings(*_scopes)
    def __init__(
        self,
        model: ModelLike,
        samp_rate: float,
        num_tx: int = 2,
        num_rx: int = 4,
        *,
        log_errors: bool = False,
        **settings: Unpack[keywords.MimoBlock],
    ) -> None:
        super().__init__(
            settings, log_errors, model=model, samp_rate=samp_rate, num_tx=num_tx, num_rx=num_rx
        )

    @takes_settings(*_scopes, live=True)
    def configure(self, **changes: Unpack[keywords.MimoBlockChanges]) -> None:
        """Change settings together, from the next sample on. A ValueError changes nothing."""
        self._configure(changes)
