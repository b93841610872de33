"""Each tutorial, in an empty folder: its commands, and then its cells in a fresh Jupyter kernel."""

import re
import shlex
from pathlib import Path

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from matheur.cli.app import run

DOCS = Path(__file__).parent.parent / "docs"
SHOWN = {
    "day": ["text/html", "image/png"],
    "exact": ["text/html", "image/png"],
    "tuning": ["text/markdown"],
    "operator": ["text/html"],
}


@pytest.mark.parametrize("name", SHOWN)
def test_a_tutorial_runs_and_shows_its_results(name, tmp_path, monkeypatch):
    text = (DOCS / f"tutorial-{name}.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for command in ["examples", *re.findall(r"^matheur (.*)", text, re.M)]:
        assert run(shlex.split(command)) == 0
    notebook = new_notebook(cells=list(map(new_code_cell, re.findall(r"```python\n(.*?)```", text, re.S))))
    NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.outputs if "data" in output]
    assert [kind for output in outputs for kind in output.data if kind != "text/plain"] == SHOWN[name]
