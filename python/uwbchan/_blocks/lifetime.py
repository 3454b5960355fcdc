"""Makes a Python block live, and end, as a C++ one does.

GNU Radio's gateway keeps a bare pointer to the block, and its threads need the interpreter. So the
block must outlive its use, and its flowgraph must stop before the interpreter ends or waits for it.
"""

from __future__ import annotations

import ctypes
import gc
import sys
import threading
import time
import weakref
from functools import cache
from typing import Any

from gnuradio import gr

_OLDEST_GENERATION = 2
_UNUSED_BEFORE_COLLECTING = 16
_HALT_SECONDS = 5.0

_connected: weakref.WeakSet[Any] = weakref.WeakSet()
_kept: set[Any] = set()
_threads_of: weakref.WeakKeyDictionary[Any, set[int]] = weakref.WeakKeyDictionary()
_running: set[int] = set()


def _owners(gateway: Any) -> int | None:
    """The use count of the shared pointer in a pybind11 object, if it lies where we expect."""
    value, held, counts = (ctypes.c_size_t * 3).from_address(id(gateway) + object.__basicsize__)
    if value != held or not counts:
        return None
    return ctypes.c_int.from_address(counts + ctypes.sizeof(ctypes.c_void_p)).value


@cache
def _can_count() -> bool:
    """Tried on a block of GNU Radio's own. If not, every block is kept until the program ends."""
    block, graph = gr.sync_block("probe", None, None), gr.top_block()
    alone = _owners(block.gateway)
    graph.connect(block)
    connected = _owners(block.gateway)
    graph.disconnect_all()
    return (alone, connected, _owners(block.gateway)) == (1, 2, 1)


def _review(phase: str, info: dict[str, int]) -> None:
    """Just before a full collection, keep the blocks that C++ still uses, and no others."""
    if phase == "start" and info["generation"] == _OLDEST_GENERATION:
        for block in list(_connected):
            (_kept.discard if _owners(block.gateway) == 1 else _kept.add)(block)


def keep(block: Any) -> None:
    """For as long as a flowgraph or a hierarchical block uses it."""
    is_new = block not in _connected
    _connected.add(block)
    _kept.add(block)
    if is_new and _can_count():
        if _review not in gc.callbacks:
            gc.callbacks.append(_review)
        # Python does not know of their buffers, so it would let hundreds gather.
        if sum(_owners(own.gateway) == 1 for own in list(_kept)) > _UNUSED_BEFORE_COLLECTING:
            gc.collect()


def thread_starts() -> None:
    """In a block's own thread, for which the flowgraph's `start` or `unlock` is waiting."""
    _running.add(threading.get_ident())
    starters = (gr.top_block.start.__code__, gr.top_block.unlock.__code__)
    for frame in sys._current_frames().values():
        if frame.f_code in starters:
            graph, fresh = frame.f_locals["self"], set[int]()
            threads = _threads_of.setdefault(graph, fresh)
            if threads is fresh:  # called when the flowgraph is dropped, or the program ends
                weakref.finalize(graph, _halt, graph._impl, threads)
            threads.add(threading.get_ident())


def thread_ends() -> None:
    _running.discard(threading.get_ident())
    for threads in list(_threads_of.values()):
        threads.discard(threading.get_ident())


def _halt(graph: Any, threads: set[int]) -> None:
    waited_for = (threads & _running) - {threading.get_ident()}
    if not waited_for:
        return
    gr.gr_python.top_block_stop_unlocked(graph)
    # Not the flowgraph's own wait, which never returns if the program left it locked.
    deadline = time.monotonic() + _HALT_SECONDS
    while waited_for & (_running | sys._current_frames().keys()) and time.monotonic() < deadline:
        time.sleep(0.001)
