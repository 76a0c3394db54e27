"""Linux's monotonic clock as compiled C functions, which need no GIL."""

from numba.core import types

from udfc_rt.kernels.jit import c_function
from udfc_rt.kernels.pointers import two_words_on_stack, view

_CLOCK_MONOTONIC = 1
_TIMER_ABSTIME = 1
_BILLION = 1_000_000_000

_gettime = types.ExternalFunction("clock_gettime", types.int32(types.int32, types.int64))
_nanosleep = types.ExternalFunction(
    "clock_nanosleep", types.int32(types.int32, types.int32, types.int64, types.int64)
)


@c_function
def now() -> int:
    address = two_words_on_stack()
    _gettime(_CLOCK_MONOTONIC, address)
    seconds, nanoseconds = view(address, 2, types.int64)
    return seconds * _BILLION + nanoseconds


@c_function
def sleep_until(deadline_ns: int) -> int:
    address = two_words_on_stack()
    timespec = view(address, 2, types.int64)
    timespec[0], timespec[1] = deadline_ns // _BILLION, deadline_ns % _BILLION
    return _nanosleep(_CLOCK_MONOTONIC, _TIMER_ABSTIME, address, 0)
