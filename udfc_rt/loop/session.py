"""A running loop as its owner sees it: the host, the collector and the commands."""

import math
import threading
import time
from collections.abc import Callable, Collection
from pathlib import Path

from udfc_rt.arrays import Floats
from udfc_rt.config.derived import delay_line_rows
from udfc_rt.config.editing import KeyPath, with_values
from udfc_rt.config.schema import Config
from udfc_rt.control.memory import NEVER
from udfc_rt.errors import InputError, describe
from udfc_rt.kernels.records import Command, Mode
from udfc_rt.loop import changes
from udfc_rt.loop.collector import Collector
from udfc_rt.loop.ending import Ending
from udfc_rt.loop.hosts import ProcessHost, ThreadHost
from udfc_rt.loop.mailbox import Mailbox
from udfc_rt.loop.plan import plan_loop, ticks
from udfc_rt.loop.ring import RingReader, Samples
from udfc_rt.recording.format import Event
from udfc_rt.system import platform


class Session:
    """A thread of its own keeps the recording going, whatever the caller's thread does."""

    def __init__(
        self,
        config: Config,
        path: Path | None = None,
        overwrite: bool = False,
        *,
        stepped: bool = False,
        stop_on_trip: bool = False,
        delay_rows: int = 0,
        listener: Callable[[Samples], None] | None = None,
    ) -> None:
        plan = plan_loop(config, delay_rows)
        self.config = config
        self.host = (ProcessHost if config.device.needs_process() else ThreadHost)(config, plan)
        self.header = self.host.shared.header[0]
        self.header["stop_on_trip"] = stop_on_trip
        self.collector = Collector(config, self.host.shared, path, overwrite, listener)
        self.reader = RingReader(self.host.shared)
        self.finished = False
        self.ending = Ending()
        self._mailbox = Mailbox(self.host.shared, lambda: self.host.ending is not None)
        self._delay_rows = max(plan.delay_rows, delay_line_rows(config))
        self._commanding = threading.RLock()
        self._stepped_to = 0 if stepped else NEVER
        self._holding = threading.Lock()
        self._trial_limits: Floats | float = 0.0
        self._engage_tick = NEVER
        if config.loop.engage_at_s is not None and config.controls:
            self._schedule_engagement(config.loop.engage_at_s)
        self._hold()

    @property
    def rate_hz(self) -> float:
        return self.host.opened.rate_hz if self.host.opened else self.config.loop.rate_hz

    @property
    def mode(self) -> Mode:
        mode = Mode(self.header["mode"])
        waiting = self._engage_tick != NEVER and self.config.loop.engage_at_s is None
        return Mode.ARMING if mode == Mode.WATCHING and waiting else mode

    def realtime(self) -> list[str]:
        """What the loop holds of priority, locked memory and a CPU."""
        granted = self.host.opened.realtime if self.host.opened else []
        return [
            each
            for each in granted
            if not (each == "real-time priority" and self.header["priority_dropped"])
        ]

    def start(self) -> None:
        threading.Thread(target=self._supervise, name="udfc-supervisor", daemon=True).start()

    def run_to(self, tick: int) -> None:
        """Let a stepped simulation go on."""
        self._stepped_to = max(self._stepped_to, tick)
        self._hold()

    def await_condition(self, condition: Callable[[], object], timeout_s: float = math.inf) -> bool:
        """Wait for the condition or the end of the loop. Returns False on a timeout.

        It polls, because Ctrl-C in the wrong place leaves a threading.Event locked for good.
        """
        deadline = time.perf_counter() + timeout_s
        while not (self.finished or condition()):
            if time.perf_counter() > deadline:
                return False
            time.sleep(0.001)
        return True

    def await_end(self, timeout_s: float = math.inf) -> bool:
        return self.await_condition(lambda: False, timeout_s)

    def await_tick(self, tick: int, timeout_s: float = math.inf) -> bool:
        """Wait until the collector has every tick before this one."""
        return self.await_condition(lambda: self.collector.next_tick >= tick, timeout_s)

    def engage(self, origin: str) -> float:
        with self._commanding:
            if not self.config.controls:
                raise InputError(
                    "No channel has a [channel.control] table, so there is nothing to engage. "
                    "Add one, or run `udfc tune`."
                )
            needed = changes.watching_time(self.config)
            if needed and self.mode in (Mode.WATCHING, Mode.ARMING):
                if self.collector.next_tick < ticks(needed, self.rate_hz):
                    self._schedule_engagement(0.0)
                    self._hold()
                    return needed
                periods = changes.measured_delays(self.config, self.collector.tail.samples())
                self.apply(with_values(self.config, periods), "measurement", periods)
            t = self._mailbox.send(Command.ENGAGE)
            self._cancel_engagement()
            self.collector.log(Event(t, "arm", origin, ""))
            return t

    def command(self, command: Command, origin: str) -> float:
        """Disengage, or reset a trip."""
        with self._commanding:
            t = self._mailbox.send(command)
            if command == Command.DISENGAGE:
                self._cancel_engagement()
            self.collector.log(Event(t, command.name.lower(), origin, ""))
            return t

    def apply(
        self,
        config: Config,
        origin: str,
        given: Collection[KeyPath] = (),
        trial_limits: Floats | None = None,
    ) -> float:
        with self._commanding:
            staged, lines = changes.stage(
                self.config, config, self.rate_hz, self._delay_rows, given
            )
            if trial_limits is not None:
                self._trial_limits = trial_limits
            staged["trial_limit"] = self._trial_limits
            t = self._mailbox.send(Command.APPLY, settings=staged)
            self.config = config
            self.collector.follow_cycle(config)
            for line in lines:
                self.collector.log(Event(t, "change", origin, line))
            return t

    def play(self, steps: Floats, hold: int, origin: str) -> float:
        """Add a staircase to the outputs, through the guard: one row for each `hold` ticks."""
        t = self._mailbox.send(Command.PLAY, probe=(steps, hold))
        self.collector.log(Event(t, "probe", origin, f"{len(steps)} steps of {hold} ticks"))
        return t

    def _schedule_engagement(self, seconds: float) -> None:
        if needed := changes.watching_time(self.config):
            self._engage_tick = ticks(max(seconds, needed), self.rate_hz)
        else:
            self.header["engage_tick"] = ticks(seconds, self.rate_hz)

    def _cancel_engagement(self) -> None:
        self._engage_tick = NEVER
        self._hold()

    def _hold(self) -> None:
        with self._holding:
            self.header["hold_tick"] = min(self._stepped_to, self._engage_tick)

    def _engage_if_due(self) -> None:
        if self._engage_tick == NEVER:
            return
        if self.header["mode"] == Mode.TRIPPED:
            self._cancel_engagement()
        elif self.collector.next_tick >= self._engage_tick and self._commanding.acquire(False):
            try:
                if self._engage_tick != NEVER:
                    self.engage("config")
            except InputError as error:
                self._refuse_engagement(str(error))
            finally:
                self._commanding.release()

    def _refuse_engagement(self, reason: str) -> None:
        if self.host.ending is None:
            t = self.collector.next_tick / self.rate_hz
            self.collector.log(Event(t, "refusal", "measurement", reason))
            if self.header["stop_on_trip"]:
                self.ending.add(reason)
                self.header["stop"] = 1
        self._cancel_engagement()

    def _supervise(self) -> None:
        self.host.start()  # in this thread, where Ctrl-C cannot land between the two starts
        try:
            self._collect_until_ended()
        except Exception as error:
            self.ending.add(f"The recorder failed: {describe(error)}. Please report this.")
        finally:
            self.header["stop"] = 1
            while self.host.ending is None:
                time.sleep(0.005)
            try:
                self._conclude(self.host.ending)
            finally:
                self.finished = True

    def _collect_until_ended(self) -> None:
        paced = self.config.device.wall_speed() is not None
        shares_cpu = True
        while True:
            if shares_cpu and self.host.opened and self.host.pid:
                platform.keep_clear_of(self.host.pid)
                shares_cpu = False
            ended = self.host.ending is not None
            rows = self.collector.collect()
            self._engage_if_due()
            if ended and not rows:
                return
            if rows < len(self.host.shared.ticks) // 16 and not ended:
                time.sleep(0.01 if paced else 0.002)

    def _conclude(self, ending: Ending) -> None:
        collector = self.collector
        if self.header["mode"] == Mode.TRIPPED and collector.trip:
            self.ending.add(collector.trip)
        if ending.fault:
            self.ending.add(InputError(ending.fault) if ending.bad_input else ending.fault)
            collector.log(Event(collector.next_tick / self.rate_hz, "trip", "device", ending.fault))
        self.ending.signal, self.ending.safe = ending.signal, ending.safe
        complete = self.header["tick"] >= self.header["end_tick"]
        collector.finish("fault" if self.ending.fault else "finished" if complete else "stopped")
        if collector.failure:
            self.ending.add(collector.failure)
