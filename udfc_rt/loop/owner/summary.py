"""What a run came to, in numbers and in words."""

import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from udfc_rt.config.derived import output_limits
from udfc_rt.config.schema import Config
from udfc_rt.control.saturation import saturated_shares
from udfc_rt.loop.owner.history import Percentiles
from udfc_rt.loop.owner.status import Status
from udfc_rt.loop.shared.reports import WARNING, Ending
from udfc_rt.loop.shared.ring import Samples
from udfc_rt.measure.force import mean_force
from udfc_rt.measure.measurement import Measurement, measure
from udfc_rt.measure.phase import wrap

_FLIP_RAD = 0.5
_FEWEST_CYCLES = 48
_NEGLIGIBLE = 1e-3
_LISTED_CHANNELS = 4


@dataclass(frozen=True)
class Summary:
    """What a run came to. `str()` gives it in words."""

    names: list[str]
    duration_s: float
    before: Measurement | None
    """The last cycles before the law engaged; None if it never did."""
    after: Measurement
    """The last cycles of the run."""
    tau_s: list[float]
    fault: str | None
    signal: int
    """The signal that stopped the run, or 0."""
    recording: Path | None
    compiled: bool
    """Whether the whole tick, device included, ran as compiled code."""
    realtime: list[str]
    ticks: int
    missed_ticks: int
    lost_samples: int
    lateness_s: Percentiles | None
    """None for a simulation that ran flat out."""
    force_v: list[float] = field(default_factory=list)
    """Each channel's mean control force at the end: the RMS of the part of r that repeats."""
    force_error_v: list[float] = field(default_factory=list)
    """Its standard error."""
    limit_v: list[float] = field(default_factory=list)
    """How far each output may go from its safe value, for scale."""
    stalls: int = 0
    """Gaps too long to bridge, which the law rode out."""
    safe_confirmed: bool = True
    """False if the device never took its safe outputs, so that they may still be on."""
    round_trip_samples: int | None = None
    """As a sound card's run last measured it."""
    late_outputs: int = 0
    """Outputs that reached a serial board too late to be applied."""

    @property
    def outcome(self) -> str:
        """One of tripped, watched, unlocked, unchanged and flipped."""
        if self.fault:
            return "tripped"
        if self.before is None:
            return "watched"
        if not self.after.locked or self.after.forced():
            return "unlocked"
        moves = np.abs(wrap(np.subtract(self.after.lead_rad, self.before.lead_rad)))
        errors = np.nan_to_num(np.hypot(self.after.lead_error_rad, self.before.lead_error_rad))
        return "flipped" if np.any(moves > _FLIP_RAD + 2.0 * errors) else "unchanged"

    def to_dict(self) -> dict[str, Any]:
        return {"outcome": self.outcome, **asdict(self)}

    def __str__(self) -> str:
        path = ", all compiled" if self.compiled else ""
        lines = [] if self.safe_confirmed else [WARNING]
        lines += [f"Ran for {self.duration_s:.6g} s ({self.ticks:,} ticks{path})."]
        if self.before:
            lines.append(f"Before control: {self.before.describe(self.names)}.")
        lines.append(f"At the end: {self.after.describe(self.names)}.")
        if self.before:
            rms = self.after.output_rms_v
            power = sum(value**2 for value in rms)
            lines.append(
                f"Control power at the end: {power:.2g} V² (largest RMS {max(rms):.2g} V)."
            )
            lines.append(self._force())
        lines.append(self._verdict())
        if self.round_trip_samples is not None:
            lines.append(f"The round trip last measured {self.round_trip_samples:,} samples.")
        if self.stalls:
            lines.append(
                f"The law rode out {self.stalls:,} stall(s), with the outputs safe after each."
            )
        if self.lateness_s and self.ticks:
            lines.append(
                f"Timing: {self.missed_ticks:,} ticks missed; 99 % were under "
                f"{self.lateness_s.p99 * 1e6:.3g} µs late. "
                f"The loop had {', '.join(self.realtime) or 'no real-time privileges'}."
            )
        if self.late_outputs:
            lines.append(late_outputs_advice(self.late_outputs, self.ticks))
        if self.lost_samples:
            lines.append(f"The recorder fell behind and lost {self.lost_samples:,} samples.")
        if self.recording:
            lines.append(f"Recording: {self.recording}")
        return "\n".join(filter(None, lines))

    def _force(self) -> str:
        rows = zip(self.names, self.force_v, self.force_error_v, strict=False)
        known = sorted((row for row in rows if row[2] > 0), key=lambda row: -abs(row[1]) / row[2])
        if not known:
            return ""
        shown = sorted(known[:_LISTED_CHANNELS], key=lambda row: self.names.index(row[0]))
        parts = [f"{name} {force:.2g} ± {error:.2g} V" for name, force, error in shown]
        parts += ["..."] * (len(known) > len(shown))
        zero = abs(known[0][1]) < 3.0 * known[0][2]
        reading = "consistent with zero" if zero else "more than three standard errors from zero"
        if not zero and np.all(np.abs(self.force_v) <= _NEGLIGIBLE * np.array(self.limit_v)):
            reading = f"under {_NEGLIGIBLE:.1%} of the limit"
        return f"Mean control force at the end: {', '.join(parts)}, which is {reading}."

    def _verdict(self) -> str:
        if self.outcome == "watched":
            return (
                "The law was never engaged. That needs [channel.control], and a run that lasts "
                "beyond loop.engage_at_s."
            )
        if self.before is None or len(self.names) < 2 or self.fault:
            return ""
        for index in self.after.forced():
            return (
                f"This is no flip: output {self.names[index]!r} spent "
                f"{self.after.saturated[index]:.0%} of the last cycles at its limit. "
                "Run `udfc tune` again, or weaken the coupling."
            )
        if self.after.locked is None:
            return "There were too few cycles to tell a lock from chance. Run for longer."
        if self.outcome == "unlocked":
            return "The oscillators were not locked at the end. They may need more time."
        if any(map(math.isnan, self.before.lead_rad)):
            return "There were too few cycles before control to compare with."
        return "The lock flipped." if self.outcome == "flipped" else "The lock did not flip."


def late_outputs_advice(late: int, ticks: int) -> str:
    return (
        f"{late:,} outputs ({late / max(ticks, 1):.1%}) reached the board too late, and it kept "
        "the one before. Raise loop.latency_samples, and tune again."
    )


def measure_run(config: Config, last: Samples) -> Measurement:
    found = measure(last.t, last.s, last.r, last.tau)
    span = max(found.cycles, _FEWEST_CYCLES) * last.tau[-1:].max(initial=0.0)
    late = last.part(slice(last.t.searchsorted(last.t.max(initial=0.0) - span), None))
    return replace(found, saturated=saturated_shares(config, late.r, late.w))


def summarize(
    config: Config,
    before: Samples | None,
    last: Samples,
    status: Status,
    ending: Ending,
    *,
    duration_s: float,
    ticks: int,
    recording: Path | None,
    compiled: bool,
    timed: bool,
    round_trip: int | None,
) -> Summary:
    after = measure_run(config, last)
    cycles = max(after.cycles, _FEWEST_CYCLES)
    forces = [
        mean_force(last.t, last.s[:, n], last.r[:, n], period, cycles)
        for n, period in enumerate(after.period_s)
    ]
    return Summary(
        names=config.names,
        duration_s=duration_s,
        before=measure_run(config, before) if before else None,
        after=after,
        tau_s=last.tau[-1].tolist() if len(last.t) else [],
        fault=ending.message,
        signal=ending.signal,
        recording=recording,
        compiled=compiled,
        realtime=status.realtime,
        ticks=ticks,
        missed_ticks=status.missed_ticks,
        lost_samples=status.lost_samples,
        lateness_s=status.lateness_s if timed else None,
        force_v=[force for force, _ in forces],
        force_error_v=[error for _, error in forces],
        limit_v=[
            max(abs(limit - channel.safe_output_v) for limit in output_limits(config, n))
            for n, channel in enumerate(config.channel)
        ],
        stalls=status.stalls,
        safe_confirmed=ending.safe,
        round_trip_samples=round_trip,
        late_outputs=status.late_outputs,
    )
