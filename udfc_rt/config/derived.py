"""What follows from a config for its delays, its outputs' ranges, its latency and its stalls."""

import math

from udfc_rt.config.schema import Config

_SIMULATED_LIMITS_V = (-10.0, 10.0)
_STALL_CYCLES, _STALL_S = 200.0, 4.0
_SHORTEST_PERIOD_TICKS = 12


def delay_source(config: Config, index: int) -> int:
    """The index of the channel that owns this channel's τ."""
    control = config.channel[index].control
    return config.names.index(control.tau_from) if control and control.tau_from else index


def delay_range(config: Config, index: int) -> tuple[float, float, float]:
    """The lowest, the first and the highest τ of a channel, in seconds; zeros if only watched."""
    owner = config.channel[delay_source(config, index)].control
    if owner is None or owner.tau is None:
        return 0.0, 0.0, 0.0
    low, high = owner.tau_bounds(owner.tau)
    return low, owner.tau, high


def delay_line_rows(config: Config, rate_hz: float) -> int:
    """A power of two that holds the longest delay, with room for τ to be measured or nudged."""
    longest = max((delay_range(config, index)[2] for index in config.controls), default=0.0)
    return 1 << math.ceil(math.log2(min(1.1 * longest * rate_hz + 16, 1e30)))


def output_limits(config: Config, index: int) -> tuple[float, float]:
    """A channel's limits in volts. Hardware without stated limits stays at its safe value."""
    channel = config.channel[index]
    if channel.output_limits_v:
        return channel.output_limits_v[0], channel.output_limits_v[1]
    low, high = _SIMULATED_LIMITS_V if config.device.timekeeping.simulated else (0.0, 0.0)
    return channel.safe_output_v + low, channel.safe_output_v + high


def output_reach(config: Config, index: int) -> tuple[float, float]:
    """The range of r that a test signal may use: none without an output and stated limits."""
    channel = config.channel[index]
    if not (channel.output_limits_v and config.device.drives(index)):
        return 0.0, 0.0
    low, high = channel.output_limits_v
    return low - channel.safe_output_v, high - channel.safe_output_v


def output_room(config: Config, index: int) -> float:
    """How far r may go to either side."""
    low, high = output_reach(config, index)
    return min(-low, high)


def latency_keys(config: Config, samples: int) -> dict[str, int | None]:
    """The keys that tell the law of this latency, and leave the device's own as it is."""
    loop = config.loop
    if samples == loop.total_latency_samples:
        return {}
    if config.device.sets_latency():
        return {"loop.extra_latency_samples": samples - loop.latency_samples or None}
    return {"loop.latency_samples": samples, "loop.extra_latency_samples": None}


def longest_tau(config: Config) -> float:
    """The longest τ that a channel starts with, in seconds; zero if none is controlled."""
    return max((delay_range(config, index)[1] for index in config.controls), default=0.0)


def stall_budget(config: Config, period: float | None = None) -> dict[str, float]:
    """The key that lets a run ride out stalls, unless the config has its own.

    Without a period it takes the longest τ, or else the shortest that the rate allows.
    """
    if "stall_budget_cycles" in config.guard.model_fields_set:
        return {}
    period = period or longest_tau(config) or _SHORTEST_PERIOD_TICKS / config.loop.rate_hz
    speed = config.device.timekeeping.speed or 0.0
    return {"guard.stall_budget_cycles": rounded_up(max(_STALL_CYCLES, _STALL_S * speed / period))}


def rounded_up(value: float) -> float:
    """`value` rounded up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")
