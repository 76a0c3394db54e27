"""`kind = "spice"`: what builds a circuit from its keys."""

from importlib.resources import files

from udfc_rt.config.schema import Config
from udfc_rt.contract import Device
from udfc_sim.spice.settings import SpiceSettings


class SpiceKind(SpiceSettings):
    def build(self, config: Config) -> Device:
        from udfc_sim.spice.device import Circuit

        return Circuit(config, self)

    @classmethod
    def template(cls) -> str:
        return files(__package__).joinpath("template.toml").read_text("utf-8")

    @classmethod
    def template_companions(cls) -> dict[str, str]:
        return {"wien_pair.cir": files(__package__).joinpath("wien_pair.cir").read_text("utf-8")}
