"""The keys of an NI device."""

from importlib.resources import files
from typing import Any, Literal

from udfc_rt.config.device import DeviceSettings
from udfc_rt.config.schema import Config
from udfc_rt.config.tables import key
from udfc_rt.devices.plugin import hardware_template
from udfc_rt.errors import InputError


class NiSettings(DeviceSettings):
    inputs: list[str] = key('One analogue input for each channel, such as "Dev1/ai0".')
    outputs: list[str] = key('One analogue output for each channel; "" for none.')
    terminal: Literal["differential", "rse", "nrse", "pseudo-differential"] = key(
        "How the inputs are wired.", "differential"
    )
    timing: Literal["auto", "hardware", "on-demand"] = key(
        "Hardware-timed single point, on demand, or the better that the device has.", "auto"
    )
    enable_line: str | None = key("A digital line that is high while the loop is alive.", None)
    watchdog_s: float = key(
        "Silence after which the device drops that line.", 0.5, "s", ge=0.01, le=100
    )

    def check(self, config: Config) -> None:
        self.check_wiring(config, self.inputs, self.outputs)
        for name in [*self.inputs, *filter(None, [*self.outputs, self.enable_line])]:
            if not device_of(name) or {":", ","} & set(name):
                raise ValueError(f'device: {name!r} is not one terminal. Write it like "Dev1/ai0"')
        for number, (channel, output) in enumerate(
            zip(config.channel, self.outputs, strict=True), 1
        ):
            if not channel.input_range_v or (output and not channel.output_limits_v):
                raise ValueError(
                    f"channel[{number}]: an NI device sets its ranges from input_range_v and "
                    "output_limits_v. Give both"
                )

    def build(self, config: Config) -> Any:
        require_package()
        from udfc_drivers.ni.device import NiDevice

        return NiDevice(config, self)

    def sets_latency(self) -> bool:
        return False

    def drives(self, channel: int) -> bool:
        return bool(self.outputs[channel])

    @classmethod
    def template(cls) -> str:
        return hardware_template(files(__package__).joinpath("template.toml").read_text("utf-8"))

    @classmethod
    def discover(cls) -> list[dict[str, Any]]:
        require_package()
        from udfc_drivers.ni.system import list_devices

        return list_devices()


def device_of(terminal: str) -> str:
    device, slash, _ = terminal.lstrip("/").partition("/")
    return device if slash else ""


def require_package() -> None:
    try:
        import nidaqmx  # noqa: F401
    except ImportError:
        raise InputError(
            'The nidaqmx package is not installed. In the udfc-rt folder, run: pip install ".[ni]"'
        ) from None
