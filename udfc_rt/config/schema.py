"""A whole config, and the base of its `[device]` table. Each of the two refers to the other."""

import json
from collections.abc import Callable, MutableMapping
from pathlib import Path
from typing import Any, ClassVar

import tomlkit
from pydantic import PrivateAttr, SerializeAsAny

from udfc_rt.config.tables import (
    Channel,
    Control,
    GuardSettings,
    Loop,
    RecordingSettings,
    Table,
    key,
)
from udfc_rt.contract import Device, Timekeeping


class DeviceSettings(Table):
    """Subclass this and name it in the entry-point group `udfc_rt.devices` to add a kind."""

    kind: str = key("The kind of device.")

    simulated: ClassVar[bool] = False
    """No equipment is driven, so output limits are optional."""
    round_trip_varies: ClassVar[bool] = False
    """The latency can differ at each opening and after each gap, so a run has to measure it."""

    def build(self, config: "Config") -> Device:
        """Make the device and do any compiling, without opening it."""
        raise NotImplementedError

    def build_for_rescue(self, config: "Config") -> Device:
        """The device that is opened after a crash, for one write of the safe outputs."""
        return self.build(config)

    def check(self, config: "Config") -> None:
        """Raise ValueError("key: cause. Remedy") if the rest of the config does not fit."""

    def check_wiring(self, config: "Config", inputs: list[str], outputs: list[str]) -> None:
        """For kinds that name a terminal for each channel, with "" for no output."""
        for side, names in (("inputs", inputs), ("outputs", outputs)):
            if len(names) != len(config.channel):
                raise ValueError(
                    f"device.{side}: names {len(names)} for {len(config.channel)} [[channel]] "
                    "tables. Give one for each"
                )
        driven = [name.lower() for name in outputs if name]
        if len(set(driven)) < len(driven):
            raise ValueError(f"device.outputs: got {outputs}. Name each output only once")
        for index in config.driven:
            if not outputs[index]:
                raise ValueError(
                    f"device.outputs: channel {index + 1} is controlled. Name its output"
                )

    def drives(self, channel: int) -> bool:
        """Whether this channel has an output at all."""
        return True

    def sets_latency(self) -> bool:
        """Whether the device may take its latency from `loop.latency_samples`, as a board does."""
        return True

    @property
    def timekeeping(self) -> Timekeeping:
        """The one answer to how this kind keeps time. The rest of the product asks only this."""
        return Timekeeping(self.simulated)

    def equipment(self, config: "Config") -> list[str]:
        """A name for each thing that only one loop at a time may drive."""
        return [json.dumps(self.model_dump(), sort_keys=True, default=str)]

    def needs_process(self) -> bool:
        """Whether the loop must run in a process of its own."""
        return True

    @classmethod
    def template(cls) -> str:
        """A commented config for `udfc init`."""
        raise NotImplementedError

    @classmethod
    def template_companions(cls) -> dict[str, str]:
        """The files that the template refers to, by name."""
        return {}

    @classmethod
    def discover(cls) -> list[dict[str, Any]]:
        """Attached devices, found without writing to them, as {"label": ..., "device": table}."""
        return []

    @classmethod
    def move_paths(cls, table: MutableMapping[str, Any], move: Callable[[str], str]) -> None:
        """Pass each file path in the table through `move`, for a config saved elsewhere."""


class Config(Table):
    """A checked config. Get one from `load_config`."""

    loop: Loop = key("Rate and timing.")
    device: SerializeAsAny[DeviceSettings] = key("What the loop reads and drives.")
    channel: list[Channel] = key("One for each oscillator.", min_length=1, max_length=10_000)
    guard: GuardSettings = key("When to trip.", GuardSettings())
    recording: RecordingSettings = key("What to keep.", RecordingSettings())

    _folder: Path = PrivateAttr(default_factory=Path)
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
