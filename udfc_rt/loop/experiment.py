"""The experiment API: a loop that takes commands while it runs."""

import atexit
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from udfc_rt.config.editing import KeyPath, with_values
from udfc_rt.config.messages import suggest
from udfc_rt.config.reading import ConfigSource, load_config
from udfc_rt.config.schema import Config
from udfc_rt.errors import DeviceError, InputError
from udfc_rt.files import PathLike, require_writable
from udfc_rt.kernels.records import Command, Mode
from udfc_rt.loop.history import Percentiles
from udfc_rt.loop.plan import ticks
from udfc_rt.loop.ring import Samples
from udfc_rt.loop.session import Session
from udfc_rt.loop.summary import Summary, measure_run, summarize
from udfc_rt.measure.measurement import Measurement
from udfc_rt.recording.format import Event

_DELAY_KEYS = ("tau", "adapt", "measure_tau")


@dataclass(frozen=True)
class Status:
    state: str
    """One of watching, arming (waiting for history), engaged, tripped and stopped."""
    t: float
    fault: str | None
    rate_hz: float
    missed_ticks: int
    lost_samples: int
    lateness_s: Percentiles
    realtime: list[str]
    notes: list[str]
    pid: int | None
    """The loop's process, if it has one of its own."""
    stalls: int = 0
    """Gaps too long to bridge, which the law rode out."""


@dataclass(frozen=True)
class Acknowledgement:
    t: float
    """The loop's time from which the change holds."""
    config: Config
    """Everything that is now in force."""


class Experiment:
    """Starts on entering a `with` block, and ends safe on leaving it.

    With `stepped`, a flat-out simulation advances only during `wait`, so a script is repeatable.
    `origin` names the sender of commands in the recording's event log.
    """

    def __init__(
        self,
        config: ConfigSource,
        out: PathLike | None = None,
        *,
        overwrite: bool = False,
        stepped: bool = False,
        origin: str = "script",
    ) -> None:
        self._config, self._origin = load_config(config), origin
        self._path = None if out is None else Path(out).absolute()
        self._overwrite = overwrite
        self._options: dict[str, Any] = {"stepped": stepped}
        self._started: Session | None = None
        self._summary: Summary | None = None

    def __enter__(self) -> Self:
        return self if self._started else self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Compile, open the device, and return once the loop runs."""
        if self._started:
            raise InputError("This experiment was already started. Make a new one.")
        if self._path:
            require_writable(self._path, self._overwrite)
        session = self._started = Session(
            self._config, self._path, self._overwrite, **self._options
        )
        try:
            session.start()
            atexit.register(self.stop)
            # A wrong channel count shows at the first read, so that belongs to starting.
            session.await_condition(lambda: session.host.opened and self._has_ticked())
            if session.ending.fault and not session.header["written"]:
                raise (InputError if session.ending.bad_input else DeviceError)(
                    session.ending.fault
                )
        except BaseException:
            self.stop()
            raise
        return self

    def _has_ticked(self) -> bool:
        header = self._session.header
        return bool(
            header["written"] or (header["hold_tick"] == 0 and self.config.device.simulated)
        )

    @property
    def _session(self) -> Session:
        if self._started is None:
            raise InputError("The experiment has not started. Use it in a `with` block.")
        return self._started

    @property
    def config(self) -> Config:
        """The config in force, with every change so far."""
        return self._started.config if self._started else self._config

    @property
    def events(self) -> list[Event]:
        """The latest thousand events, gaps apart."""
        return list(self._session.collector.events.copy())

    def engage(self) -> None:
        """Start to control, as soon as there is enough history."""
        self._session.engage(self._origin)

    def disengage(self) -> None:
        """Return the outputs to their safe values, and go on watching."""
        self._session.command(Command.DISENGAGE, self._origin)

    def reset(self) -> None:
        """Clear a trip. The law stays disengaged."""
        self._session.command(Command.RESET, self._origin)

    def change(self, values: Mapping[str, Any], channel: str | None = None) -> Acknowledgement:
        """Change control keys, such as {"kappa": 5e-4}, on one channel or all controlled ones."""
        config = self.config
        if channel is not None and channel not in config.names:
            raise InputError(f"There is no channel {channel!r}. {suggest(channel, config.names)}")
        indices = list(config.controls) if channel is None else [config.names.index(channel)]
        if not indices:
            raise InputError("No channel is controlled. Name the one to change.")
        owners = [n for n, control in config.controls.items() if not control.tau_from]
        paths: dict[KeyPath, Any] = {
            ("channel", index, "control", *name.split(".")): value
            for index in indices
            for name, value in values.items()
            if channel or index in (owners if name.split(".")[0] in _DELAY_KEYS else config.driven)
        }
        new = with_values(config, paths)
        return Acknowledgement(self._session.apply(new, self._origin, paths), new)

    def apply(self, config: ConfigSource) -> Acknowledgement:
        """Put in force a config that differs only in its control tables."""
        new = load_config(config)
        return Acknowledgement(self._session.apply(new, self._origin), new)

    def wait(self, seconds: float | None = None) -> Status:
        """Wait for so much of the loop's time, or for its end. A trip cuts the wait short."""
        session = self._session
        if seconds is not None and not 0 <= seconds < math.inf:
            raise InputError(f"Cannot wait for {seconds} s. Give a time of zero or more.")
        header, collector = session.header, session.collector
        target = int(header["end_tick"])
        if seconds is not None:
            target = min(target, int(header["tick"]) + ticks(seconds, session.rate_hz))
        session.run_to(target)
        was_tripped = seconds is not None and session.mode == Mode.TRIPPED
        session.await_condition(
            lambda: (
                (session.mode == Mode.TRIPPED and not was_tripped)
                or target <= collector.next_tick < header["end_tick"]
            )
        )
        return self.status()

    def status(self) -> Status:
        session = self._session
        finished, mode = session.finished, session.mode
        header, collector, opened = session.header, session.collector, session.host.opened
        session.await_condition(lambda: mode != Mode.TRIPPED or collector.is_informed())
        fault = collector.trip if mode == Mode.TRIPPED else None
        return Status(
            state="stopped" if finished else mode.name.lower(),
            t=int(header["tick"]) / session.rate_hz,
            fault=session.ending.fault if finished else fault,
            rate_hz=session.rate_hz,
            missed_ticks=int(header["missed"]),
            lost_samples=collector.lost,
            lateness_s=collector.lateness.percentiles(),
            realtime=session.realtime(),
            notes=opened.notes if opened else [],
            pid=session.host.pid,
            stalls=int(header["stalls"]),
        )

    def read(self) -> Samples:
        """Every tick since the last call. Call it at least every ten seconds, or see `lost`."""
        return self._session.reader.read().samples()

    def measure(self) -> Measurement:
        """Periods, phase differences, lock and control power over the latest cycles."""
        return measure_run(self.config, self._session.collector.tail.samples())

    def stop(self) -> Summary:
        """Write the safe outputs, close the device and finish the recording."""
        session = self._session
        session.header["stop"] = 1
        session.await_end()
        atexit.unregister(self.stop)
        self._summary = self._summary or summarize(session)
        return self._summary
