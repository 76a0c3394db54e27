"""What a device says of itself, checked, since a user's class may get it wrong."""

import reprlib
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

import numpy as np

from udfc_rt.config.schema import Config
from udfc_rt.contract import Device, Timekeeping
from udfc_rt.errors import InputError, as_device_error

T = TypeVar("T")


class Attributes(NamedTuple):
    rate_hz: float
    rails_v: list[tuple[float, float] | None]
    notes: list[str]


class Clock(Enum):
    """What decides when the next tick comes."""

    LOOP = auto()
    """The loop's own timer."""
    DEVICE = auto()
    """The clock of real equipment, which is never kept waiting."""
    SIMULATED = auto()
    """Nothing: the device runs flat out, and may be paused."""
    UNDECLARED = auto()
    """The device's `read`, which may be either of the last two."""


def timekeeping_of(device: Device, config: Config) -> Timekeeping:
    """What its kind says, unless a device of a kind that is usually real says otherwise."""
    by_kind = config.device.timekeeping
    if _says_simulated(device) and not by_kind.simulated:
        return by_kind._replace(simulated=True, waits=True)
    return by_kind


def clock_of(device: Device, config: Config) -> Clock:
    if not _attribute(device, "clocked"):
        return Clock.LOOP
    if timekeeping_of(device, config).simulated:
        return Clock.SIMULATED
    return Clock.UNDECLARED if _says_simulated(device) is None else Clock.DEVICE


def _says_simulated(device: Device) -> bool | None:
    # Anything but a truth value, such as a method of that name, is no declaration.
    value = _attribute(device, "simulated")
    return bool(value) if isinstance(value, bool | np.bool_) else None


def _attribute(device: Device, name: str) -> Any:
    try:
        return getattr(device, name, None)
    except Exception as error:  # from a property
        raise as_device_error(name, error) from error


def read_attributes(device: Device, asked_hz: float) -> Attributes:
    return Attributes(
        _optional(device, "actual_rate_hz", float, asked_hz, "a number"),
        _optional(device, "input_rails_v", _rails, [], "a list with (low, high) for each channel"),
        _optional(device, "notes", _notes, [], "a list of sentences"),
    )


def _optional(device: Device, name: str, convert: Callable[[Any], T], default: T, kind: str) -> T:
    value = _attribute(device, name)
    try:
        return default if value is None else convert(value)
    except (TypeError, ValueError):
        raise InputError(
            f"The device's {name} is {reprlib.repr(value)}. Make it {kind}, or leave it out."
        ) from None


def _rails(spans: Any) -> list[tuple[float, float] | None]:
    return [None if span is None else _span(*span) for span in spans]


def _span(low: float, high: float) -> tuple[float, float]:
    if not float(low) < float(high):
        raise ValueError
    return float(low), float(high)


def _notes(notes: Any) -> list[str]:
    return [notes] if isinstance(notes, str) else [str(note) for note in notes]
