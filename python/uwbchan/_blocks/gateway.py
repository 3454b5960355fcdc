"""A Python sync block without the costs and the crash of GNU Radio's stock gateway.

All that relies on GNU Radio's insides is in this file and in lifetime.py. docs/architecture.md
lists each such thing, with what it gains and what happens without it.
"""

from __future__ import annotations

import ctypes
import inspect
import itertools
import math
import sys
import threading
from contextlib import suppress
from typing import Any

import numpy as np
from gnuradio import gr

from .._base.kinds import counted
from .._base.log import log
from .._base.rays import Array
from .._tagged.messages import Tag
from . import lifetime

# Prototypes of our own, because those of `ctypes.pythonapi` are shared with other code.
_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_hold_thread_state = ctypes.PYFUNCTYPE(ctypes.c_int)(("PyGILState_Ensure", ctypes.pythonapi))
_release_thread_state = ctypes.PYFUNCTYPE(None, ctypes.c_int)(
    ("PyGILState_Release", ctypes.pythonapi)
)
_memory_at: Any = (ctypes.c_char * (2**31 - 1)).from_address

WORK_DONE = -1
_ANY_BUFFER = 2**30

_KNOWN_HANDLERS = {
    "handle_forecast": ["self", "noutput_items", "ninputs"],
    "handle_general_work": ["self", "noutput_items", "ninput_items", "input_items", "output_items"],
}


def usual_buffer(samp_rate: float) -> int:
    """1 to 2 ms of samples."""
    return min(1 << int(samp_rate / 1000).bit_length(), 65536)


def gateway_is_known() -> bool:
    """Whether the stock handlers take what ours do, and get their buffers from capsules."""
    handlers: dict[str, Any] = {
        name: getattr(gr.sync_block, name, None) for name in _KNOWN_HANDLERS
    }
    return (
        all(
            inspect.isfunction(handler)
            and list(inspect.signature(handler).parameters) == _KNOWN_HANDLERS[name]
            for name, handler in handlers.items()
        )
        and "PyCapsule_GetPointer" in handlers["handle_general_work"].__code__.co_names
    )


class SyncBlock(gr.sync_block):
    """A block whose ports all carry `dtype`. Subclasses write `work`, as for any sync block.

    Its outputs may be longer than its inputs. One that takes another count of samples than it
    returns sets `taken`, and says in `has_output` when it can go on without input.
    """

    def __init__(self, name: str, dtype: type[np.generic], inputs: int, outputs: int) -> None:
        super().__init__(name=name, in_sig=[dtype] * inputs, out_sig=[dtype] * outputs)
        self._dtype = np.dtype(dtype)
        self._wanted_items = self._unread = 0
        self._insists = self._running = False
        self._limit = math.inf  # on the buffers before us
        self._one_each, self._none = [1] * inputs, [0] * inputs
        self._writers: dict[int, Any] = {}  # by input
        self.taken: int | None = None
        self._consume, self._tags_in = self.gateway.consume_each, self.gateway.get_tags_in_window
        self._thread_states: dict[int, int] = {}
        self.fast = gateway_is_known()
        if self.fast:
            self.handle_forecast = self._forecast
            self.handle_general_work = self._general_work

    def ask_for_buffers(self, items: int, outputs: int, insist: bool) -> None:
        """Have the scheduler make our buffers hold `items`. Each of its wake-ups then does more.

        Unless we `insist`, a limit on the buffer of the block before us stands.
        """
        for port in range(outputs):
            self.set_min_output_buffer(port, items)
        self._wanted_items, self._insists = items, insist
        self._set_claim()

    def _set_claim(self) -> None:
        # The scheduler sizes an input's buffer for twice the reader's decimation. So while stopped
        # we claim to decimate. Unlike an output multiple, that holds no sample back. The claim is
        # a power of two, since a custom buffer grows to a common multiple of all that it serves.
        yields = self._limit < self._wanted_items and not self._insists
        items = 0 if yields or self._running else self._wanted_items
        self.set_relative_rate(1, 1 << max((items - 1).bit_length() - 1, 0))

    def input_ends(self) -> bool:
        """Whether a block before us has finished. Of a hierarchical one we cannot tell."""
        try:
            details = [writer.detail() for writer in self._writers.values() if writer is not None]
            return self.fast and any(detail.done() for detail in details if detail)
        except (TypeError, AttributeError):
            self._writers.clear()
            log.warning(
                "%s: this GNU Radio does not tell when a stream ends, so its last samples wait for "
                "more: end it with a tagged burst, or with 40 microseconds of zeros",
                self.alias(),
            )
            return False

    def tags_in(self, port: int, count: int) -> list[Tag]:
        """The tags on an input's next samples."""
        tags = self._tags_in(port, 0, count)
        first = self.nitems_read(port) if tags else 0
        return [Tag(tag.offset - first, tag.key, tag.value, tag.srcid) for tag in tags]

    def tag_outputs(self, outputs: int, tags: list[Tag]) -> None:
        """Puts each tag on every output, counted from this call's first sample."""
        for tag in tags:
            for port in range(outputs):
                self.add_item_tag(port, self.nitems_written(port) + tag.item, *tag[1:])

    def waiting_tags(self, port: int) -> list[Tag]:
        """The tags in an input's buffer."""
        return self.tags_in(port, _ANY_BUFFER)

    def note_unread_bursts(self, length_key: str) -> None:
        """For `stop`. GNU Radio empties the buffers before the next `start`, which then says so."""
        tags = self.waiting_tags(0)
        self._unread = len({tag.item for tag in tags if str(tag.key) in (length_key, "tx_sob")})

    def has_output(self) -> bool:
        return False

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        raise NotImplementedError

    def _forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The stock answer makes the scheduler halve its request, through Python, until it fits.
        return self._none if self.has_output() else self._one_each

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self.has_output() else noutput_items] * ninputs

    def consume_items(self, made: int) -> None:
        if (taken := made if self.taken is None else self.taken) > 0:
            self._consume(taken)

    def _general_work(
        self, noutput_items: int, ninput_items: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        # The stock handler builds a new class for every buffer of every call.
        room, count, dtype = noutput_items, min([noutput_items, *ninput_items]), self._dtype
        done = self.work(
            [np.frombuffer(_memory_at(_pointer(port, None)), dtype, count) for port in inputs],
            [np.frombuffer(_memory_at(_pointer(port, None)), dtype, room) for port in outputs],
        )
        self.consume_items(done)
        return done

    def start(self) -> bool:
        self._running = True
        self._set_claim()
        lifetime.starts(self)
        if self._unread:
            log.warning(
                "%s lost %s, since GNU Radio empties its buffers when a flowgraph is unlocked or "
                "restarted: pause the senders before that",
                *(self.alias(), counted(self._unread, "burst")),
            )
        self._unread = 0
        # Otherwise Python makes and destroys the scheduler thread's state around every call.
        if self.fast and threading.get_ident() not in self._thread_states:
            self._thread_states[threading.get_ident()] = _hold_thread_state()
        return True

    def stop(self) -> bool:
        self._running = False
        self._set_claim()
        if (state := self._thread_states.pop(threading.get_ident(), None)) is not None:
            _release_thread_state(state)
        return True

    def to_basic_block(self) -> Any:
        """Called by `connect`, and by `disconnect`."""
        call = lifetime.connect_call()
        lifetime.keep(self, call.get("self"))
        writers = _writers_in(call, self)
        for port, source in writers.items():
            self._writers[port] = (
                source[0] if source and not isinstance(source[0], gr.hier_block2) else None
            )
        limit = min(
            (_buffer_limit(*source) for source in writers.values() if source), default=math.inf
        )
        if limit < min(self._wanted_items, self._limit):
            self._limit = limit
            self._set_claim()
            if self._insists:
                log.warning(
                    "%s: buffer_size (%d) overrides the max_output_buffer (%d) of the block before "
                    "it. To keep that, set buffer_size to 0 or None",
                    *(self.alias(), self._wanted_items, limit),
                )
        return super().to_basic_block()


class SinkBlock(SyncBlock):
    """A block of one input, which is told of its end while it can still send messages.

    The scheduler ends a sink as soon as its input is empty and done, so one sample is left in it.
    """

    def __init__(self, name: str, dtype: type[np.generic]) -> None:
        super().__init__(name, dtype, 1, 0)
        self._waiting, self._ending = sys.maxsize, False

    def take(self, samples: Array, spare: int, last: bool) -> int:
        """Gives how many it took: all but the `spare` one, or that too if nothing is pending."""
        raise NotImplementedError

    def _forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self.input_ends() else 2]

    def _general_work(
        self, noutput_items: int, ninput_items: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        self._waiting = ninput_items[0]
        return super()._general_work(noutput_items, ninput_items, inputs, outputs)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        # The scheduler counted the input before this call, so the end must be known from before.
        last = self._ending and self._waiting == 1
        self._ending = self._waiting == 1 and not last
        samples = input_items[0]
        return self.take(samples, samples.size == self._waiting and not last, last)


def _buffer_limit(writer: Any, port: int) -> float:
    """The max_output_buffer that the user set. Once it has run, a block gives its size there."""
    with suppress(ValueError, TypeError):  # a port that has no entry has no limit
        if not _has_run(writer, port) and (limit := writer.max_output_buffer(port)) > 0:
            return int(limit)
    return math.inf


def _has_run(writer: Any, port: int) -> bool:
    try:
        return hasattr(writer, "detail") and writer.detail() is not None
    except TypeError:  # GNU Radio's main branch
        return bool(writer.nitems_written(port))


def _writers_in(call: dict[str, Any], block: SyncBlock) -> dict[int, tuple[Any, int] | None]:
    """For each of our inputs in a `connect`, the block that writes to it and its port, if known."""
    given = [p if hasattr(p, "to_basic_block") else p[:2] for p in call.get("points", ())]
    points = [p if isinstance(p, (tuple, list)) else (p, 0) for p in given]
    return {
        port: (writer, its_port)
        if call["func"].__name__ == "connect" and writer is not call["self"]
        else None
        for (writer, its_port), (reader, port) in itertools.pairwise(points)
        if reader is block
    }
