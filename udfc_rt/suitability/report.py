"""The whole inspection, and its verdict."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from udfc_rt.files import PathLike
from udfc_rt.measure.lock import judge_lock
from udfc_rt.measure.phase import phase_at, track_phase
from udfc_rt.progress import Progress, silent
from udfc_rt.readers.reading import Overrides, Signals, read_signals
from udfc_rt.suitability.channel import REGULAR, ChannelReport, examine
from udfc_rt.suitability.verdict import judge
from udfc_rt.text import table

_MOST_PAIRS = 28


@dataclass(frozen=True)
class PairReport:
    first: str
    second: str
    lead_rad: float | None
    """Of the second over the first."""
    locked: bool | None


@dataclass(frozen=True)
class Inspection:
    """`str()` gives it in words."""

    rate_hz: float
    duration_s: float
    how_read: list[str]
    channels: list[ChannelReport]
    pairs: list[PairReport]
    suitable: bool | None
    """None if there is too little to judge by."""
    verdict: str
    suggested_rate_hz: float | None
    _signals: Signals = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        plain = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return plain | {
            name: [asdict(each) for each in plain[name]] for name in ("channels", "pairs")
        }

    def __str__(self) -> str:
        rows = [
            ["", "period (s)", "cycles", "jitter", "drift/cycle", "amplitude", "noise", "clipped"]
        ]
        for c in self.channels:
            measured = (
                (c.period_s, ".5g"),
                (c.cycles, ".1f"),
                (c.jitter, ".2%"),
                (c.period_drift, ".1e"),
            )
            cells = ["-" if value is None else format(value, form) for value, form in measured]
            sizes = [f"{value:.3g} {c.unit}".strip() for value in (c.amplitude, c.noise)]
            rows.append([c.name, *cells, *sizes, f"{c.clipped:.0%}"])
        lines = [
            *self.how_read,
            f"{self.rate_hz:.6g} Hz for {self.duration_s:.4g} s.",
            "",
            table(rows),
            "",
        ]
        remarks: dict[str, list[str]] = {}
        for c in self.channels:
            remarks.setdefault(c.remark, []).append(c.name)
        for text, names in remarks.items():
            lines += [f"{', '.join(names)}: {text}."] * (text != REGULAR)
        shown = [p for p in self.pairs if p.locked or (p.locked is None and len(self.pairs) < 4)]
        for pair in shown:
            state = "locked" if pair.locked else "too few cycles to judge the lock"
            lead = "?" if pair.lead_rad is None else f"{math.degrees(pair.lead_rad):.0f}"
            lines.append(f"{pair.second} leads {pair.first} by {lead}°, {state}.")
        if rest := len(self.pairs) - len(shown):
            lines.append(f"No lock seen in {rest} of the {len(self.pairs)} pairs compared.")
        return "\n".join([*lines, self.verdict])


def inspect(
    path: PathLike,
    *,
    rate_hz: float | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    table: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress = silent,
) -> Inspection:
    """Measure the oscillations in a data file. The options override what is guessed of its form."""
    column = None if time_column is None else str(time_column)
    progress("Reading", None)
    signals = read_signals(
        Path(path), Overrides(rate_hz, column, time_unit, table, delimiter, decimal, encoding)
    )
    channels = []
    for done, each in enumerate(signals.columns):
        progress("Measuring", done / len(signals.columns))
        channels.append(examine(signals.t, each))
    duration = float(np.ptp(signals.t))
    pairs = _compare(signals, channels)
    return Inspection(
        signals.rate_hz,
        duration,
        signals.account,
        channels,
        pairs,
        *judge(channels, signals.rate_hz),
        signals,
    )


def _compare(signals: Signals, channels: list[ChannelReport]) -> list[PairReport]:
    phases = [
        (report.name, track_phase(signals.t, column.values, report.period_s))
        for report, column in zip(channels, signals.columns, strict=True)
        if report.period_s
    ]
    # Among many channels, each is compared with the first alone.
    firsts = len(phases) if len(phases) * (len(phases) - 1) / 2 <= _MOST_PAIRS else 1
    pairs = []
    for index, (first, reference) in enumerate(phases[:firsts]):
        for second, phase in phases[index + 1 :]:
            lead = phase_at(phase, reference.t) - reference.rad
            lead = lead[np.isfinite(lead)]
            settled = lead[len(lead) // 4 :]
            mean = float(np.angle(np.exp(1j * settled).mean())) if len(lead) else None
            pairs.append(PairReport(first, second, mean, judge_lock(settled).locked))
    return pairs
