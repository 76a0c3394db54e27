"""An NI device: tasks are set up through the nidaqmx package, and ticks bypass it."""

import contextlib
from collections.abc import Sequence
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, Level, TerminalConfiguration
from nidaqmx.system.watchdog import DOExpirationState, WatchdogTask

from udfc_drivers.ni import kernels, system
from udfc_drivers.ni.errors import device_error, translated
from udfc_drivers.ni.settings import NiSettings, device_of
from udfc_rt.config.schema import Config
from udfc_rt.contract import NativeCalls
from udfc_rt.errors import DeviceError, InputError
from udfc_rt.system import platform

_TERMINALS = {
    "differential": "DIFF",
    "rse": "RSE",
    "nrse": "NRSE",
    "pseudo-differential": "PSEUDO_DIFF",
}


class NiDevice:
    simulated = False

    def __init__(self, config: Config, settings: NiSettings) -> None:
        self._config, self._settings = config, settings
        self._driven = np.flatnonzero([bool(name) for name in settings.outputs]).astype(np.int64)
        self._safe = [config.channel[n].safe_output_v for n in self._driven]
        self._tasks: list[Any] = []
        self._enable: Any = None
        self._touched = False
        self.notes: list[str] = []
        self._volts, self._buffer, self._status = np.zeros((3, len(config.channel)))
        self._memory = np.zeros(1, kernels.CONTEXT)
        self._context = self._memory[0]
        self._context["now"] = platform.clock()[0]
        self.native_calls = NativeCalls(
            kernels.read.address, kernels.write.address, self._memory.ctypes.data
        )
        with translated():
            self.clocked = self._choose_timing()

    def _choose_timing(self) -> bool:
        settings, latency = self._settings, self._config.loop.latency_samples
        sides = {(device_of(name), "ai") for name in settings.inputs}
        sides |= {(device_of(name), "ao") for name in settings.outputs if name}
        # A list, not a generator, so that a wrong device name is always noticed.
        supported = [system.has_single_point(*side) for side in sorted(sides)]
        possible = all(supported) and len({device for device, _ in sides}) == 1
        if settings.timing == "hardware" or (settings.timing == "auto" and possible):
            if latency < 1 and len(self._driven):
                raise InputError(
                    "With hardware timing an NI output lands one sample after its input. Set "
                    "loop.latency_samples = 1."
                )
            return True
        self.notes.append(
            "The NI device runs on demand, timed by this computer. Expect a few hundred hertz over "
            "USB; `udfc check CONFIG` measures it."
        )
        if latency:
            self.notes.append(
                "On demand, an output acts within its own tick. Unless your actuator adds a delay, "
                "set loop.latency_samples = 0."
            )
        return False

    def open(self, rate_hz: float) -> None:
        with translated():
            ai = self._input_task()
            self._write_safe_on_demand()
            ao = self._output_task() if self._safe else None
            tasks = [task for task in (ao, ai) if task is not None]
            if self.clocked:
                mode = AcquisitionType.HW_TIMED_SINGLE_POINT
                ai.timing.cfg_samp_clk_timing(rate_hz, sample_mode=mode, samps_per_chan=1)
                rate_hz = self.actual_rate_hz = ai.timing.samp_clk_rate
                if ao is not None:
                    clock = f"/{device_of(self._settings.inputs[0])}/ai/SampleClock"
                    ao.timing.cfg_samp_clk_timing(
                        rate_hz, clock, sample_mode=mode, samps_per_chan=1
                    )
                for task in tasks:
                    system.warn_when_late(task)
            self._connect(ai, ao, rate_hz)
            if self._settings.enable_line:
                self._arm_watchdog(self._settings.enable_line, rate_hz)
            # The output task starts first, so that it is waiting when the inputs' clock begins.
            for task in tasks:
                task.start()

    def _new_task(self) -> Any:
        self._tasks.append(nidaqmx.Task())
        return self._tasks[-1]

    def _input_task(self) -> Any:
        task, wiring = self._new_task(), TerminalConfiguration[_TERMINALS[self._settings.terminal]]
        for name, channel in zip(self._settings.inputs, self._config.channel, strict=True):
            task.ai_channels.add_ai_voltage_chan(name, "", wiring, *channel.input_range_v or ())
        return task

    def _output_task(self) -> Any:
        task = self._new_task()
        for n in self._driven:
            limits = self._config.channel[n].output_limits_v or ()
            task.ao_channels.add_ao_voltage_chan(self._settings.outputs[n], "", *limits)
        return task

    def _write_safe_on_demand(self) -> None:
        """This needs no clock, so it works whatever state the clocked tasks were left in."""
        if self._safe:
            task = self._output_task()
            task.write(self._safe if len(self._safe) > 1 else self._safe[0], auto_start=True)
            self._touched = True
            self._tasks.pop().close()

    def _connect(self, ai: Any, ao: Any, rate_hz: float) -> None:
        context = self._context
        context["read"] = system.c_address("DAQmxReadAnalogF64")
        context["write"] = system.c_address("DAQmxWriteAnalogF64")
        context["wait"] = system.c_address("DAQmxWaitForNextSampleClock") if self.clocked else 0
        context["ai"], context["ao"] = (
            system.handle_of(ai),
            0 if ao is None else system.handle_of(ao),
        )
        context["input_count"], context["output_count"] = len(self._volts), len(self._driven)
        context["sources"], context["buffer"] = self._driven.ctypes.data, self._buffer.ctypes.data
        context["status"], context["tick_ns"] = self._status.ctypes.data, 1e9 / rate_hz
        context["timeout_s"] = self._config.guard.hang_timeout_s + 1.0 / rate_hz

    def _arm_watchdog(self, line: str, rate_hz: float) -> None:
        timeout_s = max(self._settings.watchdog_s, 4.0 / rate_hz)
        watchdog = WatchdogTask(device_of(line), timeout=timeout_s)
        self._tasks.append(watchdog)
        watchdog.cfg_watchdog_do_expir_states([DOExpirationState(line, Level.LOW)])
        with contextlib.suppress(nidaqmx.errors.DaqError):  # there may be none to clear
            watchdog.clear_expiration()  # which an earlier crash leaves
        enable = self._new_task()
        enable.do_channels.add_do_chan(line)
        watchdog.start()
        self._enable = enable
        enable.write(True, auto_start=True)
        self._context["feed"] = system.c_address("DAQmxControlWatchdogTask")
        self._context["watchdog"] = system.handle_of(watchdog)
        self._context["watchdog_ns"] = timeout_s * 1e9

    def read(self) -> list[float]:
        if kernels.read.ctypes(self.native_calls.context, 0, self._volts.ctypes.data) < 0:
            raise self.native_error()
        return self._volts.tolist()

    def write(self, volts: Sequence[float]) -> None:
        self._volts[:] = volts
        if kernels.write.ctypes(self.native_calls.context, self._volts.ctypes.data) < 0:
            if self._volts[self._driven].tolist() != self._safe:
                raise self.native_error()
            self._context["wait"] = 0  # a broken task cannot deliver them; `close` will

    def native_error(self) -> DeviceError:
        return device_error(int(self._context["error"]))

    def close(self) -> None:
        if self._context["wait"] and self._context["last_ns"] and not self._context["error"]:
            with contextlib.suppress(DeviceError):
                self.read()  # the last write reaches the pins at the next edge
        if self._enable is not None:
            with contextlib.suppress(nidaqmx.errors.Error):
                self._enable.write(False, auto_start=True)
        self._release()
        try:
            if self._touched:
                with translated():
                    self._write_safe_on_demand()
        finally:
            self._release()

    def _release(self) -> None:
        self._enable, self._context["wait"] = None, 0
        while self._tasks:
            with contextlib.suppress(nidaqmx.errors.Error):
                self._tasks.pop().close()
