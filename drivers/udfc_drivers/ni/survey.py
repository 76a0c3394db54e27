"""The attached NI devices, and a config that fits one of them."""

from typing import Any, NamedTuple

import nidaqmx.system
import tomlkit

from udfc_drivers.ni import system
from udfc_drivers.ni.errors import translated
from udfc_drivers.ni.tasks import TERMINALS

_RATES_HZ = {"hardware": 2000, "buffered": 20_000, "on-demand": 100}
_LATENCY_S = 0.02
_LABELS = {
    "hardware": "hardware-timed",
    "buffered": "buffered or on demand",
    "on-demand": "on demand only",
}


class Found(NamedTuple):
    name: str
    model: str
    inputs: list[str]
    outputs: list[str]
    """Its own, or else those of another module in its chassis."""
    output_device: str
    timing: str
    simulated: bool

    def listing(self) -> dict[str, Any]:
        label = (
            f"{self.name}: NI {self.model}{' (simulated by NI MAX)' * self.simulated}, "
            f"{len(self.inputs)} inputs, {len(self.outputs)} outputs, {_LABELS[self.timing]}"
        )
        return {"label": label, "device": {"kind": "ni", **self.wiring(), "timing": "auto"}}

    def wiring(self) -> dict[str, list[str]]:
        return {"inputs": self.inputs[:2], "outputs": [*self.outputs, "", ""][:2]}


def survey() -> list[Found]:
    with translated():
        devices = list(nidaqmx.system.System.local().devices)
        sources = [each for each in devices if each.ao_physical_chans.channel_names]
        return [_describe(each, sources) for each in devices]


def _describe(device: Any, sources: list[Any]) -> Found:
    name, inputs = device.name, device.ai_physical_chans.channel_names
    nearby = [x for x in sources if inputs and system.chassis_of(x.name) == system.chassis_of(name)]
    source = device if device.ao_physical_chans.channel_names or not nearby else nearby[0]
    outputs = source.ao_physical_chans.channel_names
    sides = [(name, "ai"), *[(source.name, "ao")] * bool(outputs)]
    timing = "buffered" if system.can_stream(sides) else "on-demand"
    timing = "hardware" if system.has_single_point(sides) else timing
    simulated = bool(system.optional(name, "is_simulated"))
    return Found(name, device.product_type, inputs, outputs, source.name, timing, simulated)


def fitted_template(template: str) -> str:
    """The template, filled in for an attached device. A real one with outputs is preferred."""
    usable = [each for each in survey() if len(each.inputs) >= 2]
    if not usable:
        return template
    best = min(usable, key=lambda each: (each.simulated, -min(len(each.outputs), 2)))
    document: Any = tomlkit.parse(template)
    with translated():
        _fill_in(document, best)
    return f"# Filled in for {best.listing()['label']}.\n{tomlkit.dumps(document)}"


def _fill_in(document: Any, found: Found) -> None:
    inputs_hz = (system.optional(found.name, "ai_max_multi_chan_rate") or 1e9) / 2
    outputs_hz = found.outputs and system.optional(found.output_device, "ao_max_rate")
    rate_hz = int(min(_RATES_HZ[found.timing], inputs_hz, outputs_hz or 1e9))
    latency = {"hardware": 1, "buffered": max(round(_LATENCY_S * rate_hz), 8), "on-demand": 0}
    document["loop"].update(rate_hz=rate_hz, latency_samples=latency[found.timing])
    wired = [each.name for each in nidaqmx.system.PhysicalChannel(found.inputs[0]).ai_term_cfgs]
    terminal = next((word for word, name in TERMINALS.items() if name in wired), "differential")
    document["device"].update(found.wiring(), terminal=terminal, timing=found.timing)
    low, high = _widest(found.output_device, "ao") if found.outputs else (-1.0, 1.0)
    for channel, output in zip(document["channel"], found.wiring()["outputs"], strict=True):
        channel["input_range_v"] = list(_widest(found.name, "ai"))
        channel["output_limits_v"] = [max(low, -1.0), min(high, 1.0)]
        if not output:
            del channel["output_limits_v"]
        elif low >= 0.0:
            channel["safe_output_v"].comment(
                "tuning needs room on both sides: move it between the limits"
            )


def _widest(device: str, side: str) -> tuple[float, float]:
    ends = system.optional(device, f"{side}_voltage_rngs") or [-10.0, 10.0]
    return max(zip(ends[::2], ends[1::2], strict=True), key=lambda pair: pair[1] - pair[0])
