"""An analysis as a table and as a figure."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from udfc_rt.figures.palette import MOST_COLOURS, colour
from udfc_rt.figures.style import saved_figure
from udfc_rt.files import PathLike
from udfc_rt.text import table
from udfc_rt.theory.floquet import Floquet
from udfc_sim.theory.network import PhaseModel

if TYPE_CHECKING:
    from udfc_sim.analysis import Analysis, Prediction

_ROWS = {
    "growth_rate": "Λ (1/s)",
    "multiplier": "exp(Λ·T)",
    "c11": "C11",
    "c21": "C21",
    "i1": "I1",
    "i2": "I2",
    "kappa_star": "κ*",
    "kappa_star_asymptotic": "κ*, asymptotic",
    "window": "stable κ",
    "sampled_window": "stable κ, as sampled",
    "kappa": "κ",
    "alpha": "α",
    "effective_period_s": "effective period (s)",
}


def analysis_text(analysis: "Analysis") -> str:
    shown = sorted(analysis.channels, key=lambda each: not each.control)[:MOST_COLOURS]
    rows = [["", *(c.name for c in shown)], ["period (s)", *(f"{c.period_s:.8g}" for c in shown)]]
    if analysis.config.driven:
        cells = [[label, *(_cell(c.control, name) for c in shown)] for name, label in _ROWS.items()]
        rows += [row for row in cells if set(row[1:]) != {"-"}]
    lines = [table(rows), "", f"Free: {_prediction_text(analysis.free)}"]
    if analysis.controlled:
        lines.append(f"Controlled: {_prediction_text(analysis.controlled)}")
    if not analysis.config.driven:
        lines.append("No channel is controlled. To design gains, add --out DESIGNED.toml.")
    return "\n".join(lines + [f"Warning: {text}" for text in analysis.warnings])


def _cell(control: object, name: str) -> str:
    value = getattr(control, name) if control else "-"
    if isinstance(value, float) and np.isnan(value):  # of the other form of the law
        return "-"
    if isinstance(value, tuple):
        return f"{value[0]:.3g} to {value[1]:.3g}"
    return f"{value:.6g}" if isinstance(value, float) else value or "none"


def _prediction_text(prediction: "Prediction") -> str:
    if prediction.fixed_points:
        return "; ".join(
            f"{'stable' if point.stable else 'unstable'} at a lead of {point.lead_rad:.3f} rad "
            f"(period {point.period_s:.7g} s)"
            for point in sorted(prediction.fixed_points, key=lambda point: not point.stable)
        )
    if prediction.lead_rad is None:
        return "no lock"
    return "leads of " + ", ".join(f"{lead:.3f}" for lead in prediction.lead_rad[:12]) + " rad"


def plot_analysis(analysis: "Analysis", out: PathLike, *, overwrite: bool = False) -> Path:
    """Waveforms, phase responses, multipliers against κ, and the drift of a pair's lead."""
    model, controls = analysis._model, analysis.config.driven
    with saved_figure(out, (10, 7), overwrite) as figure:
        (waves, prcs), (gains, drifts) = figure.subplots(2, 2)
        for oscillator in model.oscillators[:MOST_COLOURS]:
            _, s, prc = oscillator.response
            waves.plot(np.arange(len(s)) / len(s), s)
            prcs.plot(np.arange(len(s)) / len(s), prc)
        waves.set(title="Waveform", xlabel="phase (cycles)", ylabel="s (V)")
        prcs.set(title="Phase response", xlabel="phase (cycles)", ylabel="P (1/V)")
        for index in list(controls)[:MOST_COLOURS]:
            if (found := analysis.channels[index].control) and np.isfinite(found.kappa_star):
                top = min((found.window or (0, np.inf))[1], 8 * abs(found.kappa_star))
                floquet = Floquet(model.oscillators[index], controls[index])
                draw_multipliers(gains, floquet, 1.2 * max(top, found.kappa), colour(index))
                gains.axvline(found.kappa, color=colour(index), linestyle="--", linewidth=1)
        gains.set_title("Floquet multipliers, with the config's κ dashed")
        if len(model.periods) == 2:
            draw_drift(drifts, model, analysis.controlled is not None)
        gains.set_visible(bool(controls))
        drifts.set_visible(len(model.periods) == 2)
        lines = waves.get_lines()
        figure.legend(
            lines, analysis.config.names[: len(lines)], loc="outside upper right", ncols=7
        )
    return Path(out)


def draw_multipliers(axes: Any, floquet: Floquet, top: float, shade: str) -> None:
    """Dots are real multipliers, and crosses complex pairs."""
    points = [(k, mu) for k in np.linspace(0, top, 80) for mu in floquet.multipliers(k, 0.35)]
    for real, marker in ((True, "."), (False, "x")):
        chosen = np.array([(k, abs(mu)) for k, mu in points if (abs(mu.imag) < 1e-9) == real])
        axes.plot(*chosen.reshape(-1, 2).T, marker, color=shade, markersize=4)
    axes.axhline(1, color="0.6", linewidth=0.8)
    axes.set(xlabel="κ", ylabel="|μ|  (• real, × complex)", ylim=(0.3, min(axes.get_ylim()[1], 3)))
    axes.locator_params(axis="x", nbins=5)


def draw_drift(axes: Any, model: PhaseModel, with_control: bool) -> None:
    leads = np.linspace(-np.pi, np.pi, 361)
    for controlled in (False, True)[: 1 + with_control]:
        shade, label = ("#D55E00", "controlled") if controlled else ("0.3", "free")
        axes.plot(leads, model.drift(leads, controlled), color=shade, label=label)
        for point in model.fixed_points(controlled):
            axes.plot(point.lead_rad, 0, "o", color=shade, mfc=shade if point.stable else "none")
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.set(title="Drift of the lead (filled: stable)", xlabel="lead (rad)", ylabel="rad/s")
    axes.legend()
