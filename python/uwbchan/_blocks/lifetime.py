"""Keeps a Python block for as long as the flowgraph that it was connected to.

GNU Radio's gateway has a bare pointer to the block, and its threads need the interpreter. So the
block must outlive its use, and its flowgraph must stop before the interpreter ends or waits for it.
"""

from __future__ import annotations

import gc
import inspect
import threading
import weakref
from typing import Any

from gnuradio import gr

_LEFT_BEFORE_COLLECTING = 16


class _KeepAlive:
    """What one flowgraph or hierarchical block uses: our blocks, and the keeps of inner ones."""

    def __init__(self) -> None:
        self.items: set[Any] = set()

    def blocks(self) -> set[Any]:
        return {
            block
            for item in list(self.items)
            for block in (item.blocks() if isinstance(item, _KeepAlive) else [item])
        }


_strays = _KeepAlive()  # of no known flowgraph, so kept until the program ends
_left: weakref.WeakSet[Any] = weakref.WeakSet()  # whose flowgraph has gone


def connect_call() -> dict[str, Any]:
    """The variables of the `connect` or `msg_connect` that led here, or none if it is not seen."""
    frame = inspect.currentframe()
    for _ in range(6):
        frame = frame.f_back if frame else None
        if frame and frame.f_code.co_name == "wrapped":
            seen = dict(frame.f_locals)
            return seen if isinstance(seen.get("self"), gr.hier_block2) and "func" in seen else {}
    return {}


def keep(item: Any, graph: Any) -> None:
    """`graph` is None if it is not known."""
    if len(_left) > _LEFT_BEFORE_COLLECTING:  # Python does not know how large their buffers are
        _left.clear()
        gc.collect()
    (_strays if graph is None else _keep_of(graph)).items.add(item)


def _keep_of(graph: Any) -> _KeepAlive:
    if "_uwbchan_keep" in vars(graph):
        return graph._uwbchan_keep
    kept = graph._uwbchan_keep = _KeepAlive()
    if isinstance(graph, gr.top_block):
        weakref.finalize(graph, _halt, graph._impl, kept)  # when it is dropped, or the program ends
        return kept

    # A hierarchical block is used after its Python object has gone, by whatever it is connected to.
    inner, ask = weakref.ref(graph), graph.to_basic_block

    def to_basic_block() -> Any:
        if (outer := connect_call().get("self")) is not inner():
            _strays.items.discard(kept)
            keep(kept, outer)
        return ask()

    _strays.items.add(kept)
    graph.to_basic_block = to_basic_block
    return kept


def starts(block: Any) -> None:
    """A stray may be in any flowgraph, so all that there are must be stopped in time."""
    if block in _strays.blocks():
        for candidate in gc.get_objects():
            if issubclass(type(candidate), gr.top_block) and "_impl" in vars(candidate):
                _keep_of(candidate)


def _halt(graph: Any, kept: _KeepAlive, aside: bool = False) -> None:
    """As GNU Radio's destructor would, but while the blocks' threads can still use Python."""
    if not aside and threading.current_thread() is not threading.main_thread():
        threading.Thread(target=_halt, args=(graph, kept, True)).start()  # this may be one of them
        return
    gr.gr_python.top_block_stop_unlocked(graph)
    gr.gr_python.top_block_wait_unlocked(graph)
    _left.update(kept.blocks())
