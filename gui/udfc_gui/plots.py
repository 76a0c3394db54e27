"""The six plots. Pens are one pixel wide, because wider ones draw several times more slowly."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QGridLayout, QWidget

from udfc_gui.live import Snapshot
from udfc_rt.arrays import Floats
from udfc_rt.figures.palette import EVENT_COLOURS, MOST_COLOURS, colour
from udfc_rt.measure.display import for_display, lead_axis
from udfc_rt.recording.format import Event

_MOST_MARKS = 24
_DASHED, _DOTTED = Qt.PenStyle.DashLine, Qt.PenStyle.DotLine


class Plot(pg.PlotWidget):
    """It follows its data until the user zooms, and again after `follow`."""

    def __init__(self, title: str, x: str, y: str) -> None:
        super().__init__(background="w")
        self.setTitle(title, color="k", size="10pt")
        for side, label in (("bottom", x), ("left", y)):
            axis = self.getAxis(side)
            axis.setPen("#444")
            axis.setTextPen("#222")
            axis.enableAutoSIPrefix(False)
            axis.setLabel(label)
            axis.setStyle(maxTextLevel=1, maxTickLevel=1)
        self.getAxis("left").setWidth(5 * self.fontMetrics().height())
        self.setMenuEnabled(False)
        self.hideButtons()
        self.disableAutoRange()
        self.setMinimumSize(220, 130)
        self._marks: dict[Event, Any] = {}
        self._ranges: dict[str, tuple[float, float]] = {}
        self._zoomed = False
        self.getViewBox().sigRangeChangedManually.connect(lambda *_: setattr(self, "_zoomed", True))

    def reset(self) -> None:
        self.clear()
        self._marks = {}
        self.follow()

    def follow(self) -> None:
        self._zoomed, self._ranges = False, {}

    def curve(self, shade: str, style: Any = Qt.PenStyle.SolidLine) -> Any:
        item = pg.PlotCurveItem(pen=pg.mkPen(shade, style=style), connect="finite")
        self.addItem(item)
        return item

    def level(self, value: float, shade: str, style: Any = _DASHED) -> None:
        self.addItem(pg.InfiniteLine(value, 0, pg.mkPen(shade, style=style)))

    def fit(self, axis: str, values: Any, margin: float = 0.15) -> None:
        """Change the range only when the data leave it or shrink well inside it."""
        known = np.asarray(values)[np.isfinite(values)]
        if self._zoomed or not len(known):
            return
        low, high = float(known.min()), float(known.max())
        size = max(high - low, 1e-6 * abs(high)) or 1.0
        old_low, old_high = self._ranges.get(axis, (np.inf, -np.inf))
        if low < old_low or high > old_high or old_high - old_low > (1.1 + 4 * margin) * size:
            self._ranges[axis] = low - margin * size, high + margin * size
            self.setRange(padding=0, **{f"{axis}Range": self._ranges[axis]})

    def mark(self, events: list[Event], origin: float = 0.0, labelled: bool = False) -> None:
        for event in self._marks.keys() - set(events):
            self.removeItem(self._marks.pop(event))
        for event in events:
            if event not in self._marks:
                shade = EVENT_COLOURS[event.kind]
                text = {
                    "label": event.kind,
                    "labelOpts": {"position": 0.5, "color": shade, "rotateAxis": (1, 0)},
                }
                self._marks[event] = pg.InfiniteLine(
                    0, 90, pg.mkPen(shade, style=_DOTTED), **text if labelled else {}
                )
                self.addItem(self._marks[event])
            self._marks[event].setValue(event.t - origin)


class Plots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.signal = Plot("Signals", "time (s)", "s (V)")
        self.output = Plot("Outputs, with their limits dashed", "time (s)", "r (V)")
        self.orbit = Plot("Second signal against first", "", "")
        self.lead = Plot("", "time (s)", "lead (°)")
        self.period = Plot("Local periods, with τ dashed", "time (s)", "period (s)")
        self.power = Plot("Control power", "time (s)", "Σ r² (V²)")
        self.power.getAxis("left").setTicks([[(n, f"1e{n}") for n in range(-40, 20)]])
        names = {0: "in 0", 90: "90", 180: "anti 180", 270: "−90"}
        self.lead.getAxis("left").setTicks([[(n, names[n % 360]) for n in range(-720, 721, 90)]])
        self._all = (self.signal, self.output, self.orbit, self.lead, self.period, self.power)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for index, plot in enumerate(self._all):
            grid.addWidget(plot, index % 3, index // 3)
        self.show_limits = True
        self.set_channels([], [])

    def set_channels(self, names: list[str], limits: list[list[float]]) -> None:
        """`limits` holds each channel's lowest and highest r, if it has them."""
        for plot in self._all:
            plot.reset()
        shades = [colour(n) for n in range(min(len(names), MOST_COLOURS))]
        self._limits = np.array([value for pair in limits[: len(shades)] for value in pair])
        self._curves = {
            plot: [plot.curve(shade) for shade in shades]
            for plot in (self.signal, self.output, self.period)
        }
        self._taus = [self.period.curve(shade, _DASHED) for shade in shades]
        self._leads = [self.lead.curve(shade) for shade in shades[1:]]
        self._orbit, self._power = self.orbit.curve("#222"), self.power.curve("#222")
        for shade, pair in zip(shades, limits, strict=False):
            for value in pair:
                self.output.level(value, shade)
        for degrees in range(-540, 541, 180):
            self.lead.level(degrees, "#bbb", _DOTTED)
        first, second = (html.escape(name[:20]) for name in [*names, "", ""][:2])
        self.lead.setTitle(
            f"Phase lead over {first}" if first else "Phase lead", color="k", size="10pt"
        )
        self.orbit.setLabels(bottom=f"{first} (V)", left=f"{second} (V)")
        self._shown: Any = None

    def follow(self) -> None:
        for plot in self._all:
            plot.follow()
        self._shown = None

    def show_frame(self, frame: Snapshot) -> None:
        scope = frame.scope
        events = [event for event in frame.events if event.kind in EVENT_COLOURS][-_MOST_MARKS:]
        recent = [event for event in events if 0 <= scope.origin - event.t <= scope.span]
        for plot, values in ((self.signal, scope.s), (self.output, scope.r)):
            _draw(self._curves[plot], scope.t, values)
            plot.fit("x", [-scope.span, 0.0], margin=0.01)
            plot.mark(recent, scope.origin)
        self.signal.fit("y", scope.s)
        at_rest = not scope.r.any()
        self.output.fit(
            "y", np.append(scope.r, self._limits if self.show_limits or at_rest else [])
        )
        if scope.orbit.shape[1] == 2:
            self._orbit.setData(*scope.orbit.T)
            for axis, values in zip("xy", scope.orbit.T, strict=True):
                self.orbit.fit(axis, values)
        if self._shown is None or self._shown[0] is not frame.overview or self._shown[1] != events:
            self._shown = frame.overview, events
            self._show_history(frame, events)

    def _show_history(self, frame: Snapshot, events: list[Event]) -> None:
        cycles, tau, _ = frame.overview
        leads = np.array([for_display(lead) for lead in cycles.lead.T[1:MOST_COLOURS]]).T
        tau, power = np.where(tau > 0, tau, np.nan), cycles.power.sum(axis=1)
        decades = np.log10(np.where(power > 0, power, np.nan))
        _draw(self._leads, cycles.t, leads)
        _draw(self._curves[self.period], cycles.t, cycles.period)
        _draw(self._taus, cycles.t, tau)
        self._power.setData(cycles.t, decades)
        self.lead.fit("y", lead_axis(leads), margin=0.03)
        self.period.fit("y", np.append(cycles.period[2:], tau))
        known = decades[np.isfinite(decades)]
        self.power.fit(
            "y",
            [max(known.min(), known.max() - 7) - 0.5, known.max() + 0.5] if len(known) else [-8, 0],
            0.05,
        )
        for plot in (self.lead, self.period, self.power):
            plot.fit("x", [0.0, max([1e-9, *cycles.t[-1:], *(event.t for event in events)])], 0.04)
            plot.mark(events, labelled=plot is self.lead)


def _draw(curves: list[Any], t: Floats, columns: Floats) -> None:
    for curve, column in zip(curves, columns.T, strict=False):
        if np.isfinite(column).any():
            curve.setData(t, column)
        else:
            curve.clear()
