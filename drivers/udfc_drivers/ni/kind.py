"""`kind = "ni"`: what finds NI devices, and builds one from its keys."""

from importlib.resources import files
from typing import Any

from udfc_drivers.ni.settings import NiSettings
from udfc_rt.config.schema import Config
from udfc_rt.contract import Device
from udfc_rt.errors import InputError
from udfc_rt.plugin.kind import hardware_template


class NiKind(NiSettings):
    def build(self, config: Config) -> Device:
        _require_package()
        from udfc_drivers.ni.timing import choose_timing

        timing, notes = choose_timing(config, self)
        if timing == "buffered":
            from udfc_drivers.ni.buffered import BufferedNi

            return BufferedNi(config, self, notes)
        from udfc_drivers.ni.device import NiDevice

        return NiDevice(config, self, timing == "hardware", notes)

    @classmethod
    def template(cls) -> str:
        return hardware_template(files(__package__).joinpath("template.toml").read_text("utf-8"))

    @classmethod
    def discover(cls) -> list[dict[str, Any]]:
        _require_package()
        from udfc_drivers.ni.system import list_devices

        return list_devices()


def _require_package() -> None:
    try:
        import nidaqmx  # noqa: F401
    except ImportError:
        raise InputError(
            'The nidaqmx package is not installed. In the udfc-rt folder, run: pip install ".[ni]"'
        ) from None
