"""`kind = "serial"`: what finds serial ports, and builds a board from its keys."""

from importlib.resources import files
from typing import Any

from udfc_drivers.board.settings import SerialSettings
from udfc_rt.config.schema import Config
from udfc_rt.contract import Device
from udfc_rt.plugin.kind import hardware_template


class SerialKind(SerialSettings):
    template_edits = "set device.port (see `udfc devices`) and the front end's gains and offsets"

    def build(self, config: Config) -> Device:
        from udfc_drivers.board.device import SerialBoard

        return SerialBoard(config, self)

    @classmethod
    def template(cls) -> str:
        head = files(__package__).joinpath("template.toml").read_text("utf-8")
        return hardware_template(head, limits="[-0.9, 0.9]")  # which a rail of 4.5 V still reaches

    @classmethod
    def discover(cls) -> list[dict[str, Any]]:
        from serial.tools.list_ports import comports

        return [
            {
                "label": f"{port.device}: {port.description}",
                "device": {"kind": "serial", "port": port.device},
            }
            for port in sorted(comports())
        ]
