"""Latency, gain and offset, with each output wired to its own input."""

from dataclasses import dataclass

import numpy as np

from udfc_rt.config.derived import output_reach
from udfc_rt.config.schema import Config
from udfc_rt.errors import DeviceError, InputError
from udfc_rt.experiment.bench import Bench
from udfc_rt.loop.owner.changes import watching_only
from udfc_rt.loop.shared.ring import Samples
from udfc_rt.progress import Progress

_STEPS, _HOLD = 200, 4
_GOOD_FIT = 0.8


@dataclass(frozen=True)
class Loopback:
    """input = gain·output + offset. The values are None if the input does not follow."""

    name: str
    latency_samples: int | None
    gain: float | None
    offset_v: float | None
    advice: str


def loop_back(config: Config, progress: Progress) -> list[Loopback]:
    """Drives random steps of up to half the limits."""
    reaches = [output_reach(config, n) for n in range(len(config.channel))]
    if not any(high > low for low, high in reaches):
        raise InputError("A loop-back test drives the outputs. Give a channel output_limits_v.")
    low, high = np.array(reaches).T / 2
    steps = np.random.default_rng(0).uniform(low, high, (_STEPS, len(reaches)))
    with Bench(watching_only(config), None, False, "check") as bench:
        start = bench.play(steps, _HOLD)
        seconds = _STEPS * _HOLD / bench.rate_hz
        status = bench.run_for(seconds, lambda done: progress("Driving the loop-back", done))
        seen = bench.since(start)
    if status.fault:
        raise DeviceError(status.fault)
    return [_judge(config, seen, status.rate_hz, n) for n in np.flatnonzero(high > low).tolist()]


def _judge(config: Config, seen: Samples, rate_hz: float, output: int) -> Loopback:
    name, ticks = config.names[output], np.rint(seen.t * rate_hz)
    volts, fits = seen.r[:, output] + config.channel[output].safe_output_v, []
    for delay in range(min(2 * config.loop.latency_samples + 64, len(ticks) // 2)):
        rows = ticks.searchsorted(ticks - delay, side="right") - 1
        x = volts[rows[rows >= 0]]
        for column, y in enumerate(seen.s[rows >= 0].T):
            (spread, shared), (_, total) = np.cov(x, y)
            slope, share = shared / (spread + 1e-300), shared**2 / (spread * total + 1e-300)
            fits.append((share, delay, column, slope, y.mean() - slope * x.mean()))
    fit, lag, index, gain, offset = max(fits, key=lambda each: each[0])
    if fit < _GOOD_FIT:
        return Loopback(name, None, None, None, f"No input follows output {name}. Check the wire.")
    if index != output:
        advice = f"Output {name} arrives at input {config.names[index]}. Swap the wires."
        return Loopback(name, None, None, None, advice)
    # An output that waits for no sample is first seen by the next read.
    latency = max(lag - 1, 0)
    advice = (
        f"Loop-back of {name}: latency {latency} samples, gain {gain:.4f}, offset {offset:.4f} V."
    )
    if latency != config.loop.latency_samples:
        advice += f" The config has loop.latency_samples = {config.loop.latency_samples}."
    return Loopback(name, latency, float(gain), float(offset), advice)
