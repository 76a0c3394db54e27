"""One tick between a read and a write: inputs → law → guard → outputs."""

from udfc_rt.arrays import Floats, Record
from udfc_rt.kernels import law as control_law
from udfc_rt.kernels.commands import follow_schedule, stand_down
from udfc_rt.kernels.guard import (
    charge_stall,
    check_input,
    check_saturation,
    is_reading,
    limit_output,
    make_safe,
)
from udfc_rt.kernels.jit import inline
from udfc_rt.kernels.pointers import fence
from udfc_rt.kernels.records import Guard, Happening, Law, Mode, Shared, Trip

# Over a stall this long the pair may have gone back to its old lock, and needs a new nudge.
_FORGETFUL_CYCLES = 50.0
_STRAINED = 0.2  # of the clamp


@inline
def _log(shared: Shared, kind: Happening, trip: Trip, channel: int, value: float) -> None:
    header = shared.header[0]
    event = shared.events[header.events_written % len(shared.events)]
    event.tick, event.kind, event.trip = header.tick, kind.value, trip.value
    event.channel, event.value = channel, value
    fence()
    header.events_written += 1


@inline
def _is_driving(header: Record) -> bool:
    return header.mode == Mode.ENGAGED or header.tick < header.probe_end


@inline
def _is_measured(header: Record) -> bool:
    return not header.round_trip_varies or header.measured_after == header.missed


@inline
def _may_engage(header: Record, law: Law) -> bool:
    is_trusted = header.resuming != 0 and header.round_trip_steady != 0
    return (is_trusted or _is_measured(header)) and control_law.has_history(law)


@inline
def _doubt_round_trip(header: Record, law: Law) -> None:
    """A law that resumed on trust rests for a measurement as soon as w starts to grow."""
    for channel in range(len(law.settings)):
        settings = law.settings[channel]
        if abs(law.states[channel].w) > _STRAINED * (settings.w_high - settings.w_low) / 2.0:
            header.mode, header.resuming, header.round_trip_steady = Mode.ARMING.value, 1, 0
            control_law.forget_history(law)


@inline
def _longest_gap_exceeded(law: Law, guard: Guard, missed: int) -> bool:
    exceeded = False
    for channel in range(len(law.settings)):
        if law.settings[channel].active:
            exceeded |= missed > guard.settings[channel].max_gap_cycles * law.states[channel].tau
    return exceeded


@inline
def _ride_out(shared: Shared, law: Law, guard: Guard, missed: int) -> Trip:
    """After a gap too long to bridge, the law rests until it has new history."""
    header, cycle = shared.header[0], 1.0
    for state in law.states:
        cycle = max(cycle, state.tau)
    trip = charge_stall(guard.settings[0], guard.states[0], header.tick, missed, cycle)
    if trip != Trip.NONE:
        return trip
    header.stalls += 1
    _log(shared, Happening.STALL, Trip.NONE, 0, missed * header.dt)
    if header.mode == Mode.ENGAGED:
        header.mode, header.resuming = Mode.ARMING.value, 1
    if missed > _FORGETFUL_CYCLES * cycle:
        control_law.restart(law)
    control_law.forget_history(law)
    return Trip.NONE


@inline
def _check_inputs(
    shared: Shared, law: Law, guard: Guard, inputs: Floats, missed: int
) -> tuple[Trip, int, float]:
    header = shared.header[0]
    for channel in range(len(inputs)):
        if not is_reading(inputs[channel]):
            return Trip.NON_FINITE, channel, inputs[channel]
    # Where a gap may have changed the round trip, even a short one cannot be bridged.
    if missed > 0 and (header.round_trip_varies or _longest_gap_exceeded(law, guard, missed)):
        probing = header.tick - missed < header.probe_end
        if header.mode == Mode.ENGAGED or header.resuming or probing:
            return _ride_out(shared, law, guard, missed), 0, missed * header.dt
        control_law.restart(law)
    elif missed > 0:
        for channel in range(len(inputs)):
            engaged = header.mode == Mode.ENGAGED
            control_law.bridge_gap(law, channel, inputs[channel], missed, engaged)
    return Trip.NONE, 0, 0.0


@inline
def _control(shared: Shared, law: Law, guard: Guard, inputs: Floats) -> tuple[Trip, int, float]:
    header = shared.header[0]
    engaged, driving = header.mode == Mode.ENGAGED, _is_driving(header)
    probing = header.tick < header.probe_end
    for channel in range(len(inputs)):
        s, state = inputs[channel], law.states[channel]
        limits, watch = guard.settings[channel], guard.states[channel]
        if law.settings[channel].active:
            trip = check_input(limits, watch, s, state.tau, driving)
            if trip != Trip.NONE:
                return trip, channel, s
        r = control_law.step(law, channel, s, engaged)
        if abs(r) > law.settings[channel].trial_limit > 0.0:
            return Trip.RUNAWAY, channel, r
        if probing:
            r += shared.probe[(header.tick - header.probe_start) // header.probe_hold, channel]
        if header.tick >= header.rest_from > 0:
            r = 0.0
        # A test signal may lean on the slew limit for as long as it lasts.
        cycle, shaped = state.tau if engaged else 0.0, law.settings[channel].shaped != 0
        trip = limit_output(limits, watch, r, state.w, cycle)
        if trip == Trip.NONE:
            trip = check_saturation(limits, watch, r, cycle, shaped, state.clamped != 0)
        if trip != Trip.NONE:
            return trip, channel, s if trip in (Trip.RAILED, Trip.STUCK) else state.w
    return Trip.NONE, 0, 0.0


@inline
def process(shared: Shared, law: Law, guard: Guard, inputs: Floats, missed: int) -> None:
    """Leave each channel's volts in its guard state. `missed` ticks came before this one."""
    header = shared.header[0]
    if header.mode == Mode.TRIPPED:
        return
    trip, channel, value = _check_inputs(shared, law, guard, inputs, missed)
    follow_schedule(header, law)
    if header.unattended and (header.mode == Mode.ARMING or _is_driving(header)):
        trip = Trip.UNATTENDED
    if trip == Trip.NONE:
        if header.mode == Mode.ENGAGED and not _is_measured(header):
            _doubt_round_trip(header, law)
        if header.mode == Mode.ARMING and _may_engage(header, law):
            header.mode, header.scheduled = Mode.ENGAGED.value, 0
            if not header.resuming:
                _log(shared, Happening.ENGAGE, Trip.NONE, 0, 0.0)
            header.resuming = 0
        trip, channel, value = _control(shared, law, guard, inputs)
    if trip != Trip.NONE:
        _log(shared, Happening.TRIP, trip, channel, value)
        fence()
        stand_down(header, law, Mode.TRIPPED)
        for each in range(len(inputs)):
            make_safe(guard.settings[each], guard.states[each])
