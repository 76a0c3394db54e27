"""What follows from a config for one channel: its delay, and its output's range."""

import math

from udfc_rt.config.schema import Config

_SIMULATED_LIMITS_V = (-10.0, 10.0)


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
