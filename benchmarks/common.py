"""What the benchmarks share. Each prints its figures, and exits with 1 if it misses a target."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import udfc_rt
import udfc_sim

ROOT = str(Path(__file__).parent.parent)
sys.path.insert(0, ROOT)  # for the black boxes, which the tests share
DEMO = Path(udfc_sim.__file__).with_name("demo.toml")
_missed: list[str] = []


def demo(values: dict[str, Any]) -> Any:
    return udfc_rt.with_values(udfc_rt.load_config(DEMO), values)


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(text: str, met: bool | None = None) -> None:
    print({None: "       ", True: "met    ", False: "MISSED "}[met] + text, flush=True)
    if met is not None and not met:  # NumPy has a False of its own
        _missed.append(text)


def finish() -> None:
    sys.exit(1 if _missed else 0)
