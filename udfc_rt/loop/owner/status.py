"""A running loop at one moment."""

from dataclasses import dataclass

from udfc_rt.loop.owner.history import Percentiles


@dataclass(frozen=True)
class Status:
    """What `Experiment.status` and `Experiment.wait` return."""

    state: str
    """One of watching, arming (for history or a round trip), engaged, tripped and stopped."""
    t: float
    fault: str | None
    rate_hz: float
    missed_ticks: int
    lost_samples: int
    lateness_s: Percentiles
    realtime: list[str]
    notes: list[str]
    pid: int | None
    """The loop's process, if it has one of its own."""
    stalls: int = 0
    """Gaps too long to bridge, which the law rode out."""
    late_outputs: int = 0
    """Outputs that reached a serial board too late to be applied."""
