"""The keys of an NI device."""

from typing import Literal

from udfc_rt.config.schema import Config, DeviceSettings
from udfc_rt.config.tables import key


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

    def equipment(self, config: Config) -> list[str]:
        driven = filter(None, [*self.outputs, self.enable_line])
        return [f"ni {name.lower().lstrip('/')}" for name in driven]

    def sets_latency(self) -> bool:
        return False

    def drives(self, channel: int) -> bool:
        return bool(self.outputs[channel])


def device_of(terminal: str) -> str:
    device, slash, _ = terminal.lstrip("/").partition("/")
    return device if slash else ""
