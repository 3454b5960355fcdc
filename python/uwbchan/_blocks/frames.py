"""802.15.4z frames: PDUs to bursts, and a stream to PDUs."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from .._base.kinds import Flag, Number, exact
from .._base.log import log
from .._base.rays import Array
from .._tagged.messages import Tag, read_length, read_time, time_value
from ..hrp import Config, Frame, transmit, with_fcs
from ..hrp._frontend.downconverter import HOLD_S
from ..hrp._phy.coding import check_length
from ..hrp._phy.config import check_rate, checked
from ..hrp._phy.fields import sts_of_frame
from ..hrp._rx.receive import Receiver
from .gateway import SinkBlock, SyncBlock, usual_buffer
from .outbox import Outbox

MAX_QUEUED_PDUS = 100_000
_TIMES_KEPT = 4096
_PDUS, _FRAMES, _CIR = map(pmt.intern, ("pdus", "frames", "cir"))
_TX_TIME, _RX_TIME = map(pmt.intern, ("tx_time", "rx_time"))


class hrp_tx_c(SyncBlock):
    """Sends each PDU of bytes as a frame, in a burst with `packet_len`, `tx_sob` and `tx_eob`.

    A burst ends with `gap_s` of silence. `tx_time` in a PDU's dict becomes its tag.
    """

    def __init__(
        self,
        samp_rate: float,
        config: Config | None = None,
        add_fcs: bool = True,
        gap_s: float = HOLD_S,
    ) -> None:
        self._config = checked(config)
        self._samp_rate = check_rate(samp_rate, self._config)
        self._add_fcs = Flag().check("add_fcs", add_fcs)
        self._gap = math.ceil(Number(0, 1, "s").check("gap_s", gap_s) * self._samp_rate)
        transmit(b"", self._config)  # fails now if it has no AES
        self._waiting: deque[tuple[bytes, Any]] = deque()
        self._outbox = Outbox()
        super().__init__("uwb_frame_tx", np.complex64, 0, 1)
        self.ask_for_buffers(usual_buffer(samp_rate), 1, insist=False)
        self.message_port_register_in(_PDUS)
        self.set_msg_handler(_PDUS, self._accept)

    def _accept(self, message: Any) -> None:
        try:
            if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
                raise ValueError("send a PDU of bytes")
            if len(self._waiting) >= MAX_QUEUED_PDUS:
                raise ValueError(f"{MAX_QUEUED_PDUS} wait already: send them more slowly")
            data, facts = bytes(pmt.u8vector_elements(pmt.cdr(message))), pmt.car(message)
            psdu = with_fcs(data, self._config) if self._add_fcs else data
            check_length(psdu, self._config)
            timed = pmt.is_dict(facts) and pmt.dict_has_key(facts, _TX_TIME)
            self._waiting.append(
                (psdu, pmt.dict_ref(facts, _TX_TIME, pmt.PMT_NIL) if timed else None)
            )
        except Exception as error:  # whatever was sent, the flowgraph runs on
            log.error("%s ignored a message: %s", self.alias(), error)

    def stop(self) -> bool:
        self._outbox.take_back()
        return super().stop()

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        self._outbox.confirm()
        if not self._outbox and self._waiting:
            self._make_burst(*self._waiting.popleft())
        return self._outbox.write(self, output_items) if self._outbox else 0

    def _make_burst(self, psdu: bytes, time: Any) -> None:
        frame = transmit(psdu, self._config, self._samp_rate)
        self._config = sts_of_frame(self._config, int(self._config.sts_advance))
        length = pmt.from_long(frame.size + self._gap)
        values = {"packet_len": length, "tx_sob": pmt.PMT_T, "tx_time": time}
        tags = [_tag(0, key, value) for key, value in values.items() if value is not None]
        if self._gap:  # which may be a second long, and so takes no memory
            silence = np.broadcast_to(np.complex64(0), self._gap)
            self._outbox.put([frame], tags)
            self._outbox.put([silence], [_tag(self._gap - 1, "tx_eob", pmt.PMT_T)])
        else:
            self._outbox.put([frame], [*tags, _tag(frame.size - 1, "tx_eob", pmt.PMT_T)])


def _tag(item: int, key: str, value: Any) -> Tag:
    return Tag(item, pmt.intern(key), value, pmt.PMT_F)


class hrp_rx_c(SinkBlock):
    """Publishes each PSDU on `frames`, and its response on `cir`, with the rest as their dict.

    After an `rx_time` tag the dict has that key too. With `packet_len` on the same sample, it
    starts a burst, which is received on its own and at once.
    """

    def __init__(
        self, samp_rate: float, config: Config | None = None, center_freq: float | None = None
    ) -> None:
        self._receiver, self._samp_rate = Receiver(samp_rate, config, center_freq), float(samp_rate)
        self._taken = self._first = 0  # samples in all, and before the receiver's first
        self._burst_end: int | None = None
        self._times: deque[tuple[int, Fraction]] = deque(maxlen=_TIMES_KEPT)  # by sample
        super().__init__("uwb_frame_rx", np.complex64)
        self.ask_for_buffers(usual_buffer(samp_rate), 0, insist=False)
        self.message_port_register_out(_FRAMES)
        self.message_port_register_out(_CIR)

    def take(self, samples: Array, spare: int, last: bool) -> int:
        start, count = self._taken, samples.size - spare
        tags = self.tags_in(0, count)
        lengths = {tag.item: read_length(tag.value) for tag in tags if str(tag.key) == "packet_len"}
        for tag in sorted(tags, key=lambda tag: tag.item):
            if str(tag.key) == "rx_time":
                self._feed(samples[self._taken - start : tag.item])
                self._stamp(tag.value, lengths.get(tag.item))
        if self._burst_end == start + samples.size:
            count += spare
        self._feed(samples[self._taken - start : count])
        if last:
            self._restart()
        return count

    def _stamp(self, value: Any, length: int | None) -> None:
        if length:
            self._restart()
            self._burst_end = self._taken + length
        try:
            self._times.append((self._taken, read_time("rx_time", value)))
        except ValueError as error:
            self._times.clear()
            log.error("%s ignored a tag: %s", self.alias(), error)

    def _feed(self, samples: Array) -> None:
        inside = samples if self._burst_end is None else samples[: self._burst_end - self._taken]
        self._taken += inside.size
        for frame in self._receiver.feed(inside):
            self._publish(frame)
        if self._taken == self._burst_end:
            self._restart()
            self._feed(samples[inside.size :])

    def _restart(self) -> None:
        if self._taken > self._first:
            for frame in self._receiver.finish():
                self._publish(frame)
            self._receiver.reset()
        self._first, self._burst_end = self._taken, None

    def _publish(self, frame: Frame) -> None:
        rate = exact(self._samp_rate)
        sample = self._first + Fraction(frame.arrival) * rate
        frame = replace(frame, arrival=frame.arrival + self._first / self._samp_rate)
        known = {k: v for k, v in vars(frame).items() if k not in ("psdu", "cir") and v is not None}
        facts, psdu = pmt.to_pmt(known), pmt.init_u8vector(len(frame.psdu), list(frame.psdu))
        for stamped, time in reversed(self._times):
            if stamped <= sample:
                facts = pmt.dict_add(facts, _RX_TIME, time_value(time + (sample - stamped) / rate))
                break
        self.message_port_pub(_FRAMES, pmt.cons(facts, psdu))
        if not pmt.is_null(self.message_subscribers(_CIR)):
            response = pmt.init_c32vector(frame.cir.size, frame.cir.tolist())
            self.message_port_pub(_CIR, pmt.cons(facts, response))
