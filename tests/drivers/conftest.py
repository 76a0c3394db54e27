"""The stand-in for NI's C library."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.drivers.common import NI_SAFE, need


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the stand-in NI library is built for Linux")
    need("gcc", "gcc binutils")
    folder, source = tmp_path_factory.mktemp("ni"), Path(__file__).with_name("fake_nidaqmx.c")
    options = ["-O2", "-shared", "-fPIC", "-Wl,-soname,libnidaqmx.so.1"]
    subprocess.run(["gcc", *options, source, "-lm", "-o", folder / "libnidaqmx.so.1"], check=True)
    (folder / "libnidaqmx.so").symlink_to("libnidaqmx.so.1")
    return folder


@pytest.fixture
def pins(library, log, monkeypatch):
    """Gives every state of the output pins, after checking that no rule was broken."""
    monkeypatch.setenv("LD_LIBRARY_PATH", str(library))
    monkeypatch.setenv("FAKE_NI_LOG", str(log))
    monkeypatch.setenv("FAKE_NI_SAFE", str(NI_SAFE))

    def states():
        lines = log.read_text().splitlines() if log.exists() else []
        assert not [line for line in lines if line.startswith("breach")]
        return np.array([line.split()[1:] for line in lines if line.startswith("pins")], float)

    return states
