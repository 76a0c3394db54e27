"""The keys of a simulated circuit."""

from collections.abc import Callable, MutableMapping
from typing import Any

from udfc_rt.config.schema import Config, DeviceSettings
from udfc_rt.config.tables import key
from udfc_rt.contract import Timekeeping
from udfc_rt.errors import InputError
from udfc_sim.settings import check_speed
from udfc_sim.spice.netlist import prepare_netlist


class SpiceSettings(DeviceSettings):
    netlist: str = key("The circuit's file.")
    inputs: list[str] = key("The node that each channel reads.")
    outputs: list[str] = key('The voltage source that each channel drives; "" for none.')
    substeps: int = key("ngspice takes at least this many steps a tick.", 2, ge=1, le=10_000)
    warm_up_s: float = key("How long the circuit runs free before t = 0.", 0.0, "s", ge=0)
    speed: float | None = key(
        "Simulated seconds in each real second, if ngspice can keep up. Absent: as fast as "
        "possible.",
        None,
        gt=0,
    )
    library: str | None = key(
        "Path of the ngspice shared library, if it is not found automatically.", None
    )

    simulated = True

    def check(self, config: Config) -> None:
        self.check_wiring(config, self.inputs, self.outputs)
        check_speed(self.speed, config)
        try:
            prepare_netlist(config.folder / self.netlist, self.outputs)
        except InputError as error:
            raise ValueError(f"device.netlist: {error}") from None

    def drives(self, channel: int) -> bool:
        return bool(self.outputs[channel])

    @property
    def timekeeping(self) -> Timekeeping:
        return Timekeeping(self.simulated, self.speed, waits=self.speed is not None)

    @classmethod
    def move_paths(cls, table: MutableMapping[str, Any], move: Callable[[str], str]) -> None:
        for name in {"netlist", "library"} & table.keys():
            table[name] = move(table[name])
