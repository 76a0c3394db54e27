"""The law and the guard, to be stepped by a loop of the user's own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from udfc_rt.arrays import Floats
from udfc_rt.config.reading import config_without_device
from udfc_rt.control.settings import law_settings, make_guard, make_law
from udfc_rt.control.trips import trip_message
from udfc_rt.errors import InputError
from udfc_rt.kernels.records import Command, Mode
from udfc_rt.kernels.stepping import step_rows
from udfc_rt.loop.shared.header import as_loop
from udfc_rt.loop.shared.mailbox import Mailbox
from udfc_rt.loop.shared.memory import Layout


class Controller:
    """The same compiled law and guard that `run` uses, without a device or a recording.

    `channels` are `[[channel]]` tables as dictionaries, and `guard` is the `[guard]` table.
    Writing the safe outputs when your loop ends is up to you.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: Sequence[Mapping[str, Any]],
        *,
        latency_samples: int = 0,
        guard: Mapping[str, Any] | None = None,
    ) -> None:
        config = config_without_device(rate_hz, channels, latency_samples, guard)
        self._names = config.names
        self._shared = Layout(len(channels), 1, 1).in_private_memory()
        self._header, _ = as_loop(self._shared)
        self._mailbox = Mailbox(self._shared, has_ended=lambda: False)
        self._header.dt = 1.0 / rate_hz
        self._law = make_law(law_settings(config, rate_hz))
        self._guard = make_guard(config, rate_hz)
        self.step(np.empty((0, len(channels))))

    def step(self, s: ArrayLike, missed: int = 0) -> Floats:
        """Take one sample of each channel, and return the volts to write.

        `missed` counts the ticks left out since the last call. An array with one row for each
        tick is stepped through in one call.
        """
        inputs = np.array(s, np.float64, order="C", ndmin=1)
        if inputs.ndim > 2 or inputs.shape[-1] != len(self._names) or missed < 0:
            raise InputError(
                f"Cannot step with samples of shape {inputs.shape} and missed = {missed}. Give "
                f"one value for each of the {len(self._names)} channels, and missed ≥ 0."
            )
        rows = inputs.reshape(-1, len(self._names))
        outputs = np.empty_like(rows)
        step_rows(self._shared, self._law, self._guard, rows, outputs, int(missed))
        return outputs.reshape(inputs.shape)

    def engage(self) -> None:
        """Start to control, as soon as there is enough history."""
        if self.trip:
            raise InputError(f"Cannot engage after a trip. Call reset() first. {self.trip}")
        self._send(Command.ENGAGE)

    def disengage(self) -> None:
        self._send(Command.DISENGAGE)

    def reset(self) -> None:
        """Clear a trip. The controller stays disengaged."""
        self._send(Command.RESET)

    @property
    def engaged(self) -> bool:
        return self._header.mode == Mode.ENGAGED

    @property
    def trip(self) -> str | None:
        """What tripped the guard and what to try, or None."""
        if self._header.mode != Mode.TRIPPED:
            return None
        events = self._shared.events
        return trip_message(events[(self._header.events_written - 1) % len(events)], self._names)

    @property
    def w(self) -> Floats:
        return self._law.states["w"].copy()

    @property
    def tau(self) -> Floats:
        """Each channel's delay in seconds; zero where a channel is only watched."""
        return self._law.states["tau"] * self._header.dt

    def _send(self, command: Command) -> None:
        self.step(np.empty((0, len(self._names))))  # takes a command that Ctrl-C left waiting
        self._mailbox.post(command)
        self.step(np.empty((0, len(self._names))))
