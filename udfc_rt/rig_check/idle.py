"""A compiled device that does nothing, for timing the computer alone."""

from collections.abc import Sequence

from udfc_rt.contract import NativeCalls
from udfc_rt.kernels.jit import c_function


@c_function
def _read(context: int, skipped: int, volts: int) -> int:
    return 0


@c_function
def _write(context: int, volts: int) -> int:
    return 0


class Idle:
    clocked = False
    native_calls = NativeCalls(_read.address, _write.address, 0)

    def __init__(self, check_id: int) -> None:
        """`check_id` gives each check a device claim of its own, so that two can run at once."""

    def open(self, rate_hz: float) -> None:
        """Nothing to open."""

    def read(self) -> list[float]:
        return [0.0, 0.0]

    def write(self, volts: Sequence[float]) -> None:
        """Nothing to drive."""

    def close(self) -> None:
        """Nothing to close."""
