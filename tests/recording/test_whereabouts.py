"""A recording that others take an interest in while it is written."""

import contextlib
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import udfc_rt
from tests.support import DEMO, demo, eventually, posix_only, udfc
from udfc_rt import Experiment, InputError

PATH = Path("day/out.h5")


def has_rows(count):
    with contextlib.suppress(InputError):
        return len(udfc_rt.load(PATH).t) == count


@pytest.fixture
def experiment():
    PATH.parent.mkdir()
    with Experiment(demo(), PATH, stepped=True) as running:
        running.wait(100)
        eventually(lambda: has_rows(500))
        yield running


def assert_whole(summary):
    recording = udfc_rt.load(summary.recording)
    assert recording.complete
    assert recording.t == pytest.approx(np.arange(summary.ticks) / 5)


def test_nothing_replaces_a_live_recording_even_by_force(experiment):
    result = udfc("run", DEMO, "--out", "day/../day/out.h5", "--force")
    assert result.returncode == 2
    assert "still going" in result.stderr
    with pytest.raises(InputError, match="still going"):
        udfc_rt.save_config(demo(), PATH, overwrite=True)
    experiment.wait(100)
    assert_whole(experiment.stop())
    assert_whole(udfc_rt.run(demo(), PATH, duration_s=10, overwrite=True))


def test_the_name_is_taken_before_the_first_sample():
    with (
        Experiment(demo(), "out.h5", stepped=True),
        pytest.raises(InputError, match="still going"),
    ):
        udfc_rt.run(demo(), "out.h5")


@posix_only
@pytest.mark.parametrize("replaced", [False, True])
def test_a_deleted_recording_stops_the_run_and_is_saved_elsewhere(experiment, replaced):
    shutil.rmtree("day")
    if replaced:
        PATH.parent.mkdir()
        PATH.write_text("another's")
    eventually(lambda: experiment.wait(100).state == "stopped", 20)
    summary = experiment.stop()
    assert summary.recording == Path("day" * replaced, "out-recovered.h5").absolute()
    assert f"samples were saved as {summary.recording}" in summary.fault
    assert_whole(summary)
    assert not replaced or PATH.read_text() == "another's"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells where an open file went")
def test_a_moved_recording_goes_on_under_its_new_name(experiment):
    Path("day").rename("monday")
    experiment.wait(100)
    summary = experiment.stop()
    assert (summary.fault, summary.recording) == (None, Path("monday/out.h5").absolute())
    assert_whole(summary)


def test_a_recording_that_is_written_over_is_not_called_whole(experiment):
    PATH.write_text("another's")
    summary = experiment.stop()
    assert "wrote over" in summary.fault
    assert summary.recording is None
    assert PATH.read_text() == "another's"


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_h5py_has_open_still_loads(mode):
    udfc_rt.run(demo(), "out.h5", duration_s=100)
    with h5py.File("out.h5", mode) as file:
        np.testing.assert_array_equal(udfc_rt.load("out.h5").s, file["s"][:])
