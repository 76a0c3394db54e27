"""The real window on the real loop."""

import os
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog

import udfc_rt
from tests.support import (
    assert_left_safe,
    calls,
    demo,
    eventually,
    finish,
    is_driving,
    posix_only,
    sines,
    start_udfc,
    udfc,
    write_config,
)
from udfc_gui.live import LiveRun
from udfc_gui.window import Window

KAPPA = ("channel", 0, "control", "kappa")


class User:
    def __init__(self, qtbot):
        self.qtbot, self.window = qtbot, Window()
        self.window.show()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)

    def sees(self, words):
        banner = self.window.banner

        def shown():
            assert words in banner.headline.text(), banner.detail.text()

        self.qtbot.waitUntil(shown, timeout=120_000)

    def click(self, button):
        button = self.window.buttons.get(button, button)
        self.until(button.isEnabled)
        self.qtbot.mouseClick(button, Qt.LeftButton)

    def type_in(self, path, text):
        editor = self.window.parameters.rows[path].editor
        editor.clear()
        self.qtbot.keyClicks(editor, text)
        self.qtbot.keyClick(editor, Qt.Key_Return)

    def in_force(self, path, text):
        self.until(lambda: self.window.parameters.rows[path].in_force == text)

    def choose_file(self, button, path):
        self.click(button)
        dialog = next(each for each in self.window.findChildren(QFileDialog) if each.isVisible())
        dialog.focusWidget().setText(str(path))
        dialog.accept()

    def close(self):
        self.window.close()
        self.until(lambda: not self.window.isVisible())


@pytest.fixture
def user(qtbot):
    user = User(qtbot)
    yield user
    user.close()


@pytest.fixture
def rig(user, log):
    """A started plug-in rig that logs its writes."""
    config = sines(period=0.2, rate_hz=500, log=str(log), clocked=False)
    user.window.open(write_config(Path("rig.toml"), config))
    user.until(user.window.buttons["start"].isEnabled)
    assert calls(log) == []
    user.click("start")
    user.sees("WATCHING")
    return user


def test_engage_flip_change_trip_and_reset(user):
    user.window.open(None)
    user.sees("WATCHING · locked at -2")
    user.click("engage")
    user.sees("ENGAGED · locked at 16")
    assert "ticks missed" in user.window.footer.text()

    user.type_in(KAPPA, "0,0005")
    user.in_force(KAPPA, "0.0005")
    assert user.window.backend.run.experiment.config.controls[0].kappa == 5e-4
    user.type_in(KAPPA, "-1")
    user.until(user.window.parameters.refusal.isVisible)
    assert "greater than or equal to 0" in user.window.parameters.refusal.text()

    user.type_in(KAPPA, "8e-3")
    user.sees("TRIPPED")
    assert "stable window" in user.window.banner.detail.text()
    assert user.window.parameters.gauge.kappa > user.window.parameters.gauge.window_edges[1]
    user.click("reset")
    user.sees("WATCHING")
    user.close()
    events = [(e.kind, e.origin) for e in udfc_rt.load("monitor.h5").events if e.kind != "gap"]
    assert events.count(("change", "monitor")) == 2


def test_tune_apply_save_and_reload(user):
    config = demo(channel__all__control=None, device__warm_up_s=8000)
    user.window.open(write_config(Path("bare.toml"), config))
    user.sees("WATCHING")
    user.click("engage")
    user.until(lambda: "nothing to engage" in user.window.message.text())

    page = user.window.tuning
    user.window.tabs.setCurrentWidget(page)
    user.click(page.tune_button)
    user.click(page.cancel_button)
    user.until(lambda: "Cancelled" in user.window.message.text())
    user.click(page.tune_button)
    user.click(page.apply_button)
    assert "held in trial" in page.summary.text()
    user.sees("WATCHING")
    user.click("engage")
    user.sees("ENGAGED")
    shown = {path[-1] for path in user.window.parameters.rows}
    assert (page.law.currentData(), "shear" in shown, "k21" in shown) == ("shaped", True, False)

    user.choose_file("save", "saved.toml")
    user.until(lambda: "Saved" in user.window.message.text())
    assert udfc_rt.run("saved.toml", duration_s=40000).outcome == "flipped"
    kappa = user.window.parameters.rows[KAPPA].in_force
    user.click("disengage")
    user.choose_file("open", "saved.toml")
    user.until(lambda: "saved.toml" in user.window.windowTitle())
    user.in_force(KAPPA, kappa)


def test_a_change_keeps_the_delay_that_was_measured_on_engaging(user):
    values = {"channel__all__control__measure_tau": True, "channel__all__control__tau": 36}
    user.window.open(write_config(Path("a.toml"), demo(**values)))
    user.click("engage")
    user.sees("ENGAGED")
    user.type_in(KAPPA, "5e-4")
    user.in_force(KAPPA, "0.0005")
    for config in (user.window.backend.config, user.window.backend.run.experiment.config):
        assert config.controls[0].tau == pytest.approx(39.45, abs=0.3)


def test_a_recording_can_be_browsed_and_a_bad_file_is_a_message(user):
    Path("bad.h5").write_text("hello")
    user.choose_file("open", "bad.h5")
    user.until(lambda: "not an HDF5" in user.window.message.text())
    udfc_rt.run(demo(), "old.h5")
    user.choose_file("open", "old.h5")
    user.sees("RECORDING")
    user.window.slider.setValue(5000)
    user.until(lambda: "t = 10000 s" in user.window.banner.detail.text())
    degrees = user.window.plots._leads[0].yData
    assert degrees[[150, -1]] % 360 == pytest.approx([333.5, 165.2], abs=1)


def test_the_monitor_engages_only_by_hand_whatever_the_config_says(rig):
    backend = rig.window.backend
    backend.change({("loop", "engage_at_s"): 1e6})
    rig.until(lambda: backend.config.loop.engage_at_s == 1e6)
    assert backend.run.experiment.config.loop.engage_at_s is None


def test_a_second_start_before_the_first_frame_does_not_lose_the_run(user, log, monkeypatch):
    first_frame, make_frames = threading.Event(), LiveRun._make_frames
    monkeypatch.setattr(
        LiveRun, "_make_frames", lambda run: first_frame.wait() and make_frames(run)
    )
    backend = user.window.backend
    backend.open(write_config(Path("rig.toml"), sines(log=str(log), clocked=False)))
    backend.start()
    backend.start()
    user.until(lambda: not backend.busy)
    first_frame.set()
    assert backend.run.experiment.status().state == "watching"
    user.close()
    assert_left_safe(log)


def test_the_footer_counts_outputs_that_came_too_late(user):
    user.window.open(None)
    user.sees("WATCHING")
    frame = user.window.backend.run.frame
    user.window._show_state(frame._replace(status=replace(frame.status, late_outputs=1234)))
    assert "1,234 outputs too late" in user.window.footer.text()


def test_closing_in_mid_run_goes_safe_and_finishes_the_recording(rig, log):
    rig.click("engage")
    rig.until(lambda: is_driving(log))
    rig.close()
    assert len(udfc_rt.load("rig.h5").t) == len(assert_left_safe(log)) - 1
    assert udfc_rt.load("rig.h5").complete


def test_pause_holds_the_view_and_escape_stops(rig, log):
    rig.click("engage")
    rig.until(lambda: is_driving(log))
    rig.window.pause.setChecked(True)
    shown, writes = rig.window.plots._curves[rig.window.plots.signal][0].yData, len(calls(log))
    rig.until(lambda: len(calls(log)) > writes + 200)
    assert rig.window.plots._curves[rig.window.plots.signal][0].yData is shown
    rig.window.activateWindow()
    rig.until(rig.window.isActiveWindow)
    rig.qtbot.keyClick(rig.window, Qt.Key_Escape)
    rig.sees("STOPPED")
    assert_left_safe(log)


def test_freezing_the_window_for_five_seconds_loses_nothing(rig, log):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(10)  # so that the freeze holds up the recorder's thread too
    deadline = time.monotonic() + 5
    while time.monotonic() < deadline:
        pass
    sys.setswitchinterval(interval)
    rig.close()
    assert len(udfc_rt.load("rig.h5").t) == len(assert_left_safe(log)) - 1 > 2000


def test_the_picker_offers_what_is_found_and_a_dead_port_is_a_message(user, monkeypatch):
    found = [{"label": "a board", "device": {"kind": "serial", "port": "no-such-port"}}]
    monkeypatch.setattr("udfc_gui.backend.find_devices", lambda: (found, []))
    user.window.tabs.setCurrentWidget(user.window.devices)
    user.click(user.window.devices.search_button)
    user.click(user.window.devices.use_button)
    user.click("start")
    user.until(lambda: "Cannot open no-such-port" in user.window.message.text())


@posix_only
@pytest.mark.parametrize("number", ["SIGKILL", "SIGTERM"])
def test_killing_the_monitor_leaves_the_outputs_safe(number, log):
    write_config(Path("rig.toml"), sines(period=0.2, rate_hz=500, log=str(log), clocked=False))
    Path("sitecustomize.py").write_text(CLICKER)
    process = start_udfc("gui", "rig.toml", env={"PYTHONPATH": str(Path.cwd())})
    eventually(lambda: is_driving(log))
    os.kill(process.pid, getattr(signal, number))
    assert finish(process).returncode in (-9, 143)
    assert_left_safe(log)


CLICKER = """
import sys
if "gui" in sys.orig_argv:
    from udfc_gui.window import Window
    def refresh(self, original=Window.refresh):
        original(self)
        if not self._closing:
            self.buttons["start"].click()
            self.buttons["engage"].click()
    Window.refresh = refresh
"""


@posix_only
def test_without_a_display_the_command_says_what_is_needed():
    nothing = dict.fromkeys(("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"), "")
    for env, words in ((nothing, "needs a display"), ({"QT_QPA_PLATFORM": "none"}, "libxcb")):
        result = udfc("gui", env=env)
        assert (result.returncode, words in result.stderr) == (2, True)
