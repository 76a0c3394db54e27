"""Everything slow, one job at a time, off the GUI thread."""

import contextlib
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, pyqtSignal

from udfc_gui.browsing import Browser
from udfc_gui.live import LiveRun
from udfc_rt.config.editing import save_config, with_values
from udfc_rt.config.kinds import device_kinds, find_devices
from udfc_rt.config.reading import load_config, parse_config
from udfc_rt.config.schema import Config
from udfc_rt.errors import InputError, describe
from udfc_rt.files import require_writable, unused_path
from udfc_rt.tuning.figure import tuning_curves
from udfc_rt.tuning.tuner import tune

_DEMO = {
    "device.warm_up_s": 8000.0,
    "channel.*.output_limits_v": [-0.1, 0.1],
}


class _Cancelled(Exception):
    pass


class Backend(QObject):
    """Its methods return at once. Results come back as signals, on the GUI thread."""

    config_opened = pyqtSignal(object, str)
    config_changed = pyqtSignal(object)
    change_refused = pyqtSignal(str)
    recording_opened = pyqtSignal(object)
    browsed = pyqtSignal(object)
    tuned = pyqtSignal(object, object)
    devices_found = pyqtSignal(list, list)
    failed = pyqtSignal(str)
    noted = pyqtSignal(str)

    def __init__(self, out: Path | None) -> None:
        super().__init__()
        self.config: Config | None = None
        self.run: LiveRun | None = None
        self.browser: Browser | None = None
        self.activity: tuple[str, float | None] | None = None
        """What a long job is doing now."""
        self.tuning = False
        self._out, self._name = out, "monitor"
        self._worker = ThreadPoolExecutor(1, "udfc-monitor")
        self._jobs: list[Any] = []
        self._stops = 0
        self._job_stops = 0

    @property
    def busy(self) -> bool:
        self._jobs = [job for job in self._jobs if not job.done()]
        return bool(self._jobs)

    @property
    def running(self) -> bool:
        return bool(self.run and self.run.running)

    def _submit(
        self, job: Callable[[], object], failed: Any = None, cancellable: bool = True
    ) -> None:
        stops = self._stops

        def guarded() -> None:
            self._job_stops = stops
            try:
                # Whatever was asked for before a Stop, such as Engage, must not happen after it.
                if stops == self._stops or not cancellable:
                    job()
            except _Cancelled:
                self.noted.emit("Cancelled. The outputs are safe.")
            except Exception as error:
                (failed or self.failed).emit(describe(error))
            finally:
                self.activity, self.tuning = None, False

        self._jobs.append(self._worker.submit(guarded))

    def _progress(self, label: str, fraction: float | None) -> None:
        if self._job_stops != self._stops:
            raise _Cancelled
        self.activity = label, fraction

    def stop(self) -> None:
        """Goes safe without waiting for the job in hand, and cancels that job."""
        self._stops += 1
        threading.Thread(target=self._stop_loop, daemon=True).start()
        self._submit(self._end_run, cancellable=False)

    def _stop_loop(self) -> None:
        with contextlib.suppress(InputError):  # not started yet; the queued job will stop it
            if run := self.run:
                run.experiment.stop()

    def _end_run(self) -> None:
        if self.run:
            self.activity = "Stopping", None
            self.run.stop()

    def shut_down(self) -> None:
        self._worker.shutdown()

    def open(self, path: Path | None) -> None:
        self._submit(lambda: self._open(path))

    def _open(self, path: Path | None) -> None:
        self._progress("Opening", None)
        if path and path.suffix.lower() in (".h5", ".hdf5"):
            browser = Browser(path, self._progress)
            self._end_run()
            self.config, self.run, self.browser = None, None, browser
            self.recording_opened.emit(browser)
            self.browsed.emit(browser.frame_at(browser.end))
            return
        config = load_config(path) if path else _simulated_pair()
        self._end_run()
        self.config, self.run, self.browser = config, None, None
        self._name = path.stem if path else "monitor"
        self.config_opened.emit(config, path.name if path else "simulated pair")
        if config.device.timekeeping.simulated:
            self._start()

    def browse(self, t: float) -> None:
        if browser := self.browser:
            self._submit(lambda: self.browsed.emit(browser.frame_at(t)))

    def start(self) -> None:
        self._submit(self._start)

    def _start(self) -> None:
        if self.config and not self.running:
            self._progress("Starting (the first run compiles for a while)", None)
            self.run = LiveRun(self.config, self._recording_path(""))
            self.run.start()

    def _recording_path(self, suffix: str) -> Path:
        path = self._out or Path(f"{self._name}.h5")
        path = unused_path(path.with_stem(path.stem + suffix).absolute())
        try:
            require_writable(path, overwrite=False)
        except InputError:
            if self._out:
                raise
            return unused_path(Path(tempfile.gettempdir(), path.name))
        return path

    def command(self, name: str) -> None:
        """Engage, disengage or reset."""

        def job() -> None:
            if self.run:
                getattr(self.run.experiment, name)()
                self._adopt_controls(self.run.experiment.config)  # engaging may measure τ

        self._submit(job)

    def change(self, values: dict[Any, Any]) -> None:
        self._submit(lambda: self._change(values), self.change_refused)

    def _change(self, values: dict[Any, Any]) -> None:
        if self.config:
            config = with_values(self.config, values)
            if self.run and self.running:
                experiment = self.run.experiment
                # The monitor engages only by hand, whatever the config says.
                live = with_values(experiment.config, values | {"loop.engage_at_s": None})
                config = _with_controls(config, experiment.apply(live).config)
            self.config = config
            self.config_changed.emit(config)

    def _adopt_controls(self, in_force: Config) -> None:
        if self.config and self.config.controls != in_force.controls:
            self.config = _with_controls(self.config, in_force)
            self.config_changed.emit(self.config)

    def adopt(self, config: Config) -> None:
        """Take a tuned config, and start watching with it."""

        def job() -> None:
            self._end_run()
            self.config = config
            self.config_changed.emit(config)
            self._start()

        self._submit(job)

    def save(self, path: Path) -> None:
        """The file dialog has already asked about replacing a file."""

        def job() -> None:
            if self.config:
                save_config(self.config, path, overwrite=True)
                self.noted.emit(f"Saved {path}")

        self._submit(job, cancellable=False)

    def tune(self, alpha: float | None, law: str) -> None:
        def job() -> None:
            self._end_run()
            if self.config:
                self.run, self.tuning, path = None, True, self._recording_path("-tuning")
                found = tune(
                    self.config, alpha=alpha, law=law, recording=path, progress=self._progress
                )
                self.tuned.emit(found, tuning_curves(found))

        self._submit(job)

    def find_devices(self) -> None:
        self._submit(lambda: self.devices_found.emit(*find_devices()))

    def use_device(self, table: dict[str, Any]) -> None:
        """Another kind of device starts from that kind's template, so no limit carries over."""

        def job() -> None:
            kind, config = table["kind"], self.config
            if config is None or config.device.kind != kind:
                config = parse_config(
                    device_kinds()[kind]().template(), Path.cwd(), f"{kind} template"
                )
                self._name = kind
            config = with_values(config, {("device", key): value for key, value in table.items()})
            self._end_run()
            self.config, self.run, self.browser = config, None, None
            self.config_opened.emit(config, f"{kind} device")
            self.noted.emit("Check each channel's limits and the rate, then press Start.")

        self._submit(job)


def _with_controls(config: Config, source: Config) -> Config:
    tables = enumerate(source.to_dict()["channel"])
    return with_values(
        config, {("channel", n, "control"): each.get("control") for n, each in tables}
    )


def _simulated_pair() -> Config:
    return with_values(parse_config(device_kinds()["sim"]().template(), Path.cwd(), "demo"), _DEMO)
