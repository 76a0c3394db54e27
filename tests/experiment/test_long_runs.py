"""What must not grow with the length of a run."""

import time
import tracemalloc

import pytest

import udfc_rt
from tests.support import demo


@pytest.mark.parametrize(
    "values", [{"channel__all__control": None}, {}], ids=["watching", "engaged"]
)
def test_the_owner_remembers_no_more_after_a_long_run(values):
    tracemalloc.start()
    try:
        with udfc_rt.Experiment(demo(loop__duration_s=None, **values), stepped=True) as experiment:
            held = []
            for seconds in (60_000, 180_000):
                experiment.wait(seconds)
                time.sleep(0.02)
                held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 5e6  # the 900,000 ticks between hold 72 MB


def test_frequent_gaps_and_stalls_make_a_short_log(monkeypatch):
    clock, now = time.perf_counter, [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + now[0])
    stalls = {"device__stall_s": 40, "device__stall_every_s": 400, "guard__stall_budget_cycles": 50}
    config = demo(
        loop__duration_s=None,
        loop__engage_at_s=0,
        channel__all__control__k21=0,
        channel__all__control__k11=1,
        **stalls,
    )
    with udfc_rt.Experiment(config, "out.h5", stepped=True) as experiment:
        for _ in range(400):
            experiment.wait(400)
            now[0] += 1.0  # each stands for a second of the wall clock
    summary, events = experiment.stop(), udfc_rt.load("out.h5").events
    gaps, stalls = ([e.detail.split() for e in events if e.kind == k] for k in ("gap", "stall"))
    assert summary.stalls >= 399
    assert sum(int(words[0]) for words in gaps) == summary.missed_ticks
    assert sum(int(words[4]) if words[3] == "in" else 1 for words in stalls) == summary.stalls
    assert len(gaps) < 20
    assert len(stalls) < 120
