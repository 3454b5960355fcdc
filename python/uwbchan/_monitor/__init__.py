"""A live view of a block or a bridge. Only `view`, `plots` and `room_map` need Qt."""

from __future__ import annotations

from typing import Any

from .._base.optional import need


def need_qt() -> Any:
    """Gives PyQt5's widgets, or raises an ImportError that says what to install."""
    widgets = need("PyQt5.QtWidgets")  # first, so that pyqtgraph takes GNU Radio's Qt
    need("pyqtgraph")
    return widgets


def monitor(source: Any, block_id: str = "") -> Any:
    """A Qt widget that shows what a channel is doing. Make the `QApplication` first.

    Args:
        source: A channel or network block, a flowgraph that has such blocks as its attributes, or a
            bridge's control port.
        block_id: In a flowgraph, the attribute to watch. By default the widget offers all.
    """
    if need_qt().QApplication.instance() is None:  # Qt would abort the program
        raise ValueError("a monitor needs a QApplication: make one first, or use GRC's QT GUI mode")
    from .sources import finder_of
    from .view import MonitorView

    return MonitorView(finder_of(source, block_id))
