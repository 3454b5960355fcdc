"""Watch a running bridge that was given --control, in a window or as one picture.

It shows the impulse response, the frequency response, the gain, the levels and the losses. For a
network it has a map, on which you can drag the nodes and people.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from pathlib import Path
from typing import Any

from .._base.optional import need
from .._base.signals import handling_stop_signals
from .._files.atomic import check_folder, write_bytes
from .._monitor import monitor, need_qt

_SIZE = (1100, 640)
_UPDATES_A_PICTURE = 5  # over two seconds, for counts that rise and for a bridge that is idle


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("address", metavar="PORT")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write a .png after 2 s, with no display"
    )


def run(options: argparse.Namespace) -> None:
    path = options.output
    if path:
        if path.suffix.lower() != ".png":
            raise ValueError(f"{path} is no name for the monitor's picture: end it with .png")
        check_folder(path)
    elif not _has_display():
        raise ValueError("there is no display for a window: give -o now.png for one picture")
    need("zmq")
    application = need_qt().QApplication(["uwbchan", *["-platform", "offscreen"] * bool(path)])
    if path:  # with no screen to go by, Qt's letters are large
        (font := application.font()).setPixelSize(13)
        application.setFont(font)
    view = monitor(options.address)
    view.setWindowTitle(f"UWB Monitor: {options.address}")
    view.layout().setContentsMargins(8, 8, 8, 8)
    view.resize(*_SIZE)
    if path:
        write_bytes(path, _picture(application, view))
        return
    view.show()
    with handling_stop_signals(lambda *_: application.quit()):
        application.exec_()


def _has_display() -> bool:
    """Where there is none, Qt aborts the program."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, names))


def _picture(application: Any, view: Any) -> bytes:
    view.layout().setSizeConstraint(view.layout().SetNoConstraint)  # or Qt warns of no window
    view.show()
    signals: list[int] = []
    with handling_stop_signals(lambda number, _: signals.append(number)):
        while view.updates < _UPDATES_A_PICTURE and not (view.failure or signals):
            application.processEvents()
            time.sleep(0.01)
    if signals or view.failure:
        raise view.failure or KeyboardInterrupt
    application.processEvents()  # for the layout, after a banner that has just come
    file = need("PyQt5.QtCore").QBuffer()
    view.grab().save(file, "PNG")
    return bytes(file.data())
