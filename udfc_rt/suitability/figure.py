"""The figure of an inspection."""

from pathlib import Path

import numpy as np

from udfc_rt.figures.palette import MOST_COLOURS, colour
from udfc_rt.figures.style import saved_figure
from udfc_rt.files import PathLike
from udfc_rt.measure.display import envelope
from udfc_rt.measure.phase import local_periods, track_phase
from udfc_rt.suitability.report import Inspection


def plot_inspection(inspection: Inspection, out: PathLike, *, overwrite: bool = False) -> Path:
    """For up to seven channels, oscillating ones first: the record, its last periods, its pace."""
    t, columns = inspection._signals[:2]
    pairs = zip(inspection.channels, columns, strict=True)
    shown = sorted(pairs, key=lambda pair: pair[0].period_s is None)[:MOST_COLOURS]
    with saved_figure(out, (11, 1.0 + 1.6 * len(shown)), overwrite) as figure:
        grid = figure.subplots(len(shown), 3, squeeze=False)
        for index, ((whole, last, pace), (report, column)) in enumerate(
            zip(grid, shown, strict=True)
        ):
            whole.plot(*envelope(t, column.values[:, None], 4000), color=colour(index), lw=0.7)
            whole.set(title=report.name[:40], ylabel=report.unit)
            if not report.period_s:
                last.text(0, 0.5, report.remark, transform=last.transAxes)
                last.set_axis_off()
                pace.set_visible(False)
                continue
            rows = slice(t.searchsorted(t[-1] - 4 * report.period_s), None)
            last.plot(*envelope(t[rows], column.values[rows, None], 4000), color=colour(index))
            for mark in t[-1] - report.period_s * np.arange(min(5, int(report.cycles or 0) + 1)):
                last.axvline(mark, color="0.7", linewidth=0.8)
            phase = track_phase(t, column.values, report.period_s)
            pace.plot(phase.t, local_periods(phase), ".", color=colour(index), markersize=3)
            last.set_title(f"Lines {report.period_s:.4g} s apart")
            pace.set_title("Local period (s)")
        for axes in grid.flat:
            axes.locator_params(axis="x", nbins=4)
        figure.supxlabel("time (s)", fontsize="medium")
    return Path(out)
