"""The loop, for every device: wait, read, process, write, publish."""

from udfc_rt.arrays import Record
from udfc_rt.kernels.commands import obey
from udfc_rt.kernels.jit import inline, kernel
from udfc_rt.kernels.pointers import address_of, call, fence
from udfc_rt.kernels.records import Exit, Guard, Law, Mode, Port, Shared
from udfc_rt.kernels.tick import process

# A slow loop still wakes this often, to notice a stop and to show that it is alive.
_LONGEST_SLEEP_NS = 20_000_000


@inline
def _must_stop(shared: Shared) -> bool:
    return shared.orders[0].stop != 0 or shared.header[0].halt != 0


@inline
def _deadline(header: Record, tick: int) -> int:
    return header.origin_ns + int(tick * header.tick_ns)


@inline
def _wait(shared: Shared, port: Port, deadline: int) -> int:
    header = shared.header[0]
    now = call(port.now, ())
    while now < deadline and not _must_stop(shared):
        if now < deadline - header.spin_ns:
            call(port.sleep_until, (min(deadline - header.spin_ns, now + _LONGEST_SLEEP_NS),))
            header.beat += 1
        now = call(port.now, ())
    return now


@inline
def _keep_time(shared: Shared, port: Port) -> tuple[int, int, int]:
    """Wait for this tick. Returns the time, the lateness and the number of ticks to leave out."""
    header = shared.header[0]
    if header.tick == 0:
        header.origin_ns = call(port.now, ())
    deadline = _deadline(header, header.tick)
    now = _wait(shared, port, deadline)
    lateness = now - deadline
    # A tick whose whole interval has passed is left out, so the loop never has to catch up.
    skipped = max(int(lateness / header.tick_ns), 0)
    if header.device_waits:
        header.origin_ns += int(skipped * header.tick_ns)
        skipped = 0
    return now, lateness, skipped


@inline
def _publish(shared: Shared, law: Law, guard: Guard, port: Port, lateness: int, busy: int) -> None:
    header = shared.header[0]
    slot = header.written & (len(shared.ticks) - 1)
    stamp = shared.ticks[slot]
    stamp.tick, stamp.lateness, stamp.busy = header.tick, lateness * 1e-9, busy * 1e-9
    for channel in range(len(port.inputs)):
        sample, state = shared.samples[slot, channel], law.states[channel]
        sample.s = port.inputs[channel]
        sample.r = guard.states[channel].output - guard.settings[channel].safe
        sample.w = state.w
        sample.tau = state.tau * header.dt
    fence()
    header.written += 1


@kernel
def run_ticks(shared: Shared, law: Law, guard: Guard, port: Port, until: int) -> Exit:
    """Run until the end, a stop, a device fault, or tick `until`."""
    header, orders = shared.header[0], shared.orders[0]
    while True:
        header.beat += 1
        if orders.requested != header.acknowledged:
            obey(shared, law, guard)
        if _must_stop(shared) or header.tick >= header.end_tick:
            return Exit.FINISHED
        if orders.stop_on_trip and header.mode == Mode.TRIPPED:
            return Exit.FINISHED
        if header.tick >= until:
            return Exit.PAUSED

        start = lateness = skipped = 0
        paced = header.spin_ns > 0
        if paced:
            start, lateness, skipped = _keep_time(shared, port)
            if _must_stop(shared) or header.tick + skipped >= header.end_tick:
                return Exit.FINISHED
        lost = call(port.read, (port.context, skipped, address_of(port.inputs)))
        if lost < 0:
            return Exit.DEVICE_FAULT
        missed = skipped + lost
        if header.timed and not paced:
            start = call(port.now, ())
            if header.tick > 0:
                lateness = max(start - header.last_read_ns - int(header.tick_ns), 0)
            header.last_read_ns = start

        header.tick += missed
        header.missed += missed
        process(shared, law, guard, port.inputs, missed)
        for channel in range(len(port.outputs)):
            port.outputs[channel] = guard.states[channel].output
        failed = call(port.write, (port.context, address_of(port.outputs))) < 0
        busy = call(port.now, ()) - start if header.timed else 0
        _publish(shared, law, guard, port, lateness, busy)
        header.tick += 1
        if failed:
            return Exit.DEVICE_FAULT
