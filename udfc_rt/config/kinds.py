"""The kinds of device that are installed, and the devices that they find."""

import functools
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from udfc_rt.config.schema import DeviceSettings
from udfc_rt.errors import describe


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
