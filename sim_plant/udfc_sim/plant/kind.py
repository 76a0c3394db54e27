"""`kind = "sim"`: what builds the plant from its keys."""

from importlib.resources import files

from udfc_rt.config.schema import Config
from udfc_rt.contract import Device
from udfc_sim.settings import SimSettings


class SimKind(SimSettings):
    def build(self, config: Config) -> Device:
        from udfc_sim.plant.device import SimulatedPlant

        return SimulatedPlant(config, self)

    @classmethod
    def template(cls) -> str:
        return files("udfc_sim").joinpath("demo.toml").read_text("utf-8")
