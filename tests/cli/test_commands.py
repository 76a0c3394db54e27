import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import udfc_rt
from tests.support import DEMO, udfc, udfc_here


def test_demo_flips_on_the_compiled_path_and_keeps_earlier_files(tmp_path):
    (tmp_path / "demo.h5").write_text("precious")
    process = udfc("demo", "--json")
    assert process.returncode == 0
    result = json.loads(process.stdout)
    assert result["outcome"] == "flipped"
    assert result["compiled"]
    assert result["before"]["lead_rad"][1] == pytest.approx(-0.464, abs=0.01)
    assert result["after"]["lead_rad"][1] == pytest.approx(2.880, abs=0.01)
    assert (tmp_path / "demo-2.png").exists()
    assert (tmp_path / "demo.h5").read_text() == "precious"


def test_the_tuned_demo_flips_a_noisy_pair_and_its_control_falls_to_the_noise(tmp_path):
    result = json.loads(udfc("demo", "--tune", "--json").stdout)
    assert result["outcome"] == "flipped"
    assert abs(result["before"]["lead_rad"][1]) < 0.3
    assert abs(result["after"]["lead_rad"][1]) > 2.9
    assert all(channel["jitter"] > 1e-3 for channel in result["tuning"]["channels"])
    assert np.all(np.abs(result["force_v"]) < 3 * np.array(result["force_error_v"]))
    flipping, later = (udfc_rt.load("demo.h5", *span).r.std() for span in ((11, 15), (30, 50)))
    assert later < flipping / 3
    assert {path.name for path in tmp_path.iterdir()} == {"demo.h5", "demo.png"}


def test_init_run_plot_export(tmp_path, capsys):
    for line in ("init sim", "run sim.toml --duration 16000", "plot sim.h5", "export sim.h5"):
        udfc_here(*line.split())
    assert "The lock flipped" in capsys.readouterr().out
    assert udfc_rt.load("sim.h5").t[-1] == pytest.approx(15999.8)
    assert {path.name for path in tmp_path.glob("*sim*")} == {
        f"sim.{suffix}" for suffix in ("toml", "h5", "png", "csv")
    }


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "none.toml"],
        ["plot", "none.h5"],
        ["init", "simm"],
        ["run"],
        ["demo", "-o", "a/b.h5"],
        ["analyze", DEMO, "--out", "figure.png"],
    ],
)
def test_bad_usage_exits_with_2_and_an_object(arguments):
    result = udfc(*arguments, "--json")
    assert result.returncode == 2
    assert json.loads(result.stdout)["error"] in result.stderr


def test_help_imports_nothing_slow():
    code = "import sys, udfc_rt.cli.main as m; m.build_app(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "pydantic", "matplotlib", "PyQt5"} & set(modules)


def test_a_signal_that_lands_in_a_finalizer_still_stops_the_command():
    code = """if True:
        import signal, udfc_rt.cli.commands as commands, udfc_rt.cli.main as main
        class Litter:
            def __del__(self):
                signal.raise_signal(signal.SIGTERM)
        commands.require_writable = lambda *_, **__: bool(Litter())
        main.main()
    """
    result = subprocess.run(
        [sys.executable, "-c", code, "run", DEMO, "--json"], capture_output=True
    )
    assert result.returncode == 128 + signal.SIGTERM
    assert json.loads(result.stdout)["error"] == "stopped by a signal."
