"""What the loop asks of a device."""

import abc
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from udfc_rt.errors import UdfcError


class Device(Protocol):
    """What the loop needs from a device. Write a plain class; there is nothing to inherit.

    In each tick the loop calls `read` and then `write`. However the run ends, the last `write`
    carries the safe outputs, and `close` follows.

    A device may also have these attributes:

    - `simulated`: True if time stands still between reads, so that the device may be paused.
    - `actual_rate_hz`: the true sample rate, if the hardware rounded the requested one.
    - `missed_samples`: the samples that a clocked device lost before its latest `read`.
    - `input_rails_v`: the (low, high) range of each input, in volts.
    - `notes`: a list of sentences to show to the user.
    """

    clocked: bool
    """True if `read` waits for the device's own clock. If False, the loop keeps time."""

    def open(self, rate_hz: float) -> None:
        """Connect to the equipment, and prepare to sample at `rate_hz`."""

    def read(self) -> Sequence[float]:
        """Return one sample for each channel, in volts."""

    def write(self, volts: Sequence[float]) -> None:
        """Set the outputs to `volts`, which has one value for each channel."""

    def close(self) -> None:
        """Release the equipment."""


class Timekeeping(NamedTuple):
    """How a device's time relates to the wall clock. The default describes real equipment."""

    simulated: bool = False
    """No equipment is driven, and time stands still between reads."""
    speed: float | None = 1.0
    """The loop's seconds in one real second, or None for a simulation that runs flat out."""
    waits: bool = False
    """A paced simulation waits through a stall of the computer, and so misses no tick."""


class Dropped(NamedTuple):
    """An output that came too late, so that the device kept the one before it."""

    tick: int | None
    """The tick that wrote it, if the device can tell."""
    held_v: Sequence[float]


class DropsOutputs(abc.ABC):
    """A device that learns only some ticks later whether an output was applied."""

    unconfirmed_ticks: int

    @abc.abstractmethod
    def take_dropped(self) -> list[Dropped]:
        """The outputs that were found to be dropped since the last call."""


class NativeCalls(NamedTuple):
    """Addresses of C functions that stand in for `read` and `write` on a tick.

        int64 read(int64 context, int64 skipped_ticks, double *volts)   -> ticks lost
        int64 write(int64 context, double *volts)                       -> 0, or TOO_LATE

    A negative result is a fault, which the device's `native_error()` then describes.
    """

    read: int
    write: int
    context: int
    block: int = 1
    """A streaming device exchanges this many ticks at a time, and loses ticks only between them."""


class NativeDevice(Protocol):
    """What the compiled loop calls: a compiled device itself, or a bridge to one in Python."""

    native_calls: NativeCalls

    def native_error(self) -> UdfcError: ...
