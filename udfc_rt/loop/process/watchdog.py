"""Watches for signals, for a dead or silent owner, and for a hung device."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import BinaryIO

from udfc_rt.errors import DeviceError
from udfc_rt.kernels.records import Shared
from udfc_rt.loop.process.engine import Engine
from udfc_rt.loop.shared.header import Stage, as_loop
from udfc_rt.loop.shared.launch import Child, Request
from udfc_rt.loop.shared.liveness import Silence, hang_message, hang_timeout, kill_timeout
from udfc_rt.loop.shared.reports import Ending
from udfc_rt.system import platform

_POLL_S = 0.05
_INTERRUPT_EVERY_S = 0.25  # a device may swallow the first
# A slow disk gets this many times the owner's timeout: by default, nearly all that the ring holds.
_RECORDER_PATIENCE = 4.0
# Linux stalls a real-time thread that is busy for 95 % of a second.
_THROTTLED_LOAD, _LOAD_WINDOW_S = 0.95, 0.4


class Watchdog:
    """Make it in the main thread, which then runs the engine. It adds to `signals`."""

    def __init__(
        self,
        request: Request,
        engine: Engine,
        shared: Shared,
        owner: BinaryIO,
        report: Callable[[Ending], object],
        signals: list[int],
    ) -> None:
        self.ending: Ending | None = None
        """Set this once the engine has returned."""
        self._request, self._config, self._engine = request, request.config, engine
        self._header, self._orders = as_loop(shared)
        self._report, self._signals = report, signals
        self._parent, self._orphaned = platform.parent_id(), False
        self._loop_thread = threading.get_native_id()
        self._loop_silence, self._owner_silence = Silence(), Silence()
        self._recorder_silence, self._interrupted_at = Silence(), 0.0
        self._load_since, self._was_busy = (time.perf_counter(), time.process_time()), False
        # Python's handlers cannot run while the main thread is in compiled code. This socket
        # tells the watching thread about a signal at once.
        self._bell, self._wakeup = socket.socketpair()
        self._bell.settimeout(_POLL_S)
        self._wakeup.setblocking(False)
        signal.set_wakeup_fd(self._wakeup.fileno(), warn_on_full_buffer=False)
        signal.signal(platform.INTERRUPT_SIGNAL, self._break_into_device)
        threading.Thread(target=self._await_owner, args=[owner], daemon=True).start()
        threading.Thread(target=self._watch, daemon=True).start()

    def _break_into_device(self, number: int, frame: FrameType | None) -> None:
        if self._engine.bridge and self._engine.bridge.in_device:
            raise DeviceError(hang_message(self._config))

    def _await_owner(self, owner: BinaryIO) -> None:
        with contextlib.suppress(OSError):
            owner.read()
        self._orphaned = True

    def _watch(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                self._signals += [n for n in self._bell.recv(64) if n in platform.STOP_SIGNALS]
            if platform.parent_id() != self._parent:
                self._orphaned = True
            if self._orphaned or self._signals:
                self._header.halt = True
            self._watch_loop(alone=self._watch_owner())
            self._watch_load()

    def _watch_owner(self) -> bool:
        """Returns whether the owner is in no state to rescue the device."""
        timeout_s = self._config.guard.owner_timeout_s
        silent = self._owner_silence.seconds(self._orders.heartbeat) > timeout_s
        unrecorded_s = self._recorder_silence.seconds(self._orders.recorder_beat)
        stuck = unrecorded_s > _RECORDER_PATIENCE * timeout_s
        self._header.unattended = (silent or stuck) and not self._engine.timekeeping.simulated
        return silent or self._orphaned

    def _watch_loop(self, alone: bool) -> None:
        stage, now = self._header.stage, time.perf_counter()
        silence_s = self._loop_silence.seconds((self._header.beat, stage))
        hung = stage == Stage.RUNNING and silence_s > hang_timeout(self._config)
        if hung and now - self._interrupted_at > _INTERRUPT_EVERY_S:
            self._interrupted_at = now
            platform.interrupt_main_thread()
        is_over = stage == Stage.DONE or silence_s > kill_timeout(self._config, stage)
        # Compiling and opening take as long as they take, unless the owner is dead.
        if is_over and (alone if stage >= Stage.RUNNING else self._orphaned):
            self._abandon(driven=stage >= Stage.RUNNING)

    def _abandon(self, driven: bool) -> None:
        """End this process, and leave the device to a new one.

        Writing from this thread is no option: the stuck call could wake up and write after it.
        """
        ending = self.ending or Ending([hang_message(self._config)], safe=not driven)
        try:
            self._report(ending)
            if not (ending.safe or self._config.device.timekeeping.simulated):
                Child(Request(self._config, self._request.owner_pid))
        finally:
            os._exit(3)

    def _watch_load(self) -> None:
        wall, cpu = self._load_since
        if (elapsed := time.perf_counter() - wall) > _LOAD_WINDOW_S:
            platform.clear_cpu_of_other_threads(self._loop_thread)
            busy = time.process_time() - cpu > _THROTTLED_LOAD * elapsed
            if busy and self._was_busy and platform.drop_priority(self._loop_thread):
                self._header.priority_dropped = True
            self._load_since, self._was_busy = (time.perf_counter(), time.process_time()), busy
