"""The oscillation in one signal."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import detrend

from udfc_rt.arrays import Floats
from udfc_rt.measure.period import estimate_period
from udfc_rt.measure.phase import evenly_sampled, track_phase
from udfc_rt.measure.rhythm import Folded, fold, white_noise
from udfc_rt.readers.table import Column

FEWEST_CYCLES = 8
REGULAR, UNREPEATING = "oscillates", "the waveform does not repeat, so this is no limit cycle"
_MOST_CYCLES = 3000
_MOST_SAMPLES_A_CYCLE = 4000
_IRREGULAR, _EQUAL_HEIGHTS = 0.03, 0.04
# Noise that rings a resonance has an amplitude that scatters by about half its mean.
_MOST_AMPLITUDE_SCATTER = 0.4


@dataclass(frozen=True)
class ChannelReport:
    """Sizes are in `unit`. What cannot be measured is None."""

    name: str
    unit: str
    amplitude: float
    """Half of peak to peak."""
    noise: float
    clipped: float
    """The share of samples on a flat top or bottom."""
    remark: str
    period_s: float | None = None
    cycles: float | None = None
    jitter: float | None = None
    """The scatter of single periods, relative to the period."""
    period_drift: float | None = None
    """The relative change of the period in one cycle."""
    offset_drift_per_s: float | None = None


def examine(t: Floats, column: Column) -> ChannelReport:
    raw, known = column.values, np.isfinite(column.values)
    t, s = evenly_sampled(t, raw)
    if len(s) < 16 or not np.ptp(s):
        return ChannelReport(column.name, column.unit, 0.0, 0.0, 0.0, "no oscillation: constant")
    low, high = np.percentile(s, [0.1, 99.9])
    noise = white_noise(s)
    sizes = column.name, column.unit, float(high - low) / 2, noise, _clipped(raw[known])
    period = _find_period(t, s)
    if period is None or not _is_credible(t, s, period, noise):
        return ChannelReport(*sizes, "no oscillation, or under two cycles of one")
    span = np.ptp(t)
    last = slice(t.searchsorted(t[-1] - _MOST_CYCLES * period), None)
    t, s = _averaged(t[last], s[last], int(period / (t[1] - t[0]) / _MOST_SAMPLES_A_CYCLE))
    if unsustained := _why_unsustained(t, s, period):
        return ChannelReport(
            *sizes, f"no sustained oscillation: near {period:.3g} s, {unsustained}"
        )
    rhythm = fold(t, s, period)
    marks, timing_noise = _cycle_marks(t, s, period, rhythm)
    periods = np.diff(marks)
    if len(periods) >= FEWEST_CYCLES and periods.std() > _IRREGULAR * period:
        period = float(periods.mean()) if abs(periods.mean() / period - 1) < 0.4 else period
    cycles = float(span / period)
    if len(periods) < FEWEST_CYCLES - 2:
        return ChannelReport(*sizes, "too few cycles to judge", period, cycles)
    count = np.arange(len(periods))
    trend = np.polyfit(count, periods, 1)
    scatter = float(np.var(periods - np.polyval(trend, count), ddof=2)) - 2.0 * timing_noise**2
    levels = np.diff(np.interp(marks, t, np.cumsum(s - s.mean()))) * (t[1] - t[0]) / periods
    drifts = float(trend[0] / period), float(np.polyfit(marks[1:] - marks[0], levels, 1)[0])
    return ChannelReport(
        *sizes,
        REGULAR if (rhythm and rhythm.repeats()) or _equal_heights(t, s, marks) else UNREPEATING,
        period,
        cycles,
        max(scatter, 0.0) ** 0.5 / period,
        *drifts,
    )


def _equal_heights(t: Floats, s: Floats, marks: Floats) -> bool:
    """Jitter alone makes sharp spikes miss each other from cycle to cycle, but keeps their size."""
    starts = np.unique(np.minimum(t.searchsorted(marks), len(t) - 1))
    heights = (np.maximum.reduceat(s, starts) - np.minimum.reduceat(s, starts))[:-1]
    return bool(heights.std() < _EQUAL_HEIGHTS * heights.mean())


def _averaged(t: Floats, s: Floats, count: int) -> tuple[Floats, Floats]:
    if count < 2:
        return t, s
    t, s = (x[: len(x) // count * count].reshape(-1, count).mean(axis=1) for x in (t, s))
    return t, s


def _find_period(t: Floats, s: Floats) -> float | None:
    """Averaging brings a slow, noisy or very long record within reach."""
    for count in (1, 8, 64):
        times, values = _averaged(t, s, count)
        period = estimate_period(times, values) if count == 1 or len(times) >= 400 else None
        # An interleaved converter's pattern repeats too, but jumps about from sample to sample.
        if period and (
            np.diff(values).var() < 1.7 * values.var() or period > 12 * (times[1] - times[0])
        ):
            return period
    return None


def _is_credible(t: Floats, s: Floats, period: float, noise: float) -> bool:
    """Over a few cycles, wandering noise or two stray pulses can seem to repeat."""
    cycles = np.ptp(t) / period
    if cycles >= FEWEST_CYCLES:
        return True
    later = t >= t[0] + period
    change = s[later] - np.interp(t[later] - period, t, s)
    pulses = np.mean(np.abs(s - np.median(s)) > 0.2 * np.ptp(s)) < 0.02
    close = change.var() - 2.0 * noise**2 < 0.3 * detrend(s).var()
    return bool(close and cycles >= (3.0 if pulses else 1.8))


def _clipped(s: Floats) -> float:
    levels, counts = np.unique(s, return_counts=True)
    if len(levels) < 6:
        return 0.0
    ends = ((counts[0], counts[1:4].max()), (counts[-1], counts[-4:-1].max()))
    # A sampled peak repeats its value too, but not from one sample to the next.
    flat = (
        np.mean((s[2:] == level) & (s[1:-1] == level) & (s[:-2] == level))
        for level in levels[[0, -1]]
    )
    return float(
        sum(
            n / len(s)
            for (n, near), run in zip(ends, flat, strict=True)
            if n > 4 * near and run > 0.005
        )
    )


def _why_unsustained(t: Floats, s: Floats, period: float) -> str:
    width = max(round(period / (t[1] - t[0])), 2)
    swings = s[: len(s) // width * width].reshape(-1, width).std(axis=1)
    if len(swings) < 4:
        return ""
    parts = [part.mean() for part in np.array_split(swings, 4)]
    if parts[-1] < 0.4 * max(parts):
        return "it dies away"
    later = swings[len(swings) // 4 :]  # an oscillator may have been starting up
    amplitude = track_phase(t, s, period).amplitude[len(swings) // 4 :]
    rings = (
        later.std() > 0.6 * _MOST_AMPLITUDE_SCATTER * later.mean()
        and amplitude.std() > _MOST_AMPLITUDE_SCATTER * amplitude.mean()
    )
    return "it comes and goes, like a resonance that is struck or shaken" if rings else ""


def _rises(t: Floats, s: Floats, level: float, band: float) -> Floats:
    """The times at which s rises through `level`, once for each passage through the band."""
    side = np.sign(s - level) * (np.abs(s - level) > band)
    outside = np.flatnonzero(side)
    above = outside[1:][np.diff(side[outside]) > 0]
    crossings = np.flatnonzero((s[:-1] <= level) & (s[1:] > level))
    before = crossings[crossings.searchsorted(above) - 1]
    return t[before] + (level - s[before]) / (s[before + 1] - s[before]) * (t[1] - t[0])


def _cycle_marks(
    t: Floats, s: Floats, period: float, rhythm: Folded | None
) -> tuple[Floats, float]:
    """One time for each cycle, and how much the sensor's noise moves such a time."""
    width = int(period / (t[1] - t[0]) / 24) | 1
    smooth = uniform_filter1d(s, width, mode="nearest")
    if rhythm is not None and rhythm.jitter() < _IRREGULAR / 2:
        # The steepest rise of the mean waveform, which is the one edge that every cycle has.
        slope, waveform = rhythm.slope(), rhythm.waveform
        steepest = int(slope.argmax())
        corners = waveform[:: len(waveform) // len(slope)]
        level = (corners[steepest] + corners[(steepest + 1) % len(slope)]) / 2
        means = uniform_filter1d(s, round(period / (t[1] - t[0])), mode="nearest")
        trend = np.polyfit(rhythm.edges[:, 0] - t[0], np.interp(rhythm.edges[:, 0], t, means), 1)[0]
        rises = _rises(t, smooth - trend * (t - rhythm.edges.mean()), level, 0.0)
        expected = rhythm.edges[:, steepest : steepest + 2].mean(axis=1)
        if len(rises) > 1:
            marks = rises[np.rint(np.interp(expected, rises, np.arange(len(rises)))).astype(int)]
            if np.abs(marks - expected).max() < 0.15 * period:
                return marks, rhythm.noise / np.sqrt(width + 0.5) / slope.max()
    low, high = np.percentile(smooth, [2, 98])
    marks = _rises(t, smooth, (low + high) / 2, 0.1 * (high - low))
    if len(marks) > 1.5 * np.ptp(t) / period or len(marks) < 0.6 * np.ptp(t) / period - 1:
        # The middle is crossed more or less than once a cycle, so the fundamental has to serve.
        phase = track_phase(t, s, period)
        turns = np.maximum.accumulate(phase.rad / (2 * np.pi))
        marks = (
            np.interp(np.arange(np.ceil(turns[0]), turns[-1]), turns, phase.t)
            if len(turns)
            else turns
        )
    return marks, 0.0
