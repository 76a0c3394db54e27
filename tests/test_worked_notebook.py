"""The worked notebook runs in a real kernel, from its first cell to its figure."""

import ast
from pathlib import Path

import matplotlib.image
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from tests.support import ROOT

NOTEBOOK = ROOT / "examples/scope_to_figure.ipynb"
QUESTION = """{
    "suitable": found.suitable,
    "outcome": summary.outcome,
    "measured": [float(each.lead_rad[1]) for each in (summary.before, summary.after)],
    "drawn": [float(np.median(x)) for x in np.array_split(axes["c"].lines[0].get_ydata(), 20)],
}"""


def test_it_flips_the_pair_and_draws_the_flip(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(QUESTION))
    NotebookClient(notebook, timeout=280, startup_timeout=120).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    answer = ast.literal_eval(outputs[-1].data["text/plain"])
    assert answer["suitable"]
    assert answer["outcome"] == "flipped"
    assert np.cos(answer["measured"]) == pytest.approx([1, -1], abs=0.1)
    ends = np.array(answer["drawn"])[[0, -1]]
    assert np.exp(1j * ends) == pytest.approx(np.exp(1j * np.array(answer["measured"])), abs=0.2)

    assert Path("scope_to_figure/flip.pdf").read_bytes().startswith(b"%PDF")
    picture = matplotlib.image.imread("scope_to_figure/flip.png")
    assert picture.shape[1] > 2000
    assert picture[..., :3].std() > 0.1


def test_it_is_saved_without_outputs():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
