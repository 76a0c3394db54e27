import os

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run side by side
pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


WALL_CLOCK_FOLDERS = ("drivers", "gui", "loop", "rig_check")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Real-time loops take priority and a CPU, so two of them side by side starve each other.
    for item in items:
        if item.path.parent.name in WALL_CLOCK_FOLDERS:
            item.add_marker(pytest.mark.xdist_group("wall-clock"))


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Claims are kept here, so that tests side by side do not take each other's devices.
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


@pytest.fixture(autouse=True)
def _leaving_no_process():
    from tests.support import end_started

    yield
    end_started()


@pytest.fixture
def log(tmp_path):
    return tmp_path / "calls.log"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("UDFC_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which CI forbids: {report.longrepr}"
    return report
