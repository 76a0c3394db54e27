"""The experiment API: a loop that takes commands while it runs."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from udfc_rt.config.editing import KeyPath, with_values
from udfc_rt.config.messages import suggest
from udfc_rt.config.reading import ConfigSource, load_config
from udfc_rt.config.schema import Config
from udfc_rt.errors import InputError
from udfc_rt.experiment.running import new_session
from udfc_rt.files import PathLike
from udfc_rt.kernels.records import Command
from udfc_rt.loop.owner.commander import Revision
from udfc_rt.loop.owner.session import Options, Session
from udfc_rt.loop.owner.status import Status
from udfc_rt.loop.owner.summary import Summary
from udfc_rt.loop.shared.ring import Samples
from udfc_rt.measure.measurement import Measurement
from udfc_rt.recording.format import LONGEST_DETAIL, Event

_DELAY_KEYS = ("tau", "adapt", "measure_tau")


@dataclass(frozen=True)
class Acknowledgement:
    """The loop's answer to a change."""

    t: float
    """The loop's time from which the change holds."""
    config: Config
    """Everything that is now in force."""


class Experiment:
    """Starts on entering a `with` block, and ends safe on leaving it.

    With `stepped`, a flat-out simulation advances only during `wait`, so a script is repeatable.
    `origin` names the sender of commands in the recording's event log. Any thread may call any
    method, and Ctrl-C in one of them disengages the law.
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
        self._options = Options(None if out is None else Path(out).absolute(), overwrite, stepped)
        self._started: Session | None = None

    def __enter__(self) -> Self:
        return self if self._started else self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> Self:
        """Compile, open the device, and return once the loop runs."""
        if self._started:
            raise InputError("This experiment was already started. Make a new one.")
        self._started = new_session(self._config, self._options)
        self._started.start()
        return self

    @property
    def _session(self) -> Session:
        if self._started is None:
            raise InputError("The experiment has not started. Use it in a `with` block.")
        return self._started

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[Session]:
        session = self._session
        try:
            yield session
        except KeyboardInterrupt:
            session.interrupt()
            raise

    @property
    def config(self) -> Config:
        """The config in force, with every change so far."""
        return self._started.commands.config if self._started else self._config

    @property
    def events(self) -> list[Event]:
        """The latest thousand events, gaps apart."""
        return self._session.events

    def engage(self) -> None:
        """Start to control, as soon as there is enough history."""
        with self._interruptible() as session:
            session.commands.engage(self._origin)

    def disengage(self) -> None:
        """Return the outputs to their safe values, and go on watching."""
        with self._interruptible() as session:
            session.commands.command(Command.DISENGAGE, self._origin)

    def reset(self) -> None:
        """Clear a trip. The law stays disengaged."""
        with self._interruptible() as session:
            session.commands.command(Command.RESET, self._origin)

    def change(self, values: Mapping[str, Any], channel: str | None = None) -> Acknowledgement:
        """Change control keys, such as {"kappa": 5e-4}, on one channel or all controlled ones."""
        edit = functools.partial(_changed, dict(values), channel)
        with self._interruptible() as session:
            return Acknowledgement(*session.commands.revise(edit, self._origin))

    def apply(self, config: ConfigSource) -> Acknowledgement:
        """Put in force a config that differs only in its control tables and `engage_at_s`."""
        with self._interruptible() as session:
            revision = Revision(load_config(config))
            return Acknowledgement(*session.commands.revise(lambda _: revision, self._origin))

    def note(self, text: str) -> float:
        """Write a remark into the event log. Returns the loop's time that it was given."""
        if not (isinstance(text, str) and text.strip()) or "\0" in text:
            raise InputError("A note needs some plain text. Write what happened.")
        if (size := len(text.encode(errors="replace"))) > LONGEST_DETAIL:
            raise InputError(
                f"That note has {size:,} bytes, and the limit is {LONGEST_DETAIL}. Split it up."
            )
        with self._interruptible() as session:
            return session.commands.note(text, self._origin)

    def wait(self, seconds: float | None = None) -> Status:
        """Wait for so much of the loop's time, or for its end. A trip cuts the wait short."""
        if seconds is not None and not 0 <= seconds < math.inf:
            raise InputError(f"Cannot wait for {seconds} s. Give a time of zero or more.")
        with self._interruptible() as session:
            session.wait(seconds)
            return session.status()

    def status(self) -> Status:
        with self._interruptible() as session:
            return session.status()

    def read(self) -> Samples:
        """Every tick since the last call. Call it at least every ten seconds, or see `lost`."""
        with self._interruptible() as session:
            return session.read()

    def measure(self) -> Measurement:
        """Periods, phase differences, lock and control power over the latest cycles."""
        with self._interruptible() as session:
            return session.measure()

    def request_stop(self) -> None:
        """Begin to stop, and return at once. Before the start it does nothing."""
        if self._started:
            self._started.request_stop()

    def stop(self) -> Summary:
        """Write the safe outputs, close the device and finish the recording."""
        return self._session.stop()


def _changed(values: Mapping[str, Any], channel: str | None, config: Config) -> Revision:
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
    return Revision(with_values(config, paths), paths)
