"""The documentation against the code."""

import re
import shutil
from pathlib import Path

import pytest

import matheur
from matheur.cli.app import run
from matheur.parameters import Parameters

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def parameter_rows():
    for section, model in Parameters():
        for name, field in type(model).model_fields.items():
            default = "" if field.default is None else f"`{str(field.default).lower()}`"
            yield f"| `{section}.{name}` | {default} | {field.description} |"


def test_the_parameter_table_is_current():
    lines = (ROOT / "docs/parameters.md").read_text().splitlines()
    assert [line for line in lines if re.match(r"\| `\w+\.\w+` ", line)] == list(parameter_rows())


def test_every_public_name_is_documented_and_importable():
    page = (ROOT / "docs/python.md").read_text()
    for name in set(matheur.__all__) - {"__version__"}:
        assert f"`{name}" in page
        assert getattr(matheur, name).__doc__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_python_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    scope = {}
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, scope)


def test_the_commands_in_the_readme_run(tmp_path, monkeypatch):
    commands = re.findall(r"(?:^|&& )matheur (solve .*)", (ROOT / "README.md").read_text(), re.M)
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    assert [run([*command.split(), "--time-limit", "0.5"]) for command in commands] == [0, 0, 0]
    assert (tmp_path / "report.html").exists()
