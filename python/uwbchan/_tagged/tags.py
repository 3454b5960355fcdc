"""Takes samples through a stream together with their tags, and obeys the tags that steer it."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import pmt

from .._base.kinds import exact
from .._base.log import log
from .._base.rays import Array
from .._channel.stream import Stream
from .._settings.specs import SPECS, read_values
from .framing import burst_marks
from .levelling import BurstLeveller
from .messages import Tag, read_command, read_length, read_time

_MAX_GAP_SECONDS = 1e6
_RESPONSE_KEY = pmt.intern("uwb_cir")


class TagCarrier:
    """Takes samples through a stream together with their tags.

    The stream is aligned from the first tag of a burst on.

    For `channel` and its `stream`. `announce` gets each new response's index, and its item.

    Tags wait here by their sample's number, which is its place among all the stream's outputs:

        an input sample's number  = `stream.made` + `stream.held` + its item, as a call begins
        an output sample's item   = its number - `stream.made` as the call began
        a tag acts at its sample's number, and leaves the filter's delay later unless aligned

    Those numbers go on through restarts. GNU Radio's own sample delay would do for a fixed graph,
    but is forgotten when one is rewired.

    Attributes:
        missing: The input samples that `rx_time` tags have shown to be lost.
    """

    def __init__(
        self,
        name: str,
        channel: Any,
        stream: Stream,
        announce: Callable[[int, int], None] | None = None,
    ) -> None:
        self._name, self._channel, self._stream, self._announce = name, channel, stream, announce
        self._leveller = BurstLeveller(channel._watch_power)
        self._made_before = self._lost = self.missing = 0
        self._waiting: list[tuple[int, int, Callable[[Tag], None], Tag]] = []
        self._order = itertools.count()
        self._leaving: list[Tag] = []
        self._length_end = 0  # of the latest length tag, by its sample's number
        self._packet_start = -1
        self._anchors: dict[str, tuple[Fraction, int, float]] = {}
        self._burst_time: Any = None  # the tx_time of the burst that is passing
        self.has_seen_a_burst = False
        stream.on_response = self._mark_response

    @property
    def held(self) -> int:
        """The samples that it has taken, and that are still to come out."""
        return self._stream.held + self._leveller.held

    @property
    def _item(self) -> int:
        """The place of the next output sample in this call's outputs."""
        return self._stream.made - self._made_before

    def carry(
        self, inputs: list[Array], outputs: list[Array], tags: list[Tag], last: bool = False
    ) -> tuple[int, list[Tag]]:
        """Take all the inputs, which may be the `last`. Gives the samples made, and their tags.

        The outputs need room for the inputs and what is held. A tag may be for the next item.
        """
        stream, self._made_before, self._leaving = self._stream, self._stream.made, []
        may_be_a_burst = tags or self.has_seen_a_burst
        if self._leveller.held or (may_be_a_burst and stream.settings.measures_power):
            inputs, tags = self._leveller.pass_on(inputs, tags, stream.settings, last)
            self.has_seen_a_burst |= bool(self._leveller.held)
        else:
            self._channel._watch_power(inputs)
        if not (tags or self._waiting or stream.align):  # the usual call, which must be quick
            return stream.run(inputs, outputs)[1], self._leaving
        first = stream.made + stream.held
        end = first + len(inputs[0])
        begins, cuts = self._burst_bounds(first, end, tags)
        for tag in sorted(tags, key=lambda tag: tag.item):
            self._queue(first + tag.item, self._arrive, tag)
        for cut in sorted(cuts | ({end} if last else set())):
            self._end_burst([x[: cut - first] for x in inputs], outputs, cut)
            inputs, first = [x[cut - first :] for x in inputs], cut
            if cut in begins:
                stream.begin_burst()
        self._run(inputs, outputs, end)
        return self._item, self._leaving

    def obey(self, command: Any) -> None:
        try:
            values, redraw = read_command(command)
            self._channel._obey_now(read_values(values, SPECS), redraw)
        except Exception as error:  # whatever was sent, the stream runs on
            log.error("%s ignored a command: %s", self._name, error)

    def _run(self, inputs: list[Array] | None, outputs: list[Array], end: int) -> None:
        """Make the output before sample `end`, as far as the inputs reach, acting on each tag."""
        while True:
            stop = min(self._waiting[0][0], end) if self._waiting else end
            span = slice(self._item, stop - self._made_before)
            taken, _ = self._stream.run(inputs, [y[span] for y in outputs])
            if self._stream.made < stop or stop == end:
                return
            inputs = inputs and [x[taken:] for x in inputs]
            _, _, action, tag = heapq.heappop(self._waiting)
            action(tag)

    def _queue(self, due: int, action: Callable[[Tag], None], tag: Tag) -> None:
        heapq.heappush(self._waiting, (due, next(self._order), action, tag))

    def _burst_bounds(self, first: int, end: int, tags: list[Tag]) -> tuple[set[int], set[int]]:
        """Among samples `first` to `end`: where bursts begin, and where they begin or end."""
        key = self._stream.settings.packet_key or "packet_len"
        openings, ends = burst_marks(tags, key)
        begins, bounds = set(), {first + item for item in ends}
        for item, opening in sorted(openings.items()):
            length = read_length(opening[key]) if key in opening else None
            if length and first < self._length_end < first + item:  # untagged samples lie between
                bounds.add(self._length_end)
            if length:
                self._length_end = first + item + length
            if length or "tx_sob" in opening:
                begins.add(first + item)
            elif "tx_time" in opening and not self._stream.align and not begins | bounds:
                bounds.add(first + item)  # from which it is aligned
        if first < self._length_end <= end:
            bounds.add(self._length_end)
        self.has_seen_a_burst |= bool(begins or bounds)
        return begins, begins | bounds

    def _end_burst(self, inputs: list[Array], outputs: list[Array], end: int) -> None:
        """Its last inputs, and then silence for what is held. The next hears nothing of it."""
        self._run(inputs, outputs, end)
        self._run(None, outputs, end)
        self._stream.cut()
        self._stream.align |= self.has_seen_a_burst
        self._burst_time = None

    def _arrive(self, tag: Tag) -> None:
        key = str(tag.key)
        if key == "uwb_cmd":
            self.obey(tag.value)
        elif key == "tx_time":
            if self._burst_time is None or not pmt.equal(tag.value, self._burst_time):
                self._follow(key, tag.value)
            self._burst_time = tag.value
        elif key == "rx_time" and self._stream.settings.follow_rx_time:
            self._follow(key, tag.value)
        delay = 0 if self._stream.align else self._stream.delay
        self._queue(self._stream.made + delay, self._depart, tag)

    def _depart(self, tag: Tag) -> None:
        self._leaving.append(tag._replace(item=self._item))
        packet_key = self._stream.settings.packet_key
        if packet_key and str(tag.key) == packet_key and self._stream.made != self._packet_start:
            self._packet_start = self._stream.made
            self._stream.redraw()

    def _follow(self, key: str, value: Any) -> None:
        """Let the time pass that a time stamp shows, counted from the first of its key."""
        try:
            time = read_time(key, value)
        except ValueError as error:
            log.error("%s ignored a tag: %s", self._name, error)
            return
        samp_rate, now = self._stream.settings.samp_rate, self._stream.made + self._lost
        if key in self._anchors and self._anchors[key][2] == samp_rate:
            since, then, _ = self._anchors[key]
            lost = round((time - since) * exact(samp_rate)) - (now - then)
            if 0 <= lost <= _MAX_GAP_SECONDS * samp_rate:
                self._lost += lost
                self.missing += 0 if self.has_seen_a_burst else lost  # between bursts none is due
                self._stream.lose(lost)
                return
            if lost < -1 or lost > 0:  # one sample early is a rounded time stamp
                log.warning("%s: %s jumped by %d samples; taken as a reset", self._name, key, lost)
        self._anchors[key] = (time, now, samp_rate)

    def _mark_response(self, index: int, item: int) -> None:
        item += self._item
        source = pmt.intern(self._name)
        self._leaving.append(Tag(item, _RESPONSE_KEY, pmt.from_long(index), source))
        if self._announce:
            self._announce(index, item)
