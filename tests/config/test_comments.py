from pathlib import Path

import pytest

import udfc_rt
from udfc_rt.config.comments import without_stale_comments

TEXT = """# my rig
[loop]
rate_hz = 100       # as fast as it goes
# a minute will do
duration_s = 60     # a minute
# engage_at_s = 2   # when it is tuned
# realtime = false

[device]
kind = "sim"
node = [{ model = "nickel" }, { model = "nickel" }]

[[channel]]
name = "a"  # the big electrode

# my first guess
[channel.control]
# ordinary feedback
k11 = 1
kappa = 0.1  # too weak?
tau = 1

# the small electrode
[[channel]]
name = "b"

# Not yet:
# [channel.control]
# kappa = 1
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_only_the_comments_that_still_hold_are_saved(ending):
    Path("rig.toml").write_text(TEXT, newline=ending)
    old = udfc_rt.load_config("rig.toml")
    control = {"kappa": 1, "growth_rate": 0.5, "tau": 1, "output_shape": [1]}
    values = {"loop.duration_s": 600, "loop.engage_at_s": 5, "channel.*.control": control}
    new = without_stale_comments(old, udfc_rt.with_values(old, values))
    udfc_rt.save_config(new, "tuned.toml")
    lines = Path("tuned.toml").read_text().splitlines()
    assert [line.partition("# ")[2] for line in lines if "#" in line] == [
        "my rig",
        "as fast as it goes",
        "realtime = false",
        "the big electrode",
        "the small electrode",
    ]
    assert lines[lines.index("# the small electrode") + 1] == "[[channel]]"
    assert udfc_rt.load_config("tuned.toml").to_dict() == new.to_dict()
