"""Windows' performance counter as compiled C functions, which need no GIL."""

import ctypes
from typing import Any

from llvmlite import binding
from numba.core import types

from udfc_rt.kernels.jit import c_function, inline
from udfc_rt.kernels.pointers import two_words_on_stack, view

_BILLION = 1_000_000_000
_HIGH_RESOLUTION, _ALL_ACCESS, _LONGEST_WAIT_MS = 2, 0x1F0003, 1000


def _from_kernel(name: str, arguments: int) -> Any:
    """On 64-bit Windows, each of their arguments fits a 64-bit integer."""
    function = getattr(ctypes.windll.kernel32, name)  # type: ignore[attr-defined]
    binding.add_symbol(f"udfc_{name}", ctypes.cast(function, ctypes.c_void_p).value)
    return types.ExternalFunction(f"udfc_{name}", types.int64(*[types.int64] * arguments))


_counter = _from_kernel("QueryPerformanceCounter", 1)
_frequency = _from_kernel("QueryPerformanceFrequency", 1)
_new_timer = _from_kernel("CreateWaitableTimerExW", 4)
_set_timer = _from_kernel("SetWaitableTimer", 6)
_wait = _from_kernel("WaitForSingleObject", 2)
_close = _from_kernel("CloseHandle", 1)
_sleep = _from_kernel("Sleep", 1)


@inline
def _now_ns() -> int:
    address = two_words_on_stack()
    _counter(address)
    _frequency(address + 8)
    count, rate = view(address, 2, types.int64)
    return count // rate * _BILLION + count % rate * _BILLION // rate


@c_function
def now() -> int:
    return _now_ns()


@c_function
def sleep_until(deadline_ns: int) -> int:
    left_ns = deadline_ns - _now_ns()
    # Before Windows 10 there is no such timer, and a sleep lasts up to 16 ms too long.
    timer = _new_timer(0, 0, _HIGH_RESOLUTION, _ALL_ACCESS) if left_ns > 0 else 0
    if timer:
        due = two_words_on_stack()
        view(due, 1, types.int64)[0] = -(left_ns // 100 + 1)
        _set_timer(timer, due, 0, 0, 0, 0)
        _wait(timer, _LONGEST_WAIT_MS)
        _close(timer)
    elif left_ns > 0:
        _sleep(left_ns // 1_000_000)
    return 0
