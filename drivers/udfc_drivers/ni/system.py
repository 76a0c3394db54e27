"""What the driver knows of its devices, and the only use of the package's private parts."""

import ctypes
from typing import Any

import nidaqmx.errors
import nidaqmx.system
from nidaqmx._lib import lib_importer
from nidaqmx.constants import AcquisitionType

from udfc_drivers.ni.errors import device_error, translated
from udfc_rt.system.portable import function_address

_ATTRIBUTE_NOT_SUPPORTED = -200197


def c_address(name: str) -> int:
    return function_address(getattr(lib_importer.windll, name))


def handle_of(task: Any) -> int:
    return task._handle.value


def warn_when_late(task: Any) -> None:
    """Make a late tick a warning, not an error. The package has no property for this."""
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_uint32)
    code = prototype(c_address("DAQmxSetRealTimeConvLateErrorsToWarnings"))(handle_of(task), 1)
    if code < 0:
        raise device_error(code)


def _optional(device: str, attribute: str) -> Any:
    try:
        return getattr(nidaqmx.system.Device(device), attribute)
    except nidaqmx.errors.DaqError as error:
        if error.error_code != _ATTRIBUTE_NOT_SUPPORTED:
            raise
        return None


def _modes(device: str, side: str) -> list[Any]:
    return _optional(device, f"{side}_samp_modes") or []


def has_single_point(device: str, side: str) -> bool:
    """Whether a device's "ai" or "ao" can be hardware-timed one point at a time."""
    return AcquisitionType.HW_TIMED_SINGLE_POINT in _modes(device, side)


def _clock_owner(device: str) -> str:
    """A cDAQ module takes its clocks from its chassis."""
    chassis = _optional(device, "compact_daq_chassis_device")
    return getattr(chassis, "name", None) or device


def sample_clock(device: str) -> str:
    return f"/{_clock_owner(device)}/ai/SampleClock"


def can_stream(sides: list[tuple[str, str]]) -> bool:
    """Whether each (device, "ai" or "ao") has a buffer, and all can follow the inputs' clock."""
    if not all(AcquisitionType.CONTINUOUS in _modes(*side) for side in sides):
        return False
    owner, *others = {_clock_owner(device) for device, _ in sides}
    terminals = [name.lower() for name in _optional(owner, "terminals") or []]
    is_routable = f"/{owner}/ai/sampleclock".lower() in terminals
    return not others and (is_routable or all(side == "ai" for _, side in sides))


def list_devices() -> list[dict[str, Any]]:
    found = []
    with translated():
        for device in nidaqmx.system.System.local().devices:
            inputs = device.ai_physical_chans.channel_names
            outputs = device.ao_physical_chans.channel_names
            sides = [(device.name, side) for side in ("ai", "ao")]
            timing = "buffered or on demand" if can_stream(sides) else "on demand only"
            timing = "hardware-timed" if all(has_single_point(*side) for side in sides) else timing
            label = (
                f"{device.name}: NI {device.product_type}, {len(inputs)} inputs, {len(outputs)} "
                f"outputs, {timing}"
            )
            table = {"kind": "ni", "inputs": inputs[:2], "outputs": [*outputs, "", ""][:2]}
            found.append({"label": label, "device": table})
    return found
