"""Nothing that was released goes away. tests/public_api.py says how to add a release."""

import re
import tomllib
from pathlib import Path

import pytest

import udfc_rt
import udfc_sim
from tests import public_api
from tests.support import ROOT

RELEASES = {
    path.stem.removeprefix("api-"): tomllib.loads(path.read_text("utf-8"))
    for path in sorted(public_api.DATA.glob("api-*.toml"))
}


def assert_unbroken(current):
    found = [
        f"since {version}, {sentence}"
        for version, released in RELEASES.items()
        for sentence in public_api.breaks(released, current)
    ]
    assert not found, "\n".join(found)


def test_released_names_arguments_flags_and_config_keys_remain():
    assert_unbroken(public_api.interface())


def test_released_json_keys_remain():
    assert_unbroken({"json": public_api.json_keys()})


@pytest.mark.parametrize(
    ("now", "complaint"),
    [
        ("a b? * c?", None),
        ("a? b? new? * c? newer?", None),
        ("a b? c? *", None),
        (None, "f is gone"),
        ("a b? *", "f has lost c"),
        ("a new? b? * c?", "f no longer takes b in position 2"),
        ("a * b? c?", "f no longer takes b in position 2"),
        ("a b * c?", "f now requires b"),
        ("a b? * c? new", "f now requires new"),
    ],
)
def test_additions_pass_and_breaks_are_named(now, complaint):
    current = {"calls": {"f": now.split()} if now else {}}
    found = list(public_api.breaks({"calls": {"f": "a b? * c?"}}, current))
    assert found == ([f"calls: {complaint}"] if complaint else [])


# All that version 0.1.0 asked of a device, and all that it offered.
FIRST_DEVICE = """
class Rig:
    clocked = True
    actual_rate_hz = 50.0
    input_rails_v = [(-2, 2)]
    notes = ["Warm it up."]
    missed_samples = reads = 0

    def open(self, rate_hz): pass
    def write(self, volts): pass
    def close(self): pass

    def read(self):
        self.reads += 1
        self.missed_samples = 3 if self.reads == 10 else 0
        return [2.0]
"""


def test_a_device_of_the_first_release_is_understood():
    Path("rig.py").write_text(FIRST_DEVICE)
    config = {
        "loop": {"rate_hz": 49, "engage_at_s": 1, "realtime": False},
        "device": {"kind": "plugin", "target": "rig.py:Rig"},
        "channel": [{"output_limits_v": [-1, 1], "control": {"k11": 1, "kappa": 0.1, "tau": 1}}],
    }
    with udfc_rt.Experiment(config, stepped=True) as experiment:
        status = experiment.wait(20)
    assert (status.rate_hz, status.missed_ticks) == (50, 3)
    assert "Warm it up." in status.notes
    assert "rail" in status.fault


def test_this_version_has_a_snapshot_a_changelog_and_a_citation():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert {"0.1.0", version} <= RELEASES.keys()
    assert f"## {version}" in (ROOT / "CHANGELOG.md").read_text("utf-8").splitlines()
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    public = [f"{each.__name__}.{name}" for each in (udfc_rt, udfc_sim) for name in each.__all__]
    assert sorted(listed) == sorted(public)
