"""The `[device]` table, whose keys are defined by the kind of device that it names."""

import functools
from collections.abc import Callable, MutableMapping
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, ClassVar

from udfc_rt.config.tables import Table, key
from udfc_rt.errors import describe

if TYPE_CHECKING:
    from udfc_rt.config.schema import Config


class DeviceSettings(Table):
    """Subclass this and name it in the entry-point group `udfc_rt.devices` to add a kind."""

    kind: str = key("The kind of device.")

    simulated: ClassVar[bool] = False
    """No equipment is driven: limits are optional, and the device can wait for the recorder."""

    def build(self, config: "Config") -> Any:
        """Make the device and do any compiling, without opening it."""
        raise NotImplementedError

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

    def wall_speed(self) -> float | None:
        """Loop seconds per wall-clock second, or None for a simulation that runs flat out."""
        return 1.0

    def waits_for_the_loop(self) -> bool:
        """Whether its time stands still while the loop stalls, as only a simulation's can."""
        return False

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


@functools.cache
def device_kinds() -> dict[str, Callable[[], type[DeviceSettings]]]:
    """The loader of each installed kind's settings, by name."""
    return {entry.name: entry.load for entry in entry_points(group="udfc_rt.devices")}


def find_devices() -> tuple[list[dict[str, Any]], list[str]]:
    """What every kind discovers, and a note for each kind that could not look."""
    found, notes = [], []
    for kind, load in sorted(device_kinds().items()):
        try:
            found += load().discover()
        except Exception as error:
            notes.append(f'Could not look for "{kind}" devices. {describe(error)}')
    return found, notes
