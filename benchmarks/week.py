"""Memory and the event log over a simulated week at 100 Hz, with a gap every few seconds.

python benchmarks/week.py [days]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from common import demo, finish, report

import udfc_rt

DAY_S, RATE_HZ, SINGLE_TICKS = 86_400, 100, 2000
days = int(sys.argv[1]) if sys.argv[1:] else 7
PLUGIN = Path(__file__).with_name("table_rig.py")


def simulated_pair(engaged: bool) -> Any:
    values = {"loop.rate_hz": RATE_HZ, "loop.duration_s": None}
    values |= {"device.stall_s": 0.05, "device.stall_every_s": 3}
    return demo(values if engaged else values | {"channel.*.control": None})


def plug_in(engaged: bool) -> dict[str, Any]:
    control = {"k11": 1, "kappa": 0.1, "tau": 21.0} if engaged else None
    return {
        "loop": {"rate_hz": RATE_HZ, "engage_at_s": 0},
        "device": {"kind": "plugin", "target": f"{PLUGIN}:FlatOut"},
        "channel": [{"output_limits_v": [-1, 1], "control": control}] * 2,
    }


def run(label: str, config: Any, state: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, memory = Path(folder, "week.h5"), []
        with udfc_rt.Experiment(config, path, stepped=True) as experiment:
            processes = [psutil.Process(), *psutil.Process().children()]
            for _ in range(days):
                # A real device hands over a tick or two at a time, which must cost no more.
                for _ in range(SINGLE_TICKS):
                    experiment.wait(1 / RATE_HZ)
                status = experiment.wait(DAY_S - SINGLE_TICKS / RATE_HZ)
                assert status.state == state, status
                memory.append(sum(process.memory_info().rss for process in processes) / 1e6)
        summary, start = experiment.stop(), time.perf_counter()
        events = udfc_rt.load(path, 0, 60).events
        load_s, size_gb = time.perf_counter() - start, path.stat().st_size / 1e9
    report(
        f"{label}, {state}: {' '.join(f'{each:.0f}' for each in memory)} MB after each day",
        memory[-1] < 1.05 * memory[0] and not summary.lost_samples,
    )
    report(
        f"  {summary.ticks:,} ticks in {size_gb:.1f} GB, {summary.missed_ticks:,} missed, "
        f"{len(events)} events; a minute loads in {load_s:.3f} s"
    )


for label, make in (("simulated pair", simulated_pair), ("plug-in", plug_in)):
    for engaged in (False, True):
        run(label, make(engaged), "engaged" if engaged else "watching")
finish()
