"""Random commands, faults and gaps, judged by what the device was sent."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.nearby import nearby
from tests.support import LIMITS, SAFE
from udfc_rt import InputError, with_values
from udfc_rt.experiment.bench import Bench

RATE = 100
ORDINARY = {"k11": 1, "kappa": 0.1, "tau": 0.43}
LAWS = {
    "ordinary": ORDINARY,
    "strong": ORDINARY | {"kappa": 3.0},
    "unstable": {"k21": 1, "lambda_l": 2.0, "kappa": 0.5, "tau": 0.43},
    "stable": {"k21": 1, "lambda_l": -0.5, "k11": 0.2, "kappa": 0.5, "tau": 0.43},
    "shaped": {"output_shape": [0, 1, 0], "growth_rate": 1.0, "kappa": 1.0, "tau": 0.43},
}
LONGEST_ARMING = 60  # ticks
running = precondition(lambda self: not self.ended)


class Loop(RuleBasedStateMachine):
    """The model knows only what was acknowledged, and what the device has seen."""

    @initialize(engage_at=st.none() | st.integers(0, 150), budget=st.sampled_from([0.0, 50.0]))
    def start(self, engage_at, budget):
        self.stack = contextlib.ExitStack()
        seconds = None if engage_at is None else engage_at / RATE
        config, self.device = self.stack.enter_context(nearby(ORDINARY, RATE, engage_at_s=seconds))
        config = with_values(config, {"guard.stall_budget_cycles": budget})
        self.experiment = Bench(config, None, False, "test").start()
        self.stack.callback(self.experiment.stop)
        self.controls = [dict(ORDINARY), dict(ORDINARY)]
        self.engage_at = self.due = engage_at
        self.told = self.tripped = self.ended = False
        self.probe_end = self.settled_from = 0

    def teardown(self):
        if hasattr(self, "stack"):
            self.stack.close()
            assert self.device.calls[-2:] == [[SAFE, SAFE], "close"]

    @property
    def now(self):
        return self.device.tick + 1

    def stand_down(self):
        self.told, self.due, self.probe_end = False, None, 0

    def is_wanted(self, tick):
        return self.told or (self.due is not None and tick >= self.due)

    def unsettle(self):
        self.settled_from = self.now + LONGEST_ARMING

    @running
    @rule()
    def engage(self):
        with (
            pytest.raises(InputError, match="tripped") if self.tripped else contextlib.nullcontext()
        ):
            self.experiment.engage()
            self.told, self.due = True, None
            self.unsettle()

    @running
    @rule()
    def disengage(self):
        self.experiment.disengage()
        self.stand_down()

    @running
    @rule()
    def reset(self):
        self.experiment.reset()
        self.tripped = False

    @running
    @rule(channel=st.integers(0, 1), kappa=st.floats(0, 0.3), tau=st.integers(35, 50))
    def change(self, channel, kappa, tau):
        values = {"kappa": kappa, "tau": tau / RATE}
        answer = self.experiment.change(values, self.experiment.config.names[channel])
        assert answer.t == pytest.approx(self.now / RATE)
        self.controls[channel] |= values
        self.unsettle()

    @running
    @rule(values=st.sampled_from([{"kappa": -1}, {"tau": 1e-3}, {"tau": 1e5}, {"kapa": 1}]))
    def ask_for_a_bad_change(self, values):
        with pytest.raises(InputError):
            self.experiment.change({"kappa": 0.123} | values)

    @running
    @rule(channel=st.integers(0, 1), law=st.sampled_from(list(LAWS)))
    def apply_a_law(self, channel, law):
        self.controls[channel] = dict(LAWS[law])
        values = {("channel", channel, "control"): LAWS[law]}
        self.experiment.apply(with_values(self.experiment.config, values))
        self.unsettle()

    @running
    @rule(ahead=st.none() | st.integers(1, 80))
    def apply_a_schedule(self, ahead):
        tick = ahead and self.now + ahead
        values = {"loop.engage_at_s": tick and tick / RATE}
        self.experiment.apply(with_values(self.experiment.config, values))
        if tick != self.engage_at and not (self.told or self.tripped):
            self.due = tick
        self.engage_at = tick

    @running
    @rule(volts=st.floats(-5, 5), hold=st.integers(1, 30))
    def probe(self, volts, hold):
        with (
            pytest.raises(InputError, match="tripped") if self.tripped else contextlib.nullcontext()
        ):
            self.experiment.play(np.full((2, 2), volts), hold)
            self.probe_end = self.now + 2 * hold

    @running
    @rule(length=st.integers(1, 3000) | st.integers(1, 30))
    def miss_ticks(self, length):
        self.device.gap = length
        self.settled_from = self.now + length + LONGEST_ARMING
        self.run(1)

    @running
    @rule(value=st.sampled_from([math.nan, -math.inf, 9.9e37]))
    def read_nonsense(self, value):
        self.device.reading = value
        self.run(1)
        assert self.tripped
        assert self.device.calls[-1] == [SAFE, SAFE]

    @precondition(lambda self: not self.ended and self.now > 200)
    @rule(method=st.sampled_from(["read", "write"]), error=st.sampled_from([OSError, InputError]))
    def break_the_device(self, method, error):
        self.device.errors[method], self.ended = error("broken"), True
        self.experiment.wait(1)
        summary = self.experiment.stop()
        assert "broken" in summary.fault
        assert summary.safe_confirmed

    @precondition(lambda self: self.ended)
    @rule()
    def command_too_late(self):
        with pytest.raises(InputError, match="has stopped"):
            self.experiment.engage()

    @running
    @rule(count=st.integers(1, 150) | st.just(LONGEST_ARMING + 10))
    def run(self, count):
        first, events = self.now, len(self.experiment.events)
        self.experiment.wait(count / RATE)
        # A trip cuts the wait short, but the simulation goes on to where it was let.
        self.experiment._session.await_tick(first + count)
        news = {e.kind: round(e.t * RATE) for e in self.experiment.events[events:]}
        for tick in range(first, self.now):
            volts = self.device.outputs.get(tick, [SAFE] * 2)
            assert all(LIMITS[0] <= each <= LIMITS[1] for each in volts)
            if tick >= news.get("trip", math.inf):
                self.tripped = True
                self.stand_down()
            if not (self.is_wanted(tick) or tick < self.probe_end):
                assert volts == [SAFE] * 2
            if tick == news.get("engage"):
                assert self.is_wanted(tick)
                self.told, self.due = True, None
        if self.is_wanted(self.now - 1) and self.now > max(self.settled_from, LONGEST_ARMING):
            assert self.experiment.status().state == "engaged"
            if self.now > self.probe_end:
                self.check_the_law(self.now - 1)

    def check_the_law(self, tick):
        for channel, control in enumerate(self.controls):
            if control.keys() == ORDINARY.keys():
                delay, s = round(control["tau"] * RATE), self.device.inputs
                new, old = (s[n - delay][channel] - s[n][channel] for n in (tick, tick - 1))
                wanted = np.clip(SAFE + control["kappa"] * (1.5 * new - 0.5 * old), *LIMITS)
                assert self.device.outputs[tick][channel] == pytest.approx(wanted, abs=1e-9)

    @invariant()
    def the_experiment_tells_the_truth(self):
        tables = self.experiment.config.to_dict()["channel"]
        assert [table["control"] for table in tables] == self.controls
        state = self.experiment.status().state
        assert (state == "stopped") == self.ended
        if not self.ended:
            assert (state == "tripped") == self.tripped
            assert state in ("watching", "tripped") or self.is_wanted(self.now)
            assert state != "watching" or not self.is_wanted(self.now - 1)


TestLoop = Loop.TestCase
TestLoop.settings = settings(max_examples=50, stateful_step_count=40)
