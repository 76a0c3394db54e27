"""A tick of a streaming device as C functions. Python is called only between blocks."""

import numpy as np

from udfc_rt.kernels.jit import c_function
from udfc_rt.kernels.pointers import call, view
from udfc_rt.kernels.records import record

# `inputs` and `outputs` are the addresses of a block each, as ticks × channels.
CONTEXT = record(integers="receive send inputs outputs channels block row")


@c_function
def read(address: int, skipped: int, volts: int) -> int:
    context = view(address, 1, CONTEXT)[0]
    lost = call(context.receive, ()) if context.row == 0 else 0
    block = view(context.inputs, context.block * context.channels, np.float64)
    for n in range(context.channels):
        view(volts, context.channels, np.float64)[n] = block[context.row * context.channels + n]
    return lost


@c_function
def write(address: int, volts: int) -> int:
    context = view(address, 1, CONTEXT)[0]
    block = view(context.outputs, context.block * context.channels, np.float64)
    for n in range(context.channels):
        block[context.row * context.channels + n] = view(volts, context.channels, np.float64)[n]
    context.row += 1
    if context.row < context.block:
        return 0
    context.row = 0
    return call(context.send, ())
