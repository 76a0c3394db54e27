"""What each of the two designs hands to the trials."""

from collections.abc import Callable
from typing import NamedTuple

from udfc_rt.config.tables import Control

# The relative mismatch of τ that weak coupling brings about while a pair flips.
USUAL_MISMATCH = 0.002


class Candidate(NamedTuple):
    control: Control
    kappa_star: float
    cost: float
    rms_v: float
    """The output that the rig's noise will cause."""
    peak_v: float
    """The peak output for each unit of relative change of the period."""
    kappa_star_error: float
    """Relative, from the uncertainty of P."""
    radius: Callable[[float], float]
    """The largest multiplier of the fitted oscillator under this law, at any κ."""
    window: Callable[[], tuple[float, float] | None]
    """Finds the stable range of κ."""
