"""A running experiment, followed by a thread of its own. The window takes the latest frame."""

import threading
import time
from pathlib import Path
from typing import NamedTuple

from udfc_gui.traces import Scope, Traces
from udfc_rt.config.derived import delay_range
from udfc_rt.config.editing import with_values
from udfc_rt.config.schema import Config
from udfc_rt.errors import describe
from udfc_rt.experiment.interactive import Experiment
from udfc_rt.loop.owner.status import Status
from udfc_rt.measure.measurement import Measurement
from udfc_rt.recording.format import Event
from udfc_rt.recording.overview import Overview

_FRAME_S = 1 / 60
_MEASURE_S = 0.25
_WATCHABLE_CYCLES_A_SECOND = 14.0
_TICKS_A_SECOND = 3000.0


class Snapshot(NamedTuple):
    scope: Scope
    overview: Overview
    events: list[Event]
    status: Status | None = None
    measurement: Measurement | None = None


def _for_watching(config: Config) -> Config:
    """The config as the monitor runs it: engaged and stopped by hand, at a pace one can follow."""
    values: dict[str, object] = {"loop.engage_at_s": None, "loop.duration_s": None}
    if config.device.kind == "sim" and config.device.timekeeping.speed is None:
        tau = max((delay_range(config, n)[1] for n in config.controls), default=0.0)
        ticks = min(_WATCHABLE_CYCLES_A_SECOND * tau * config.loop.rate_hz, 2e4) or _TICKS_A_SECOND
        values |= {"device.speed": ticks / config.loop.rate_hz, "device.waits": True}
    return with_values(config, values)


class LiveRun:
    def __init__(self, config: Config, path: Path) -> None:
        self.path = path
        self.experiment = Experiment(_for_watching(config), path, origin="monitor")
        self.frame: Snapshot | None = None
        self.problem: str | None = None
        self._follower = threading.Thread(target=self._follow, name="udfc-frames", daemon=True)

    @property
    def running(self) -> bool:
        """True from the start, which comes some time before the first frame."""
        status = self.frame and self.frame.status
        return status.state != "stopped" if status else self._follower.is_alive()

    def start(self) -> None:
        self.experiment.start()
        self._follower.start()

    def stop(self) -> None:
        self.experiment.stop()
        if self._follower.is_alive():
            self._follower.join()

    def _follow(self) -> None:
        try:
            self._make_frames()
        except Exception as error:  # a blind monitor must not leave the law running
            self.problem = f"The monitor lost sight of the loop, and stopped it: {describe(error)}"
            self.experiment.stop()

    def _make_frames(self) -> None:
        experiment, config = self.experiment, self.experiment.config
        traces, speed = Traces(len(config.channel)), config.device.timekeeping.speed
        measurement, due = None, 0.0
        while True:
            started, status = time.perf_counter(), experiment.status()
            traces.add(experiment.read())
            if started >= due:
                measurement = experiment.measure()
                traces.periods = measurement.period_s
                traces.measure_new_cycles()
                due = started + max(_MEASURE_S, 5.0 * (time.perf_counter() - started))
            scope = traces.scope(triggered=speed is None or traces.period < speed)
            self.frame = Snapshot(scope, traces.overview, experiment.events, status, measurement)
            if status.state == "stopped":
                return
            time.sleep(max(started + _FRAME_S - time.perf_counter(), 0.003))
