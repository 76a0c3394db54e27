import json

import pytest

import udfc_rt
import udfc_sim
from tests.support import assert_refused, udfc, udfc_here

# name: (value, tolerance). From the paper where it prints one; otherwise from JiTCDDE or from an
# independent sampled prototype that agrees with the phase model.
REFERENCE = {
    "fhn": {
        "period": (39.474415, 2e-06),
        "growth_rate": (0.0098869, 2e-06),
        "multiplier": (1.4774, 0.0005),
        "c11": (-6.0942, 0.005),
        "kappa_star": (0.00023021, 3e-07),
        "kappa_upper": (0.001246, 1e-05),
    },
    "fhn-pair": {
        "period_1": (39.437646, 1e-05),
        "period_2": (39.511271, 1e-05),
        "attractive_lead_free": (-0.4639, 0.003),
        "attractive_lead_controlled": (2.8802, 0.003),
        "attractive_period_controlled": (39.4748, 0.0005),
        "repulsive_lead_free": (2.7806, 0.003),
        "repulsive_lead_controlled": (-0.4391, 0.003),
        "repulsive_period_controlled": (39.456, 0.0005),
    },
    "ls-pair": {
        "multiplier": (1.8745, 0.0005),
        "kappa_star": (0.069705, 0.0001),
        "lead_free": (0.2015, 0.003),
        "lead_controlled": (-2.9343, 0.005),
    },
    "adaptive": {
        "ls_kappa_star": (0.00044161, 1e-06),
        "stable_period": (39.48294, 5e-05),
        "unstable_period": (39.48056, 5e-05),
        "final_tau": (39.48056, 5e-05),
        "shift": (-1.298, 0.01),
        "final_force_rms": (0.0, 2e-06),
    },
    "master-slave": {
        "shift": (-1.987, 0.01),
        "final_force_rms": (0.0, 1e-07),
    },
    "network": {
        "alpha": (-0.41, 0.005),
        "period_free": (6.28285, 5e-05),
        "spread_free": (0.0, 0.0001),
        "spread_controlled": (0.016, 0.008),
    },
}


def test_every_value_figure_and_config(tmp_path):
    values = json.loads(udfc("paper", "--json", "--out", "all").stdout)
    assert values == {
        name: {key: pytest.approx(value, abs=error) for key, (value, error) in table.items()}
        for name, table in REFERENCE.items()
    }
    assert len(list(tmp_path.glob("all/*.png"))) == 9
    assert udfc_rt.run("all/ls-pair.toml").outcome == "flipped"
    other = [[1, 2], [2, 3], [3, 4], [5, 1], [5, 3], [5, 4], [5, 6]]
    links = {"device.link": [{"nodes": pair, "strength": 0.008} for pair in other]}
    network = udfc_rt.load_config("all/network.toml")
    assert udfc_rt.run(udfc_rt.with_values(network, links)).after.locked


def test_one_experiment_is_set_beside_the_published_values(tmp_path, capsys):
    udfc_here("paper", "ls-pair")
    assert "0.14 / 2" in capsys.readouterr().out
    assert (tmp_path / "paper/ls-pair.png").exists()
    assert_refused("paper", "ls-pair", "--out", "paper")
    with pytest.raises(udfc_rt.InputError, match="Did you mean 'network'"):
        udfc_sim.reproduce("netwrk")
