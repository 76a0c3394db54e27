"""The whole inspection, and its verdict."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from udfc_rt.files import PathLike
from udfc_rt.progress import Progress, silent
from udfc_rt.readers.reading import Signals, read_signals
from udfc_rt.readers.table import Overrides
from udfc_rt.rhythm.jitter import jitter_text
from udfc_rt.rhythm.measuring import Rhythm
from udfc_rt.suitability.channel import REGULAR, ChannelReport, beside, examine
from udfc_rt.suitability.pairs import PairReport, compare
from udfc_rt.suitability.verdict import judge
from udfc_rt.text import table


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
    _rhythms: list[Rhythm | None] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        plain = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return plain | {
            name: [asdict(each) for each in plain[name]] for name in ("channels", "pairs")
        }

    def __str__(self) -> str:
        length = f"{_rounded(self.rate_hz):,.12g} Hz for {self.duration_s:.4g} s."
        findings = [*self._remarks(), *self._locks(), self.verdict]
        return "\n".join([*self.how_read, length, "", self._table(), "", *findings])

    def _table(self) -> str:
        rows = [
            ["", "period (s)", "cycles", "jitter", "drift/cycle", "amplitude", "noise", "clipped"]
        ]
        for c in self.channels:
            measured = ((c.period_s, ".5g"), (c.cycles, ".1f"), (c.period_drift, ".1e"))
            *timing, drift = [
                "-" if value is None else format(value, form) for value, form in measured
            ]
            sizes = [f"{value:.3g} {c.unit}".strip() for value in (c.amplitude, c.noise)]
            jitter = "-" if c.jitter is None else jitter_text(c.jitter, c.jitter_at_most)
            rows.append([c.name, *timing, jitter, drift, *sizes, f"{c.clipped:.0%}"])
        return table(rows)

    def _remarks(self) -> list[str]:
        remarks: dict[str, list[str]] = {}
        for c in self.channels:
            # The figures are in the table, or in the verdict.
            for text in [c.remark.split(" (")[0]] * (c.remark != REGULAR) + c.notes:
                remarks.setdefault(text, []).append(c.name)
        return [f"{', '.join(names)}: {text}." for text, names in remarks.items()]

    def _locks(self) -> list[str]:
        shown = [pair for pair in self.pairs if pair.locked or len(self.pairs) < 4]
        lines = [_describe(pair) for pair in shown]
        for state, words in ((False, "are not locked"), (None, "may or may not be locked")):
            if count := sum(pair.locked is state and pair not in shown for pair in self.pairs):
                lines.append(f"Of the {len(self.pairs)} pairs compared, {count} {words}.")
        return lines


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _describe(pair: PairReport) -> str:
    if pair.lead_rad is None:
        return (
            f"{pair.first} and {pair.second} do not oscillate together for long enough to compare."
        )
    if pair.locked is False:
        return f"{pair.first} and {pair.second} are not locked."
    degrees = round(math.degrees(pair.lead_rad))
    lead = f"{pair.second} {'lags' if degrees < 0 else 'leads'} {pair.first} by {abs(degrees)}°"
    if pair.locked:
        return f"{lead}, locked."
    return f"{lead}. Cannot tell whether they are locked: record more cycles."


def inspect(
    path: PathLike,
    *,
    rate_hz: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    table: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    progress: Progress = silent,
) -> Inspection:
    """Measure the oscillations in a data file, or between two of its times.

    The other options override what is guessed of its form.
    """
    column = None if time_column is None else str(time_column)
    progress("Reading", None)
    given = Overrides(
        rate_hz, column, time_unit, table, delimiter, decimal, encoding, start_s, end_s
    )
    signals, channels, rhythms = read_signals(Path(path), given), [], []
    for done, each in enumerate(signals.columns):
        progress("Measuring", done / len(signals.columns))
        report, rhythm = examine(signals.t, each)
        channels.append(report)
        rhythms.append(rhythm)
    named = [(report.name, each) for report, each in zip(channels, rhythms, strict=True) if each]
    periods = [each.period for _, each in named]
    channels = [
        beside(c, signals.t, x, periods) for c, x in zip(channels, signals.columns, strict=True)
    ]
    suitable, verdict, loop_rate_hz = judge(channels, float(signals.t[-1]))
    if signals.tables > 1 and not suitable:
        verdict += " That is for this table alone; --table chooses another."
    if signals.may_be_ms:
        verdict += " The file gives its time no unit. If it is not in seconds, give --time-unit."
    return Inspection(
        signals.rate_hz,
        float(np.ptp(signals.t)),
        signals.account,
        channels,
        compare(named),
        suitable,
        verdict,
        loop_rate_hz,
        signals,
        rhythms,
    )
