"""A real IPython kernel, interrupted as Jupyter interrupts it."""

import pytest
from jupyter_client.manager import KernelManager

from tests.support import SAFE, assert_left_safe, calls, eventually, last_write, posix_only, sines

pytestmark = posix_only


class Notebook:
    def __init__(self):
        self.manager = KernelManager(kernel_name="python3", transport="ipc", ip="kernel")
        self.manager.start_kernel()
        self.client = self.manager.client()
        self.client.start_channels()
        self.client.wait_for_ready(120)

    def run(self, code):
        """Returns the error's name and message, or None."""
        self.client.execute(code, stop_on_error=False)
        return self.answer()

    def answer(self):
        while (reply := self.client.get_shell_msg(timeout=200))["msg_type"] != "execute_reply":
            pass
        content = reply["content"]
        return None if content["status"] == "ok" else f"{content['ename']}: {content['evalue']}"


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    opened = Notebook()
    yield opened
    opened.client.stop_channels()
    opened.manager.shutdown_kernel(now=True)


def test_an_interrupt_disengages_and_a_second_start_is_refused(notebook, log):
    config = sines(log=str(log), clocked=False)
    start = f"import time, udfc_rt\nexperiment = udfc_rt.Experiment({config})\nexperiment.start()"
    assert notebook.run(start) is None
    # The first cell swallows the interrupt, so `wait` itself has to disengage.
    caught = "try: experiment.wait()\nexcept KeyboardInterrupt: pass"
    for cell in (caught, "time.sleep(600)"):
        eventually(lambda: last_write(log) != [SAFE] * 2)
        notebook.client.execute(f"print('begun', flush=True)\n{cell}", stop_on_error=False)
        eventually(lambda: notebook.client.get_iopub_msg()["content"].get("text") == "begun\n")
        count = len(calls(log))
        eventually(lambda count=count: len(calls(log)) > count + 20)
        notebook.manager.interrupt_kernel()
        notebook.answer()
        assert notebook.run("assert experiment.wait(0.1).state == 'watching'") is None
        assert last_write(log) == [SAFE] * 2
        assert notebook.run("experiment.engage()") is None

    assert "udfc_rt.stop_all()" in notebook.run(start)
    assert [call[0] for call in calls(log)].count("open") == 1
    assert notebook.run("assert udfc_rt.stop_all()[0].safe_confirmed") is None
    assert_left_safe(log)
    assert notebook.run(f"{start}\nexperiment.stop()") is None
