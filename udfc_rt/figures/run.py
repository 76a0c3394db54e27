"""The figure of a recording: the waveforms before and after, and the way between."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from udfc_rt.arrays import LARGEST_SAMPLE
from udfc_rt.figures.palette import EVENT_COLOURS, MOST_COLOURS, colour
from udfc_rt.figures.style import log_scale, saved_figure
from udfc_rt.files import PathLike
from udfc_rt.measure.display import for_display, lead_axis
from udfc_rt.progress import Progress, silent
from udfc_rt.recording.overview import Overview, survey
from udfc_rt.recording.reader import RecordingFile, open_recording


def plot(
    recording: PathLike,
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Path:
    """Draw a recording, by default as a PNG beside it. The first seven channels are shown."""
    with open_recording(recording) as source:
        path = Path(out or source.path.with_suffix(".png"))
        with saved_figure(path, (9, 7.5), overwrite, source.path) as figure:
            overview = survey(source, progress)
            axes = figure.subplot_mosaic("AB;LL;PP;RR", height_ratios=[1, 1.4, 1, 1])
            _waveforms(axes["A"], axes["B"], source, overview.period)
            draw_leads(axes["L"], overview, source.names)
            draw_periods(axes["P"], overview)
            draw_power(axes["R"], overview)
            for name in "LPR":
                _mark_events(axes[name], source, labelled=name == "L")
            axes["R"].set_xlabel("time (s)")
            lines = axes["B"].get_lines()
            figure.legend(lines, source.names[: len(lines)], loc="outside upper right", ncols=7)
    return path


def _waveforms(before: Any, after: Any, source: RecordingFile, period: float) -> None:
    engaged = next((event.t for event in source.events if event.kind == "engage"), None)
    end = source.read(slice(-1, None)).t.max(initial=0.0)
    span = 3.0 * period if np.isfinite(period) else end / 2
    first = ("Before control", engaged) if engaged else ("At the start", span)
    for axes, (title, until) in ((before, first), (after, ("At the end", end))):
        start, stop = source.row_at(until - span), source.row_at(until) + 1
        part = source.read(slice(start, stop, max((stop - start) // 20_000, 1)))
        axes.plot(part.t, np.where(abs(part.s) < LARGEST_SAMPLE, part.s, np.nan)[:, :MOST_COLOURS])
        axes.set(title=title, xlabel="time (s)")
        axes.locator_params(axis="x", nbins=4)
    before.set_ylabel("s (V)")
    after.sharey(before)


def draw_leads(axes: Any, overview: Overview, names: list[str]) -> None:
    cycles = overview.cycles
    leads = [for_display(lead) for lead in cycles.lead.T[1:MOST_COLOURS]]
    low, high = lead_axis(np.array(leads))
    for level in range(180 * math.ceil(low / 180), int(high), 180):
        axes.axhline(level, color="0.8", linewidth=0.8)
        label = " anti-phase" if level % 360 else " in phase"
        axes.text(0, level, label, transform=axes.get_yaxis_transform(), color="0.4", va="bottom")
    for channel, lead in enumerate(leads, 1):
        axes.plot(cycles.t, lead, color=colour(channel), linewidth=2.2)
    places = range(-720, 721, 90)
    axes.set_yticks(places, [str(180 - (180 - place) % 360) for place in places])
    axes.set_ylabel("phase lead (°)")
    axes.set(ylim=(low, high), title=f"Phase lead over {names[0]}")


def draw_periods(axes: Any, overview: Overview) -> None:
    cycles = overview.cycles
    axes.plot(cycles.t, cycles.period[:, :MOST_COLOURS])
    for channel, tau in enumerate(overview.tau.T[:MOST_COLOURS]):
        if tau.any():
            axes.plot(cycles.t, np.where(tau > 0, tau, np.nan), "--", color=colour(channel), lw=1)
    # The first cycles are the start-up transient, and would squash the rest.
    shown = np.append(cycles.period[len(cycles.t) // 50 + 3 :], overview.tau[overview.tau > 0])
    shown = shown[np.isfinite(shown)]
    if len(shown) and np.ptp(shown) > 1e-9 * shown.max():
        axes.set_ylim(shown.min() - 0.1 * np.ptp(shown), shown.max() + 0.1 * np.ptp(shown))
    axes.set(ylabel="period (s)", title="Local periods, with τ dashed")


def draw_power(axes: Any, overview: Overview) -> None:
    power = overview.cycles.power.sum(axis=1)
    if (power > 0).any():
        axes.plot(overview.cycles.t, np.where(power > 0, power, np.nan), color="0.2")
        log_scale(axes)
    axes.set(ylabel="Σ r² (V²)", title="Control power")


def _mark_events(axes: Any, source: RecordingFile, labelled: bool) -> None:
    axes.set_xlim(0, source.read(slice(-1, None)).t.max(initial=0.0) or 1.0)
    for event in [event for event in source.events if event.kind in EVENT_COLOURS][:40]:
        shade = EVENT_COLOURS[event.kind]
        axes.axvline(event.t, color=shade, linewidth=0.8, linestyle=":")
        if labelled:
            axes.text(
                event.t, 0.9, f" {event.kind}", transform=axes.get_xaxis_transform(), color=shade
            )
