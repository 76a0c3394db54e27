"""Uses the built wheel on Windows CPython under Wine. That says nothing about timing.

python .ci/check_windows.py
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import wine

ROOT = Path(__file__).resolve().parent.parent
PATIENCE_S = 400
SAFE_V = 0.25
PACED = f"""
loop = {{ rate_hz = 25, engage_at_s = 0, realtime = false }}
guard = {{ stall_budget_cycles = 1e4, stuck_cycles = 8, hang_timeout_s = 30, owner_timeout_s = 30 }}

[device]
kind = "plugin"
target = "rigs.py:Sines"
options = {{ log = "calls.log", clocked = false, period = 1.0 }}

[[channel]]
output_limits_v = [-1, 1]
safe_output_v = {SAFE_V}
control = {{ k11 = 1, kappa = 0.1, tau = 1.1 }}

[[channel]]
safe_output_v = {SAFE_V}
"""
CLOCK = """
import time
from udfc_rt.system import platform, windows_clock as clock
assert platform.clock() == (clock.now.address, clock.sleep_until.address)
before, wall = clock.now.ctypes(), time.perf_counter()
clock.sleep_until.ctypes(before + 200_000_000)
assert 0.19 < (clock.now.ctypes() - before) / 1e9 < time.perf_counter() - wall + 0.1
"""


class Windows:
    def __init__(self, python: list[str], environment: dict[str, str]) -> None:
        self._python, self._environment = python, environment

    @contextlib.contextmanager
    def python(self, *arguments: str) -> Iterator[subprocess.Popen[str]]:
        print("Under Wine:", *arguments[2:] or ["the clock"], flush=True)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [*self._python, *arguments]
        with subprocess.Popen(command, env=self._environment, encoding="utf-8", **pipes) as process:
            try:
                yield process
            finally:
                process.kill()

    def start(self, *arguments: str) -> contextlib.AbstractContextManager[subprocess.Popen[str]]:
        return self.python("-m", "udfc_rt", *arguments)

    def udfc(self, *arguments: str) -> tuple[str, str]:
        with self.start(*arguments) as process:
            return finished(process, 0)


def finished(process: subprocess.Popen[str], status: int) -> tuple[str, str]:
    out, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == status, (process.returncode, out, err)
    return out, err


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.1)


def calls() -> list[list[object]]:
    log = Path("calls.log")
    return [json.loads(line) for line in log.read_text().split("\n")[:-1]] if log.exists() else []


def flip_the_demo(windows: Windows) -> None:
    assert json.loads(windows.udfc("demo", "--json")[0])["outcome"] == "flipped"
    with windows.python("-c", CLOCK) as process:
        finished(process, 0)


def tune_and_run_a_plug_in(windows: Windows) -> None:
    shutil.copytree(ROOT / "examples/plugin", Path(), dirs_exist_ok=True)
    rig = Path("my_rig.py")
    rig.write_text(rig.read_text("utf-8").replace("MyRig closed", "50 Ω"), "utf-8")
    assert "stable κ" in windows.udfc("tune", "rig.toml", "--out", "tuned.toml")[0]
    out, err = windows.udfc("run", "tuned.toml")
    assert "The lock flipped" in out, out
    assert "50 Ω" in err, err


def end_a_run(windows: Windows, number: signal.Signals) -> None:
    """Wine turns SIGINT into Ctrl-C."""
    shutil.copy(ROOT / "tests/rigs.py", "rigs.py")
    Path("paced.toml").write_text(PACED)
    Path("calls.log").unlink(missing_ok=True)
    with windows.start("run", "paced.toml") as process:
        wait_for(lambda: any(x[0] == "write" and x[1] != SAFE_V for x in calls()), "an output")
        process.send_signal(number)
        wait_for(lambda: calls()[-1] == ["close"], "the device closed")
        if number == signal.SIGINT:
            finished(process, 128 + number)
    assert calls()[-2] == ["write", SAFE_V, SAFE_V]


def rehearse_on_the_virtual_board(windows: Windows) -> None:
    with windows.start("virtual-board") as board:
        windows.udfc("init", "serial")
        text = Path("serial.toml").read_text("utf-8")
        text = text.replace("/dev/ttyACM0", board.stdout.readline().split()[-1])
        # This machine is busy with other checks.
        text = text.replace("_s = 0.25", "_s = 10").replace("samples = 4", "samples = 60")
        Path("serial.toml").write_text(text + "\n[guard]\nhang_timeout_s = 30\n", "utf-8")
        summary = json.loads(windows.udfc("run", "serial.toml", "--duration", "3", "--json")[0])
    assert all(abs(period - 0.3946) < 0.002 for period in summary["after"]["period_s"]), summary


with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
    folder = Path(name)
    stack.callback(wine.shut_down, folder)
    subprocess.run([*wine.PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    system = Windows(wine.install(folder, next(folder.glob("*.whl"))), wine.environment(folder))
    (folder / "work").mkdir()
    os.chdir(folder / "work")
    flip_the_demo(system)
    tune_and_run_a_plug_in(system)
    end_a_run(system, signal.SIGINT)
    end_a_run(system, signal.SIGKILL)
    rehearse_on_the_virtual_board(system)
    print("The wheel works on Windows CPython under Wine.")
