"""The monitor's three plots of a link."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
import pyqtgraph
from PyQt5 import QtWidgets

from .._base.rays import Array

# Blue is what the signal meets, and orange the rays that it is made of.
INK, BLUE, ORANGE, GREY = "#202020", "#1f77b4", "#e8710a", "#808080"
_REMEMBERED = 12  # updates that an axis goes on making room for
_DELAY_RANGE_DB, _SPECTRUM_RANGE_DB, _GAIN_RANGE_DB = 50, 40, 100
_LEAST_DELAY_SPAN_NS = 20
_PIXELS_A_TICK = {"bottom": 55, "left": 22}


class SteadyRange:
    """An axis's range that holds what was shown lately, and so seldom changes.

    Drawing an axis anew costs more than its curves do, and a jumping axis hides a fade.
    """

    def __init__(self) -> None:
        self._lately: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self.range = (0.0, 0.0)

    def holding(self, low: float, high: float) -> tuple[float, float]:
        self._lately.append((low, high))
        lows, highs = zip(*self._lately, strict=True)
        low, high, (first, last) = min(lows), max(highs), self.range
        if low < first or high > last or high - low < 0.6 * (last - first):
            step = 10 ** math.floor(math.log10(high - low)) / 2
            self.range = step * math.floor(low / step), step * math.ceil(high / step)
        return self.range


class Axis(pyqtgraph.AxisItem):
    """With one level of ticks, at round numbers as close as their labels allow."""

    def __init__(self, side: str, label: str) -> None:
        super().__init__(side, pen=GREY, textPen=INK)
        self.enableAutoSIPrefix(False)
        self.setLabel(label)
        self.setCacheMode(self.DeviceCoordinateCache)  # so Qt paints it without Python

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        least = abs(high - low) * _PIXELS_A_TICK[self.orientation] / max(pixels, 1) or 1
        decade = 10 ** math.floor(math.log10(least))
        return [(next(n * decade for n in (1, 2, 5, 10) if n * decade >= least), 0)]


class Curve(QtWidgets.QGraphicsPathItem):
    """A thin line. Unlike pyqtgraph's, it is painted without Python."""

    def __init__(self, colour: str) -> None:
        super().__init__()
        self.setPen(pyqtgraph.mkPen(colour, width=0))

    def draw(self, x: Array, y: Array, connect: str | Array = "all") -> None:
        """`connect` is "all", "pairs", or whether each point is joined to the next."""
        self.x_values, self.y_values = x, y
        self.setPath(pyqtgraph.arrayToQPath(x, y, connect, finiteCheck=False))


class Plot(pyqtgraph.PlotWidget):
    """It follows its curves until the user zooms, and again after a double click."""

    def __init__(self, title: str, x_label: str, y_label: str) -> None:
        axes = {"bottom": Axis("bottom", x_label), "left": Axis("left", y_label)}
        super().__init__(background="w", enableMenu=False, axisItems=axes)
        self.setMinimumSize(200, 140)
        self.setTitle(title, color=INK)
        self.hideButtons()
        self.disableAutoRange()
        self.showGrid(True, True, 0.2)
        self.getViewBox().sigRangeChangedManually.connect(self._hold)
        self.begin()

    def begin(self) -> None:
        """For another link."""
        self._x_range, self._y_range, self._is_held = SteadyRange(), SteadyRange(), False
        self._shown: object = None

    def sizeHint(self) -> Any:
        """GRC's window would scroll to make room for any more."""
        return self.minimumSize()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self._is_held, self._shown = False, None

    def _hold(self, *_: object) -> None:
        self._is_held = True

    def _curve(self, colour: str) -> Curve:
        self.getViewBox().addItem(curve := Curve(colour), ignoreBounds=True)
        return curve

    def _frame(self, x_range: tuple[float, float], y_range: tuple[float, float]) -> None:
        if not self._is_held and self._shown != (x_range, y_range):
            self._shown = x_range, y_range
            self.setRange(xRange=x_range, yRange=y_range, padding=0.02)


class ImpulsePlot(Plot):
    """The rays as stems, and the taps that the sample rate makes of them as steps."""

    def __init__(self) -> None:
        key = f"<span style='color:{ORANGE}'>rays</span>, <span style='color:{BLUE}'>taps</span>"
        super().__init__(f"Impulse response: {key}", "Delay (ns)", "Power (dB)")
        self.rays, self.taps = self._curve(ORANGE), self._curve(BLUE)

    def draw(self, overview: dict[str, Any]) -> None:
        (delays, powers), taps = np.array(overview["rays"]), np.array(overview["taps"])
        peak = max(powers.max(), taps[1].max())
        y_range = self._y_range.holding(peak - _DELAY_RANGE_DB, peak)
        first, *_, last = np.repeat(delays[powers >= powers.max() - _DELAY_RANGE_DB], 2)
        span = max(last - first, _LEAST_DELAY_SPAN_NS)
        # The axis starts at the sender's time, unless the flight would fill most of it.
        start = min(first, 0) if first < 2 * span else first - span / 10
        self._frame(self._x_range.holding(start, first + span), y_range)
        floor = y_range[0] - _DELAY_RANGE_DB
        stems = np.stack([np.full(powers.size, floor), np.maximum(powers, floor)], axis=1)
        self.rays.draw(np.repeat(delays, 2), stems.ravel(), "pairs")
        edges = (taps[0, 1:] + taps[0, :-1]) / 2
        self.taps.draw(np.repeat(edges, 2)[1:-1], np.repeat(np.maximum(taps[1, 1:-1], floor), 2))


class SpectrumPlot(Plot):
    """Over the stream's band, at the radio's frequencies."""

    def __init__(self) -> None:
        super().__init__("Frequency response", "Frequency (MHz)", "Gain (dB)")
        self.curve = self._curve(BLUE)

    def draw(self, overview: dict[str, Any]) -> None:
        hertz, gains = np.array(overview["spectrum"])
        y_range = self._y_range.holding(gains.max() - _SPECTRUM_RANGE_DB, gains.max())
        self._frame((hertz[0] / 1e6, hertz[-1] / 1e6), y_range)
        self.curve.draw(hertz / 1e6, np.maximum(gains, y_range[0] - _SPECTRUM_RANGE_DB))


class GainPlot(Plot):
    """The least and the greatest gain in each step, so that no fade slips between two."""

    def __init__(self) -> None:
        super().__init__("Gain over time", "The stream's time (s)", "Gain (dB)")
        self.curve = self._curve(BLUE)

    def draw(self, overview: dict[str, Any]) -> None:
        times, least, greatest = np.array(overview["gains"])
        if not times.size:
            times, least, greatest = np.array([[-1, 0], *[[overview["gain_db"]] * 2] * 2])
        # Each step is a stroke from one to the other, in the way that the gain goes.
        is_rising = np.diff(least + greatest, prepend=0) >= 0
        strokes = np.where(is_rising, [least, greatest], [greatest, least])
        lowest = max(least.min(), greatest.max() - _GAIN_RANGE_DB)
        y_range = self._y_range.holding(lowest - 5, greatest.max() + 5)
        self._frame(self._x_range.holding(min(times[0], -1e-9), 0), y_range)
        self.curve.draw(np.repeat(times, 2), np.maximum(strokes.T.ravel(), y_range[0]))
