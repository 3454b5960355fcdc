"""The monitor's widget. Another thread asks the source, so a silent one never freezes it."""

from __future__ import annotations

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from PyQt5 import QtCore, QtWidgets

from .health import ROWS, Health, Indicator, Mark
from .plots import INK, GainPlot, ImpulsePlot, SpectrumPlot
from .room_map import RoomMap, Who
from .sources import Finder, Source

_MS_BETWEEN_ASKS, _MS_BETWEEN_MOVES = 600, 100
_SECONDS_OF_A_REFUSAL = 5
_COLOURS = {  # of the text, and behind it
    Mark.PLAIN: (INK, "white"),
    Mark.GOOD: (INK, "#e3f1e3"),
    Mark.WAS_WRONG: (INK, "#ffd966"),
    Mark.WRONG: ("white", "#c62828"),
}
_WIDTHS = {"Input": 4, "Output": 4, "Doppler": 4, "Delay spread": 3, "Lost": 5, "Latency": 3}
_Moves = dict[Who, list[float]]


class IndicatorLabel(QtWidgets.QLabel):
    """Shows an indicator as plain text, in its mark's colours."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(QtCore.Qt.PlainText)
        self.setWordWrap(True)
        # Its text must not make the window's layout anew at each update.
        self.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self.mark: Mark | None = None
        self.hide()

    def indicate(self, indicator: Indicator | None, title: str = "") -> None:
        self.setVisible(indicator is not None)
        if indicator is not None:
            self.setText(f"{title}: {indicator.text}" if title else indicator.text)
            if indicator.mark != self.mark:
                self.mark, (ink, paper) = indicator.mark, _COLOURS[indicator.mark]
                self.setStyleSheet(f"color: {ink}; background: {paper}; padding: 4px")


class MonitorView(QtWidgets.QWidget):
    """Asks its source every 0.6 s while it is visible, and more often during a drag.

    Attributes:
        updates: How many overviews it has shown.
        failure: Why the last ask gave none, if it did not.
    """

    _answered = QtCore.pyqtSignal(object)

    def __init__(self, find: Finder) -> None:
        super().__init__()
        self._find, self._sources = find, dict[str, Source]()
        self._asker = ThreadPoolExecutor(1, "uwbchan-monitor")
        self._is_asking = False
        self._moves: _Moves = {}
        self._refusal, self._refused_at = "", 0.0
        self._health, self._asked_for = Health(), list[str]()
        self._run: object = None
        self._link: object = None
        self.updates = self._samples = 0
        self.failure: Exception | None = None
        self._lay_out()
        self._timer = QtCore.QTimer(self, interval=_MS_BETWEEN_ASKS, timeout=self._ask)
        self._answered.connect(self._take_answer, QtCore.Qt.QueuedConnection)

    def showEvent(self, event: Any) -> None:
        self._timer.start()
        QtCore.QTimer.singleShot(0, self._ask)

    def hideEvent(self, event: Any) -> None:
        self._timer.stop()

    def _lay_out(self) -> None:
        self.blocks, self.senders, self.receivers = (QtWidgets.QComboBox() for _ in range(3))
        self.title, self._to = QtWidgets.QLabel(), QtWidgets.QLabel("to")
        self.title.setTextFormat(QtCore.Qt.PlainText)
        self.title.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred)
        self.banner = IndicatorLabel()
        self.labels = {title: IndicatorLabel() for row in ROWS for title in row}
        self.impulse, self.spectrum, self.gain = ImpulsePlot(), SpectrumPlot(), GainPlot()
        self.map = RoomMap(self._note_move)

        whole, choice = QtWidgets.QVBoxLayout(self), QtWidgets.QHBoxLayout()
        whole.setContentsMargins(0, 0, 0, 0)
        whole.addWidget(self.banner)
        for widget in (self.blocks, self.senders, self._to, self.receivers):
            choice.addWidget(widget)
        choice.addWidget(self.title, 1)
        whole.addLayout(choice)
        for row in ROWS:
            whole.addLayout(readings := QtWidgets.QHBoxLayout())
            for title in row:
                readings.addWidget(self.labels[title], _WIDTHS.get(title, 2))
        self._top, self._bottom = QtWidgets.QHBoxLayout(), QtWidgets.QHBoxLayout()
        whole.addLayout(self._top, 3)
        whole.addLayout(self._bottom, 2)
        self._top.addWidget(self.map, 1)
        self._bottom.addWidget(self.spectrum, 1)
        self._resolves_rays: bool | None = None
        self._arrange(True)
        for widget in (self.blocks, self.senders, self._to, self.receivers, self.map):
            widget.hide()
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)

    def _arrange(self, resolves_rays: bool) -> None:
        """A narrow signal meets no single ray, but only their fading sum."""
        if resolves_rays != self._resolves_rays:
            self._resolves_rays = resolves_rays
            large, small = (self.impulse, self.gain) if resolves_rays else (self.gain, self.impulse)
            self._top.insertWidget(0, large, 1)
            self._bottom.addWidget(small, 1)

    def _note_move(self, who: Who, place: list[float]) -> None:
        if not self._moves:
            QtCore.QTimer.singleShot(_MS_BETWEEN_MOVES, self._ask)
        self._moves[who] = place

    def _ask(self) -> None:
        if self._is_asking:
            return
        if not self._sources:
            try:
                self._sources = self._find()
            except ValueError as error:
                return self._show_failure(error)
            _offer(self.blocks, list(self._sources), 0)
        self._is_asking, self._asked_for, moves, self._moves = True, self._choice, self._moves, {}
        name, *ends = self._asked_for
        asked = self._asker.submit(_overview_after, self._sources[name], moves, *ends)
        asked.add_done_callback(self._pass_on)

    def _pass_on(self, answer: Future[Any]) -> None:
        with suppress(RuntimeError):  # Qt has deleted the widget meanwhile
            self._answered.emit(answer)

    def _take_answer(self, answer: Future[tuple[dict[str, Any], str | None]]) -> None:
        self._is_asking = False
        try:
            self._show(*answer.result(), time.monotonic())
        except Exception as error:  # PyQt ends a program whose callback raises
            self._show_failure(error)

    @property
    def _choice(self) -> list[str]:
        return [chooser.currentText() for chooser in (self.blocks, self.senders, self.receivers)]

    def _show(self, overview: dict[str, Any], refusal: str | None, now: float) -> None:
        if refusal:
            self._refusal, self._refused_at = refusal, now
        if self._asked_for != self._choice:
            return  # the user has chosen another link meanwhile
        self._follow_run_and_link(overview)
        self._arrange(overview["resolves_rays"])
        self.title.setText(_heading(overview))
        indicators = self._health.indicators(overview, now)
        for title, label in self.labels.items():
            label.indicate(indicators.get(title), title)
        self.banner.indicate(self._news(overview["counters"], now))
        self.impulse.draw(overview)
        self.spectrum.draw(overview)
        self.gain.draw(overview)
        if "movers" in overview:
            self.map.draw(overview)
        self.updates, self.failure = self.updates + 1, None

    def _follow_run_and_link(self, overview: dict[str, Any]) -> None:
        """A bridge that starts anew counts from 0 again, and may have another room."""
        run = self.blocks.currentText(), overview["senders"], overview["receivers"]
        samples = overview["counters"]["samples"]
        if run != self._run or samples < self._samples or self.failure:
            self._health, self._link = Health(), None
            self.map.setVisible("movers" in overview)
            self.map.begin()
        self._run, self._samples = run, samples
        for side, chooser in (("sender", self.senders), ("receiver", self.receivers)):
            _offer(chooser, overview[f"{side}s"], overview[side], len(run[1] + run[2]) > 2)
        self._to.setVisible(not self.senders.isHidden())
        if (link := (overview["sender"], overview["receiver"])) != self._link:
            self._link = link
            for plot in (self.impulse, self.spectrum, self.gain):
                plot.begin()

    def _news(self, counters: dict[str, Any], now: float) -> Indicator | None:
        if self._refusal and now - self._refused_at < _SECONDS_OF_A_REFUSAL:
            return Indicator(f"The move was refused: {self._refusal}", Mark.WAS_WRONG)
        if self._health.is_idle:
            lack = counters.get("waiting_for", "samples")
            return Indicator(f"Idle: waiting for {lack}", Mark.WAS_WRONG)
        if absent := counters.get("absent"):
            return Indicator(f"Going on without {', '.join(absent)}", Mark.WAS_WRONG)
        return None

    def _show_failure(self, error: Exception) -> None:
        self.failure = error
        self.banner.indicate(Indicator(f"Nothing new to show: {error}", Mark.WRONG))
        for label in self.labels.values():
            label.indicate(None)


def _heading(overview: dict[str, Any]) -> str:
    loss = "" if overview["has_path_loss"] else " with no path loss"
    metres = f", {overview['distance']:.2f} m{loss}" if overview["distance"] else ""
    return f"{overview['model']}{metres}, seed {overview['seed']}"


def _overview_after(
    source: Source, moves: _Moves, sender: str, receiver: str
) -> tuple[dict[str, Any], str | None]:
    """With why a move was refused, if one was."""
    refusal = None
    for (kind, name), place in moves.items():
        try:
            source.configure(**{kind: name}, position=place)
        except ValueError as error:
            refusal = str(error)
    return source.overview(sender, receiver), refusal


def _offer(chooser: Any, names: list[str], index: int, shows_one: bool = False) -> None:
    if names != [chooser.itemText(number) for number in range(chooser.count())]:
        chooser.clear()
        chooser.addItems(names)
    chooser.setCurrentIndex(index)
    chooser.setVisible(len(names) > 1 or shows_one)
