"""What a monitor costs a block that runs as fast as it can, in the same process."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from gnuradio import analog, blocks, gr, uwbchan
from gnuradio.uwbchan._link import gain_trace
from PyQt5 import QtCore, QtWidgets
from races import MODEL, Race

_LEAST_REPEATS = 101  # since the computer's own speed drifts by more than the monitor costs


@cache
def _application() -> Any:
    return QtWidgets.QApplication(["benchmark", "-platform", "offscreen"])


def _speed(block: Any, view: Any, is_on: bool) -> float:
    """Over the time from one update to the next, with that update or without it."""
    (timer,) = view.findChildren(QtCore.QTimer, options=QtCore.Qt.FindDirectChildrenOnly)
    loop, updates, interval = QtCore.QEventLoop(), view.updates, timer.interval()
    start, first = time.perf_counter(), block.position
    timer.stop()
    gain_trace._SECONDS_UNASKED = interval / 1000  # so that its trace of the gain ends with it
    if is_on:
        QtCore.QMetaObject.invokeMethod(timer, "timeout")
    QtCore.QTimer.singleShot(interval, QtCore.Qt.PreciseTimer, loop.quit)
    loop.exec_()
    assert view.updates - updates >= is_on, view.failure
    return float(block.position - first) / (time.perf_counter() - start) / 1e6


def _watched(work: str, block: Any, ports: int) -> Iterator[Race]:
    """The flowgraph runs on, while its monitor is turned on and off."""
    _application()
    graph, view = gr.top_block(), uwbchan.monitor(block)
    for port in range(ports):
        source = analog.sig_source_c(0, analog.GR_CONST_WAVE, 0, 1)
        graph.connect(source, (block, port), blocks.null_sink(gr.sizeof_gr_complex))
    view.layout().setSizeConstraint(QtWidgets.QLayout.SetNoConstraint)
    view.resize(1100, 640)
    view.show()
    graph.start()
    watched, alone = (partial(_speed, block, view, is_on) for is_on in (True, False))
    yield Race(f"{work} with a monitor / without", watched, alone, 0.97, _LEAST_REPEATS)
    view.close()
    graph.stop()
    graph.wait()


def monitor_races(rate: float) -> Iterator[Race]:
    channel = uwbchan.channel_cc(MODEL, rate, dynamics="walk", noise_voltage=0.1)
    yield from _watched("a walk", channel, 1)
    route = [{"time_s": 0, "position": [9, 5]}, {"time_s": 900, "position": [909, 5]}]
    nodes = {"a": {"position": [0, 0]}, "b": {"position": [3, 1]}, "c": {"route": route}}
    yield from _watched("3 nodes", uwbchan.network_cc({"model": MODEL, "nodes": nodes}, rate), 3)
