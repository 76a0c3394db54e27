"""The compiled sketch in simavr, behind real pyserial and the real driver."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import udfc_rt
from tests.drivers.common import FRONT_END, assert_flipped, bench_config, need
from tests.support import eventually, udfc

PACKAGES = "gcc gcc-avr avr-libc arduino-core-avr arduino-builder libsimavr-dev libelf-dev"


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    need("arduino-builder", PACKAGES)
    if not Path("/usr/include/simavr").exists():
        pytest.skip(f"install the Debian packages: {PACKAGES}")
    folder, source = tmp_path_factory.mktemp("firmware"), Path(__file__).with_name("avr_bench.c")
    assert udfc("firmware", "--out", folder).returncode == 0
    for variant, flag in (("spi", ""), ("pwm", "-DUDFC_PWM")):
        (folder / variant).mkdir()
        options = "-hardware /usr/share/arduino/hardware -tools /usr/bin -fqbn arduino:avr:uno"
        options += " -hardware /usr/share/arduino-builder"
        flags = f"-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__ {flag}"
        paths = ["-build-path", folder / variant, folder / "udfc_board/udfc_board.ino"]
        subprocess.run(["arduino-builder", *options.split(), flags, *paths], check=True)
    libraries = ["-lsimavr", "-lelf", "-lutil", "-lm"]
    subprocess.run(["gcc", "-O2", source, *libraries, "-o", folder / "bench"], check=True)
    return folder


@pytest.fixture
def board(built, log, request):
    """A config for the emulated board, and a function that gives its outputs so far."""
    firmware = built / getattr(request, "param", "spi") / "udfc_board.ino.elf"
    with log.open("w") as out:
        process = subprocess.Popen([built / "bench", firmware, "0.001"], stdout=out)

    def lines(word):
        whole = log.read_text().split("\n")[:-1]
        return [line.split()[1:] for line in whole if line.startswith(word)]

    try:
        device = {"kind": "serial", "port": eventually(lambda: lines("port"))[0][0], **FRONT_END}
        config = bench_config(device, cycles=180, latency=3) | {"guard": {"hang_timeout_s": 20}}
        yield config, lambda: np.array(lines("pins"), float)
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("board", ["spi", "pwm"], indirect=True)
def test_a_pair_flips_through_the_emulated_adc_uart_and_dac(board):
    config, pins = board
    summary = udfc_rt.run(config)
    assert_flipped(summary)
    assert summary.missed_ticks == 0
    assert 0.02 < np.abs(pins()[:, 1:]).max() <= 0.5
    assert pins()[-1, 1:].tolist() == [0, 0]


def test_the_firmware_goes_safe_in_its_stated_time_when_the_host_is_killed(board, monkeypatch):
    config, pins = board
    monkeypatch.setattr("udfc_rt.loop.owner.process_host.ProcessHost._rescue", lambda *_: None)
    with udfc_rt.Experiment(config) as experiment:
        os.kill(experiment.wait(1.5).pid, signal.SIGKILL)
        eventually(lambda: pins()[-1, 0] > 0.1)
    assert pins()[-2, 1:].any()
    silence, *outputs = pins()[-1]
    assert outputs == [0, 0]
    assert 0.25 <= silence <= 0.25 + (3 + 2) * 0.001
