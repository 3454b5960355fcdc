"""What a monitor watches: the blocks of a flowgraph, or a bridge."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .._base.kinds import Text, show, unknown
from .._control.client import Control, overview_from

_BRIDGE_TIMEOUT = 1.0  # seconds


class Source(NamedTuple):
    """`overview` takes a sender and a receiver, and `configure` a node or a person and a place."""

    overview: Callable[[str | None, str | None], dict[str, Any]]
    configure: Callable[..., object]


Finder = Callable[[], dict[str, Source]]


def finder_of(source: Any, block_id: str) -> Finder:
    """It gives the sources by name. GRC may make a monitor before the blocks that it watches."""
    if isinstance(source, (int, str, Control)):
        control = source if isinstance(source, Control) else Control(source, _BRIDGE_TIMEOUT)
        return lambda: {"bridge": Source(partial(overview_from, control), control.set)}
    if _is_watchable(source):
        return lambda: {"block": _of_block(source)}
    if not hasattr(source, "msg_connect"):
        raise ValueError(
            f"the source is {show(source)}: give a channel or network block, a flowgraph, or a "
            "bridge's control port"
        )
    return partial(_blocks_in, source, Text().check("block_id", block_id))


def _blocks_in(graph: Any, block_id: str) -> dict[str, Source]:
    found = {name: _of_block(each) for name, each in vars(graph).items() if _is_watchable(each)}
    if not found:
        raise ValueError(
            "this flowgraph has no UWB Channel, Network or Radio Bridge to watch: add one"
        )
    if block_id and block_id not in found:
        raise unknown("block ID", block_id, found)
    return {block_id: found[block_id]} if block_id else found


def _is_watchable(block: Any) -> bool:
    return hasattr(type(block), "_overview")


def _of_block(block: Any) -> Source:
    return Source(block._overview, block.configure)
