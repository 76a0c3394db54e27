"""What a tuned config needs besides its gains: the latency, a start and an end, and a budget."""

import math
from typing import Any

from udfc_rt.config.schema import Config

_WATCH_BEFORE_ENGAGING = (30, 100)  # cycles: the least, and what is written
_CYCLES_TO_FLIP = (1000, 3000)
_TIME_CONSTANTS = 16.0
_STALL_CYCLES, _STALL_S = 200.0, 4.0


def stall_budget(config: Config, period: float) -> dict[str, float]:
    """The key that lets a run ride out stalls, unless the config has its own."""
    if "stall_budget_cycles" in config.guard.model_fields_set:
        return {}
    speed = config.device.timekeeping.speed or 0.0
    cycles = max(_STALL_CYCLES, _STALL_S * speed / period)
    return {"guard.stall_budget_cycles": _rounded_up(cycles)}


def latency_keys(config: Config, samples: int) -> dict[str, int | None]:
    """The keys that tell the law of this latency, and leave the device's own as it is."""
    loop = config.loop
    if samples == loop.total_latency_samples:
        return {}
    if config.device.sets_latency():
        return {"loop.extra_latency_samples": samples - loop.latency_samples or None}
    return {"loop.latency_samples": samples, "loop.extra_latency_samples": None}


def schedule(
    config: Config, period: float, flip_rate: float, latency: float
) -> tuple[dict[Any, Any], list[str]]:
    """When the tuned config engages and ends. The rate is in 1/cycle and the latency in cycles."""
    loop, values, notes = config.loop, {}, []
    start = loop.engage_at_s
    if start is None or start < _WATCH_BEFORE_ENGAGING[0] * period:
        start = values["loop.engage_at_s"] = _rounded_up(_WATCH_BEFORE_ENGAGING[1] * period)
    least, most = (cycles * (1.0 + latency / 4.0) for cycles in _CYCLES_TO_FLIP)
    cycles = min(max(_TIME_CONSTANTS / max(flip_rate, 1e-9), least), most)
    enough = _rounded_up(start + cycles * period)
    endless = loop.duration_s is None and config.device.timekeeping.speed is not None
    if not endless and (loop.duration_s or 0.0) < enough:
        values["loop.duration_s"] = enough
        notes.append(
            f"The run now lasts {enough:g} s, which gives the flip and its verdict about "
            f"{_rounded_up(cycles):g} cycles."
        )
    return values, notes


def _rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")
