"""A whole config, and the checks that span its tables."""

import math
from pathlib import Path
from typing import Any, Self

import tomlkit
from pydantic import PrivateAttr, SerializeAsAny, model_validator

from udfc_rt.config.device import DeviceSettings
from udfc_rt.config.tables import Channel, Control, Guard, Loop, Recording, Table, key

MIN_SAMPLES_PER_DELAY = 10
MIN_SAMPLES_PER_SHAPE = 6
MAX_DELAY_LINE_BYTES = 1 << 30
_DELAY_ROW_BYTES = 56
_SIMULATED_LIMITS_V = (-10.0, 10.0)


class Config(Table):
    """A checked config. Get one from `load_config`."""

    loop: Loop = key("Rate and timing.")
    device: SerializeAsAny[DeviceSettings] = key("What the loop reads and drives.")
    channel: list[Channel] = key("One for each oscillator.", min_length=1, max_length=10_000)
    guard: Guard = key("When to trip.", Guard())
    recording: Recording = key("What to keep.", Recording())

    _folder: Path = PrivateAttr(default_factory=Path.cwd)
    _label: str = PrivateAttr("config")
    _text: str = PrivateAttr("")

    @property
    def folder(self) -> Path:
        """The folder that paths in the config are relative to."""
        return self._folder

    @property
    def names(self) -> list[str]:
        return [channel.name or f"ch{n}" for n, channel in enumerate(self.channel, 1)]

    @property
    def controls(self) -> dict[int, Control]:
        """The control tables, by the index of their channel."""
        return {n: each.control for n, each in enumerate(self.channel) if each.control}

    @property
    def driven(self) -> dict[int, Control]:
        """Those control tables that drive an output."""
        return {n: control for n, control in self.controls.items() if control.drives}

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as `load_config` takes them."""
        return self.model_dump(exclude_unset=True, exclude_none=True)

    def to_toml(self) -> str:
        return tomlkit.dumps(self.to_dict())

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = self.names
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"channel.name: {twice!r} is used twice. Give each its own name")
        for index, control in self.controls.items():
            _check_control(self, index, control)
        size = delay_line_rows(self) * len(names) * _DELAY_ROW_BYTES
        if size > MAX_DELAY_LINE_BYTES:
            raise ValueError(
                f"control.tau: at loop.rate_hz = {self.loop.rate_hz:g} the delay lines need "
                f"{size / 2**30:.3g} GiB of memory, and the limit is 1 GiB. Lower the rate (200 "
                "samples a period is plenty), and check that tau is in seconds"
            )
        for name in ("duration_s", "engage_at_s"):
            if (getattr(self.loop, name) or 0) * self.loop.rate_hz > 2**53:
                raise ValueError(f"loop.{name}: too many ticks to count. Shorten it")
        return self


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


def delay_line_rows(config: Config) -> int:
    """A power of two that holds the longest delay, with room for τ to be measured or nudged."""
    longest = max((delay_range(config, index)[2] for index in config.controls), default=0.0)
    return 1 << math.ceil(math.log2(min(1.1 * longest * config.loop.rate_hz + 16, 1e30)))


def output_limits(config: Config, index: int) -> tuple[float, float]:
    """A channel's limits in volts. Hardware without stated limits stays at its safe value."""
    channel = config.channel[index]
    if channel.output_limits_v:
        return channel.output_limits_v[0], channel.output_limits_v[1]
    low, high = _SIMULATED_LIMITS_V if config.device.simulated else (0.0, 0.0)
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


def _check_control(config: Config, index: int, control: Control) -> None:
    place, rate = f"channel[{index + 1}]", config.loop.rate_hz
    if control.drives and not config.channel[index].output_limits_v and not config.device.simulated:
        raise ValueError(
            f"{place}.output_limits_v: missing, and this channel drives equipment. "
            "Give the range that is safe for it, such as [-1, 1]"
        )
    if control.tau_from is not None:
        owners = [config.names[n] for n, other in config.controls.items() if other.tau]
        if control.tau_from not in owners:
            raise ValueError(
                f"{place}.control.tau_from: {control.tau_from!r} is not a channel with a tau of "
                f"its own. Name one of {owners}"
            )
        return
    shortest = delay_range(config, index)[0]
    latency = config.loop.total_latency_samples
    # Only the paper's form predicts its output over the latency.
    predicts = not control.shaped or any(
        not other.shaped and delay_source(config, n) == index
        for n, other in config.controls.items()
    )
    needed = max(MIN_SAMPLES_PER_DELAY, 2 * latency + 4) if predicts else MIN_SAMPLES_PER_SHAPE
    if shortest * rate < needed:
        raise ValueError(
            f"{place}.control.tau: a delay of {shortest:g} s is only {shortest * rate:.3g} samples "
            f"at loop.rate_hz = {rate:g}. With latency_samples = {latency} the "
            f"law needs {needed}, and works best from 50. Raise the rate to "
            f"{max(needed, 50) / shortest:.3g} Hz, and check that tau is in seconds"
        )
