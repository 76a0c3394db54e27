"""What the loop asks of a device. Nothing has to inherit from these."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol


class Device(Protocol):
    """A tick is one `read`, then one `write`. The last `write` is safe, and `close` follows.

    Optional attributes, looked for after `open`:
    `actual_rate_hz`, if the hardware rounded the rate; `missed_samples`, the ticks that a clocked
    device lost before its latest `read`; `input_rails_v`, a (low, high) for each channel;
    `notes`, sentences for the user; and `native_calls`.
    """

    clocked: bool

    def open(self, rate_hz: float) -> None: ...

    def read(self) -> Sequence[float]: ...

    def write(self, volts: Sequence[float]) -> None: ...

    def close(self) -> None: ...


class NativeCalls(NamedTuple):
    """Addresses of C functions that stand in for `read` and `write` on a tick.

        int64 read(int64 context, int64 skipped_ticks, double *volts)   -> ticks lost
        int64 write(int64 context, double *volts)                       -> 0

    A negative result is a fault, which the device's `native_error()` then describes.
    """

    read: int
    write: int
    context: int
