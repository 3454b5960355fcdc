"""The channel blocks: tags, messages and setters around a stream."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio import gr

from .._channel import Steerable
from .._clock import exact
from .._log import log
from .._rays import SPEED_OF_LIGHT, Array
from .._settings import read_values, specs
from .gateway import WORK_DONE, SyncBlock
from .messages import read_command, read_time, response_pdu

_CMD_PORT, _CIR_PORT = pmt.intern("cmd"), pmt.intern("cir")
_RESPONSE_TAG = pmt.intern("uwb_cir")
_MAX_BUFFER = 65536
_MAX_GAP_SECONDS = 1e6


class _ChannelBlock(Steerable, SyncBlock):
    _scopes: ClassVar[tuple[str, ...]] = ("block",)

    def __init__(self, given: dict[str, Any], **fixed: Any) -> None:
        self._log_errors = given.pop("log_errors", False)
        self._open(given, **fixed)
        settings = self._stream.settings
        dtype = np.float32 if settings.real else np.complex64
        SyncBlock.__init__(self, "uwb_channel", dtype, settings.num_tx, settings.num_rx)
        size = settings.buffer_size
        if size is None:
            size = min(1 << int(settings.samp_rate / 1000).bit_length(), _MAX_BUFFER)
        if size:
            self.ask_for_buffers(size, settings.num_rx)
        self._stream.on_response = self._announce
        self._tags_in_window = self.gateway.get_tags_in_window
        self._publishes = False
        # Tags wait here, by a count of samples that goes on through restarts. GNU Radio's own
        # sample delay would do for a fixed graph, but is forgotten when one is rewired.
        self._waiting: list[tuple[int, int, Callable[[Any, int], None], Any]] = []
        self._order = itertools.count()
        self._passed = 0
        self._window_position = 0  # the stream's position at item 0 of this call's buffers
        self._packet_start = -1
        self._time_anchor: tuple[Fraction, int, float] | None = None
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(_CMD_PORT)
        self.set_msg_handler(_CMD_PORT, self._obey)
        self.message_port_register_out(_CIR_PORT)

    def __init_subclass__(cls) -> None:
        for name, spec in specs(*cls._scopes, live=True).items():
            setattr(cls, f"set_{name}", _setter(name, spec.help))

    def start(self) -> bool:
        self._publishes = not pmt.is_null(self.message_subscribers(_CIR_PORT))
        with self._stream.lock:
            self._stream.segments.executor = ThreadPoolExecutor(1, "uwbchan-taps")
        return super().start()

    def stop(self) -> bool:
        with self._stream.lock:
            executor, self._stream.segments.executor = self._stream.segments.executor, None
        if executor is not None:
            executor.shutdown(cancel_futures=True)
        return super().stop()

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        count, done, stream = len(output_items[0]), 0, self._stream
        tags = self._tags_in_window(0, 0, count)
        if tags or len(input_items) > 1:
            self._queue_tags(tags, len(input_items), count)
        self._window_position = stream.position
        try:
            while self._waiting and self._waiting[0][0] < self._passed + count:
                due, _, action, tag = heapq.heappop(self._waiting)
                stream.run(input_items, output_items, done, due - self._passed)
                done = due - self._passed
                action(tag, due)
                self._window_position = stream.position - done
            stream.run(input_items, output_items, done, count)
        except Exception:  # a user's own model, say; the scheduler would leave the graph hanging
            log.exception("%s stops", self.alias())
            return WORK_DONE
        self._passed += count
        return count

    def _queue_tags(self, tags: list[Any], inputs: int, count: int) -> None:
        found = [(tag.offset - self.nitems_read(0), tag) for tag in tags]
        for port in range(1, inputs):
            # A source that feeds several inputs tags them all, but an output wants the tag once.
            earlier: dict[int, list[Any]] = {}
            for item, tag in found:
                earlier.setdefault(item, []).append(tag)
            for tag in self._tags_in_window(port, 0, count):
                item = tag.offset - self.nitems_read(port)
                if not any(_alike(tag, other) for other in earlier.get(item, ())):
                    found.append((item, tag))
        for item, tag in found:
            self._queue(self._passed + item, self._arrive, tag)

    def _queue(self, due: int, action: Callable[[Any, int], None], tag: Any) -> None:
        heapq.heappush(self._waiting, (due, next(self._order), action, tag))

    def _arrive(self, tag: Any, now: int) -> None:
        key = str(tag.key)
        if key == "uwb_cmd":
            self._obey(tag.value)
        elif key == "rx_time" and self._stream.settings.follow_rx_time:
            self._follow(tag.value)
        self._queue(now + self.delay, self._depart, tag)

    def _depart(self, tag: Any, now: int) -> None:
        self._tag_outputs(now - self._passed, tag.key, tag.value, tag.srcid)
        packet_key = self._stream.settings.packet_key
        if packet_key and str(tag.key) == packet_key and now != self._packet_start:
            self._packet_start = now
            self._stream.redraw()

    def _tag_outputs(self, item: int, key: Any, value: Any, source: Any) -> None:
        for port in range(self._stream.settings.num_rx):
            self.add_item_tag(port, self.nitems_written(port) + item, key, value, source)

    def _obey(self, message: Any) -> None:
        try:
            values, redraw = read_command(message)
            changes = read_values(values, specs(*self._scopes, live=True))
            if changes:
                self.configure(**changes)
        except Exception as error:  # whatever was sent, the flowgraph runs on
            log.error("%s ignored a command: %s", self.alias(), error)
            return
        if redraw:
            self.redraw()

    def _follow(self, value: Any) -> None:
        try:
            time = read_time(value)
        except ValueError as error:
            log.error("%s ignored a tag: %s", self.alias(), error)
            return
        stream, samp_rate = self._stream, self._stream.settings.samp_rate
        if self._time_anchor is not None and self._time_anchor[2] == samp_rate:
            since, position, _ = self._time_anchor
            lost = round((time - since) * exact(samp_rate)) - (stream.position - position)
            if 0 <= lost <= _MAX_GAP_SECONDS * samp_rate:
                stream.skip(lost)
                return
            if lost < -1 or lost > 0:  # one sample early is a rounded time stamp
                log.warning(
                    "%s: rx_time jumped by %d samples; taken as a reset", self.alias(), lost
                )
        self._time_anchor = (time, stream.position, samp_rate)

    def _announce(self, index: int) -> None:
        stream = self._stream
        item = stream.position - self._window_position
        self._tag_outputs(item, _RESPONSE_TAG, pmt.from_long(index), self.alias_pmt())
        if not self._publishes:
            return
        responses, distance = stream.segments.responses, stream.segments.route.at(stream.position)
        taps = responses.whole_taps(index, 1, distance)[0]
        for rx, tx in np.ndindex(taps.shape[:2]):
            pdu = response_pdu(
                responses.rays(index, distance, rx, tx),
                taps[rx, tx],
                stream.levels()[0],
                distance / SPEED_OF_LIGHT,
                index=index,
                offset=self.nitems_written(rx) + item,
                rx=rx,
                tx=tx,
                delay=self.delay,
                samp_rate=stream.settings.samp_rate,
            )
            self.message_port_pub(_CIR_PORT, pdu)


def _alike(one: Any, other: Any) -> bool:
    return bool(pmt.eqv(one.key, other.key) and pmt.equal(one.value, other.value))


def _setter(name: str, doc: str) -> Callable[[_ChannelBlock, Any], None]:
    def setter(self: _ChannelBlock, value: Any) -> None:
        try:
            self.configure(**{name: value})
        except ValueError as error:
            # PyQt ends the whole program on an exception in a widget's callback.
            if not self._log_errors:
                raise
            log.error("%s kept its %s: %s", self.alias(), name, error)

    setter.__name__ = setter.__qualname__ = f"set_{name}"
    setter.__doc__ = doc
    return setter


class channel_cc(_ChannelBlock):
    """The UWB channel for complex baseband. It takes the keywords of `Channel`."""

    def __init__(self, model: Any, samp_rate: float, **settings: Any) -> None:
        super().__init__({"model": model, "samp_rate": samp_rate, **settings})


class channel_ff(_ChannelBlock):
    """The UWB channel for real samples. It takes the keywords of `Channel`."""

    def __init__(self, model: Any, samp_rate: float, **settings: Any) -> None:
        super().__init__({"model": model, "samp_rate": samp_rate, **settings}, real=True)


class mimo_channel_cc(_ChannelBlock):
    """The UWB channel between antenna arrays. It takes the keywords of `MimoChannel`."""

    _scopes = ("block", "mimo")

    def __init__(
        self, model: Any, samp_rate: float, num_tx: int = 2, num_rx: int = 4, **settings: Any
    ) -> None:
        super().__init__(
            {"model": model, "samp_rate": samp_rate, "num_tx": num_tx, "num_rx": num_rx, **settings}
        )
