import os
import sys

import pytest

import udfc_rt
from tests.support import calls, sines


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux does the loop take a CPU")
def test_a_drivers_thread_is_kept_off_the_loops_cpu(log):
    with udfc_rt.Experiment(sines(rig="Threaded", log=str(log), clocked=False)) as experiment:
        status, helper = experiment.status(), next(x[1] for x in calls(log) if x[0] == "helper")
        taken = {int(each[4:]) for each in status.realtime if each.startswith("CPU")}
        assert not os.sched_getaffinity(helper) & taken
        assert os.sched_getaffinity(status.pid) >= taken
