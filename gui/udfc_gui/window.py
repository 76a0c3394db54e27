"""The main window. It shows what the backend has, and passes on what the user asks for."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QHBoxLayout,
    QPushButton,
    QShortcut,
    QSlider,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from udfc_gui.backend import Backend
from udfc_gui.banner import BUSY, IDLE, Banner, plain_label
from udfc_gui.browsing import Browser
from udfc_gui.device_page import DevicePage
from udfc_gui.live import LiveRun, Snapshot
from udfc_gui.parameters import ParameterPanel
from udfc_gui.plots import Plots
from udfc_gui.tuning_page import TuningPage
from udfc_rt.config.derived import output_reach
from udfc_rt.config.schema import Config
from udfc_rt.recording.format import Event

_REFRESH_MS = 25
_SLIDER_STEPS = 10_000
_STOP_STYLE = (
    "background: #B23A00; color: white; font-weight: bold; font-size: 14pt; padding: 4px 28px;"
)


class Window(QWidget):
    def __init__(self, out: Path | None = None) -> None:
        super().__init__()
        self.backend = Backend(out)
        self.banner, self.plots, self.parameters = Banner(), Plots(), ParameterPanel()
        self.tuning, self.devices, self.tabs = TuningPage(), DevicePage(), QTabWidget()
        self.message, self.footer = plain_label(), plain_label(wrap=False)
        self.pause, self.limits = QCheckBox("Pause view"), QCheckBox("Scale r to limits")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.buttons: dict[str, QPushButton] = {}
        self._run: LiveRun | None = None
        self._frame: Snapshot | None = None
        self._refusal: Event | None = None
        self._browsed_to, self._closing = _SLIDER_STEPS, False
        self._lay_out()
        self._connect()
        self.setWindowTitle("udfc-rt")
        self.resize(1340, 700)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def _lay_out(self) -> None:
        bar, backend = QHBoxLayout(), self.backend
        self._add_button(bar, "Open…", self._ask_to_open)
        self._add_button(bar, "Save config…", self._ask_to_save)
        bar.addSpacing(24)
        self._add_button(bar, "Start", backend.start)
        for name in ("Engage", "Disengage", "Reset"):
            self._add_button(bar, name, functools.partial(backend.command, name.lower()))
        bar.addSpacing(24)
        bar.addWidget(self.pause)
        bar.addWidget(self.limits)
        bar.addStretch()
        self._add_button(bar, "STOP (Esc)", backend.stop).setStyleSheet(_STOP_STYLE)
        for page, title in (
            (self.plots, "Plots"),
            (self.tuning, "Tuning"),
            (self.devices, "Devices"),
        ):
            self.tabs.addTab(page, title)
        splitter = QSplitter()
        splitter.addWidget(self.tabs)
        splitter.addWidget(self.parameters)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([1000, 24 * self.fontMetrics().height()])
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 6, 6, 4)
        column.setSpacing(4)
        column.addLayout(bar)
        for widget in (self.banner, self.message, splitter, self.slider, self.footer):
            column.addWidget(widget, stretch=widget is splitter)
        self.limits.setChecked(True)
        self.slider.setRange(0, _SLIDER_STEPS)
        for widget in (self.message, self.slider, self.parameters):
            widget.hide()

    def _add_button(self, bar: QHBoxLayout, text: str, action: Callable[[], None]) -> QPushButton:
        button = self.buttons[text.split()[0].strip("…").lower()] = QPushButton(text)
        # Without focus, a stray space bar cannot press Engage.
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(self.message.hide)
        button.clicked.connect(lambda: action())
        bar.addWidget(button)
        return button

    def _connect(self) -> None:
        backend = self.backend
        stop_key = QShortcut(QKeySequence("Esc"), self)
        stop_key.setContext(Qt.ShortcutContext.ApplicationShortcut)
        links: list[tuple[Any, Any]] = [
            (stop_key.activated, backend.stop),
            (backend.config_opened, self._show_config),
            (backend.config_changed, self.parameters.show_config),
            (backend.change_refused, self.parameters.show_refusal),
            (backend.recording_opened, self._show_recording),
            (backend.browsed, self._show_browsed),
            (backend.tuned, self.tuning.show_result),
            (backend.devices_found, self.devices.show_devices),
            (backend.failed, self.show_problem),
            (backend.noted, self._show_note),
            (self.parameters.submitted, backend.change),
            (self.tuning.requested, backend.tune),
            (self.tuning.requested, lambda *_: self.message.hide()),
            (self.tuning.refused, self.show_problem),
            (self.tuning.cancel_button.clicked, lambda: backend.stop()),
            (self.tuning.accepted, backend.adopt),
            (self.tuning.accepted, lambda _: self.tabs.setCurrentWidget(self.plots)),
            (self.devices.search_button.clicked, lambda: backend.find_devices()),
            (self.devices.chosen, backend.use_device),
            (self.pause.toggled, lambda _: self._rescale()),
            (self.limits.toggled, lambda _: self._rescale()),
        ]
        for signal, slot in links:
            signal.connect(slot)

    def open(self, path: Path | None) -> None:
        """A config or a recording; with None, the simulated pair."""
        self.backend.open(path)

    def _ask_to_open(self) -> None:
        self._ask("Open", "Configs and recordings (*.toml *.h5);;All files (*)", self.open)

    def _ask_to_save(self) -> None:
        dialog = self._ask("Save config", "Configs (*.toml)", self.backend.save)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setFileMode(QFileDialog.FileMode.AnyFile)
        dialog.setDefaultSuffix("toml")

    def _ask(self, title: str, kinds: str, then: Callable[[Path], None]) -> QFileDialog:
        # Not modal, so that Stop stays within reach.
        dialog = QFileDialog(self, title, str(Path.cwd()), kinds)
        dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.fileSelected.connect(lambda name: then(Path(name)))
        dialog.show()
        return dialog

    def show_problem(self, text: str) -> None:
        self._show_note(text, "background: #FBE0D0; font-weight: bold;")

    def _show_note(self, text: str, style: str = "background: #FFF6C0;") -> None:
        self.message.setStyleSheet(f"color: black; padding: 4px; {style}")
        self.message.setText(text)
        self.message.show()

    def _set_up(self, title: str, names: list[str], limits: list[list[float]]) -> None:
        self.setWindowTitle(f"{title} – udfc-rt")
        self._frame = None
        self.banner.set_channels(names)
        self.plots.set_channels(names, limits)
        self.tuning.forget()
        self.tabs.setCurrentWidget(self.plots)

    def _show_config(self, config: Config, title: str) -> None:
        self._set_up(title, config.names, _limits(config))
        self.parameters.show_config(config)
        self.parameters.show()
        self.slider.hide()

    def _show_recording(self, browser: Browser) -> None:
        self._set_up(browser.path.name, browser.names, browser.limits)
        self.slider.setValue(_SLIDER_STEPS)
        self._browsed_to = _SLIDER_STEPS
        self.slider.show()
        self.parameters.hide()

    def _show_browsed(self, frame: Snapshot) -> None:
        self._frame = frame
        self.plots.show_frame(frame)

    def _rescale(self) -> None:
        self.plots.show_limits = self.limits.isChecked()
        if not self.pause.isChecked():
            self.plots.follow()
        if self._frame:
            self.plots.show_frame(self._frame)

    def refresh(self) -> None:
        backend = self.backend
        busy, run, browser = backend.busy, backend.run, backend.browser
        if self._closing and not busy:
            self.close()
            return
        frame = run.frame if run else None
        if run and frame:
            self._show_run(run, frame)
        if browser and not busy and self.slider.value() != self._browsed_to:
            self._browsed_to = self.slider.value()
            backend.browse(browser.end * self._browsed_to / _SLIDER_STEPS)
        self._show_state(frame)
        state = frame.status.state if frame and frame.status else "stopped"
        config = backend.config
        usable = config is not None and not busy
        enabled = {
            "open": not busy and state in ("stopped", "watching", "tripped"),
            "save": config is not None,
            "start": usable and state == "stopped",
            "engage": usable and state == "watching",
            "disengage": state in ("arming", "engaged"),
            "reset": state == "tripped",
        }
        for name, on in enabled.items():
            self.buttons[name].setEnabled(on)
        self.tuning.show_state(usable, backend.activity if backend.tuning else None)
        self.devices.show_state(enabled["open"])

    def _show_run(self, run: LiveRun, frame: Snapshot) -> None:
        if run is not self._run:
            self._run, config = run, run.experiment.config
            self.banner.set_channels(config.names)
            self.plots.set_channels(config.names, _limits(config))
            if frame.status and frame.status.notes:
                self._show_note(" ".join(frame.status.notes))
        if (
            frame.events
            and frame.events[-1].kind == "refusal"
            and frame.events[-1] != self._refusal
        ):
            self._refusal = frame.events[-1]
            self.show_problem(self._refusal.detail)
        if run.problem:
            self.show_problem(run.problem)
        if frame is not self._frame and not self.pause.isChecked():
            self._frame = frame
            self.plots.show_frame(frame)

    def _show_state(self, frame: Snapshot | None) -> None:
        backend, footer = self.backend, ""
        run, browser = backend.run, backend.browser
        if activity := backend.activity:
            self.banner.say("TUNING" if backend.tuning else "PLEASE WAIT", activity[0], BUSY)
        elif browser:
            at = f"t = {self._frame.scope.origin:.6g} s" if self._frame else ""
            self.banner.say(
                "RECORDING", f"{at} of {browser.end:.6g} s. Drag the slider to browse.", IDLE
            )
            footer = str(browser.path)
        elif run and frame and (status := frame.status):
            config = run.experiment.config
            self.banner.show_status(status, frame.measurement, config.names)
            speed = config.device.timekeeping.speed
            pace = "" if speed in (1.0, None) else f" × {speed:.3g}"
            late = f", {status.late_outputs:,} outputs too late" if status.late_outputs else ""
            footer = (
                f"t = {status.t:.1f} s   |   {status.rate_hz:.6g} Hz{pace}   |   99 % under "
                f"{status.lateness_s.p99 * 1e6:.3g} µs late   |   {status.missed_ticks:,} ticks "
                f"missed{late}   |   {run.path}"
            )
        else:
            hint = "Start watches the inputs, with the outputs safe." if backend.config else ""
            self.banner.say("STOPPED", hint or "Open a config or a recording.", IDLE)
        self.footer.setText(footer)

    def closeEvent(self, event: Any) -> None:
        """The window stays, and stays alive, until the outputs are safe and the file is whole."""
        if not self._closing:
            self._closing = True
            self.backend.stop()
        if self.backend.busy:
            event.ignore()
        else:
            self._timer.stop()
            self.backend.shut_down()


def _limits(config: Config) -> list[list[float]]:
    reaches = (output_reach(config, index) for index in range(len(config.channel)))
    return [list(reach) if any(reach) else [] for reach in reaches]
