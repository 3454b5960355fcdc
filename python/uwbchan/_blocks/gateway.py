"""A Python sync block without the costs and the crash of GNU Radio's stock gateway.

All that relies on the gateway's insides is in this file. Where they differ from 3.10's, the
block takes the stock path, and is only slower.
"""

from __future__ import annotations

import ctypes
import inspect
import threading
import weakref
from typing import Any

import numpy as np
from gnuradio import gr

from .._base.rays import Array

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

_KNOWN_HANDLERS = {
    "handle_forecast": ["self", "noutput_items", "ninputs"],
    "handle_general_work": ["self", "noutput_items", "ninput_items", "input_items", "output_items"],
}

_kept_for_good: set[SyncBlock] = set()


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
    """A block whose ports all carry `dtype`. Subclasses write `work`, as for any sync block."""

    def __init__(self, name: str, dtype: type[np.generic], inputs: int, outputs: int) -> None:
        super().__init__(name=name, in_sig=[dtype] * inputs, out_sig=[dtype] * outputs)
        self._dtype = np.dtype(dtype)
        self._claimed_decimation = 1
        self._one_each = [1] * inputs
        self._consume = self.gateway.consume_each
        self._thread_states: dict[int, int] = {}
        self._flowgraphs: weakref.WeakSet[Any] = weakref.WeakSet()
        self.fast = gateway_is_known()
        if self.fast:
            self.handle_forecast = self._forecast
            self.handle_general_work = self._general_work

    def ask_for_buffers(self, items: int, outputs: int) -> None:
        """Have the scheduler make our buffers hold `items`. Each of its wake-ups then does more."""
        for port in range(outputs):
            self.set_min_output_buffer(port, items)
        # It sizes an input's buffer for twice the reader's decimation. So while stopped we claim
        # to decimate. Unlike an output multiple, that holds no sample back.
        self._claimed_decimation = max(1, items // 2 - 1)
        self.set_relative_rate(1, self._claimed_decimation)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        raise NotImplementedError

    def _forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The stock answer makes the scheduler halve its request, through Python, until it fits.
        return self._one_each

    def _general_work(
        self, noutput_items: int, ninput_items: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        # The stock handler builds a new class for every buffer of every call.
        count, dtype = min(noutput_items, *ninput_items), self._dtype
        done = self.work(
            [np.frombuffer(_memory_at(_pointer(port, None)), dtype, count) for port in inputs],
            [np.frombuffer(_memory_at(_pointer(port, None)), dtype, count) for port in outputs],
        )
        if done > 0:
            self._consume(done)
        return done

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        # Otherwise Python makes and destroys the scheduler thread's state around every call.
        if self.fast and threading.get_ident() not in self._thread_states:
            self._thread_states[threading.get_ident()] = _hold_thread_state()
        return True

    def stop(self) -> bool:
        self.set_relative_rate(1, self._claimed_decimation)
        if (state := self._thread_states.pop(threading.get_ident(), None)) is not None:
            _release_thread_state(state)
        return True

    def to_basic_block(self) -> Any:
        """Called by `connect`. The C++ side keeps a bare pointer to us, so we must outlive it."""
        flowgraph = _connecting_flowgraph()
        if flowgraph is None:
            _kept_for_good.add(self)
        elif flowgraph not in self._flowgraphs:
            self._flowgraphs.add(flowgraph)
            # The finalizer holds this block until the C++ flowgraph has gone.
            weakref.finalize(flowgraph, id, self).atexit = False
        return super().to_basic_block()


def _connecting_flowgraph() -> Any:
    """The C++ top block on whose behalf we were called, or None.

    A hierarchical block does not count: its Python object can die while a flowgraph uses it.
    """
    frame = inspect.currentframe()
    for _ in range(4):
        frame = frame.f_back if frame else None
        if frame and frame.f_code.co_name == "wrapped":
            owner = frame.f_locals.get("self")
            return vars(owner).get("_impl") if isinstance(owner, gr.top_block) else None
    return None
