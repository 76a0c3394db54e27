"""The NI tick as C functions, which call the driver without Python."""

import numba
import numpy as np

from udfc_drivers.ni.errors import WATCHDOG_EXPIRED
from udfc_rt.arrays import Record
from udfc_rt.kernels.jit import c_function, inline
from udfc_rt.kernels.pointers import call, call_int32, view
from udfc_rt.kernels.records import record

_GROUP_BY_SCAN = 1
_RESET_TIMER = 0

# `wait`, `ao` and `watchdog` are zero where unused. `status` is room for one int32 result.
CONTEXT = record(
    "timeout_s tick_ns watchdog_ns",
    "read write wait feed now ai ao watchdog input_count output_count sources buffer status "
    "error last_ns earlier_ns fed_ns",
)


@inline
def _failed(context: Record, code: int) -> bool:
    if code < 0:
        context.error = code
    return code < 0


@inline
def _await_edge(context: Record) -> int:
    """Returns the number of edges that went by unserved, or −1."""
    status, was_late = view(context.status, 1, np.int32), False
    # After a late tick, wait once more, so that the next one starts at an edge.
    for _ in range(2):
        status[0] = 0
        code = call_int32(context.wait, (context.ai, context.timeout_s, context.status))
        if _failed(context, code):
            return -1
        if code == 0 and status[0] == 0:
            break
        was_late = True
    now, missed = call(context.now, ()), 0
    if was_late and context.earlier_ns:
        # The driver does not say how late. The tick before last is the latest known to be on time.
        missed = max(int((now - context.earlier_ns) / context.tick_ns + 0.5) - 2, 1)
    steady = context.last_ns and not was_late
    context.earlier_ns = context.last_ns if steady else now - int(context.tick_ns)
    context.last_ns = now
    return missed


@c_function
def read(address: int, skipped: int, volts: int) -> int:
    context = view(address, 1, CONTEXT)[0]
    missed = _await_edge(context) if context.wait else 0
    if missed < 0:
        return -1
    one, layout, size = (
        numba.int32(1),
        numba.int32(_GROUP_BY_SCAN),
        numba.int32(context.input_count),
    )
    arguments = (context.ai, one, context.timeout_s, layout, volts, size, context.status, 0)
    return -1 if _failed(context, call_int32(context.read, arguments)) else missed


@c_function
def write(address: int, volts: int) -> int:
    context = view(address, 1, CONTEXT)[0]
    if context.watchdog:
        now = call(context.now, ())
        silence = now - context.fed_ns if context.fed_ns else 0
        if silence > context.watchdog_ns:
            context.watchdog, context.error = 0, WATCHDOG_EXPIRED
            return -1
        if silence == 0 or silence > context.watchdog_ns / 8:
            context.fed_ns = now
            if _failed(
                context, call_int32(context.feed, (context.watchdog, numba.int32(_RESET_TIMER)))
            ):
                context.watchdog = 0
                return -1
    if not context.ao:
        return 0
    wanted = view(volts, context.input_count, np.float64)
    for n in range(context.output_count):
        source = view(context.sources, context.output_count, np.int64)[n]
        view(context.buffer, context.output_count, np.float64)[n] = wanted[source]
    one, no, layout = numba.int32(1), numba.int32(0), numba.int32(_GROUP_BY_SCAN)
    arguments = (context.ao, one, no, context.timeout_s, layout, context.buffer, context.status, 0)
    return -1 if _failed(context, call_int32(context.write, arguments)) else 0
