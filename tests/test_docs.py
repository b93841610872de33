"""The documentation against the code."""

import inspect
import re
import runpy
import shutil
from pathlib import Path

import pytest
import typer

import matheur
from matheur.cli.app import app, run
from matheur.engine.parameters import Parameters

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def parameter_rows():
    for section, model in Parameters():
        for name, field in type(model).model_fields.items():
            default = "" if field.default in (None, "") else f"`{str(field.default).lower()}`"
            yield f"| `{section}.{name}` | {default} | {field.description} |"


def test_the_parameter_table_is_current():
    lines = (ROOT / "docs/parameters.md").read_text().splitlines()
    assert [line for line in lines if re.match(r"\| `\w+\.\w+` ", line)] == list(parameter_rows())


def test_the_tables_of_figures_are_those_of_the_stored_runs():
    figures = runpy.run_path(str(ROOT / "experiments/figures.py"))
    for page in figures["PAGES"]:
        assert page.read_text(encoding="utf-8") == figures["refreshed"](page)


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs/python.md").read_text()
    for name in set(matheur.__all__) - {"__version__"}:
        assert f"`{name}" in page


def test_the_keywords_of_solve_are_those_documented():
    table = (ROOT / "docs/python.md").read_text().split("## solve")[1]
    documented = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", table, re.M)))
    assert sorted(documented) == sorted(set(inspect.signature(matheur.solve).parameters) - {"problem"})


def test_the_commands_and_their_flags_are_those_documented():
    text, commands = "".join(page.read_text() for page in PAGES), typer.main.get_command(app).commands
    assert all(f"matheur {name} " in text for name in commands)
    flags = {flag for command in commands.values() for each in command.params for flag in each.opts}
    flags = {flag for flag in flags if flag.startswith("--")} | {"--help", "--version"}
    assert flags <= set(re.findall(r"--[a-z][a-z-]*", text))
    assert set(re.findall(r"`(--[a-z][a-z-]*)", text)) <= flags


def test_the_architecture_page_names_every_part_of_the_package():
    named = set(re.findall(r"(\w+(?:\.py|/))", (ROOT / "docs/architecture.md").read_text()))
    package = ROOT / "matheur"
    folders = [*package.glob("*/**/__init__.py"), *(ROOT / "operators").glob("*/__init__.py")]
    parts = {f"{path.parent.name}/" for path in folders}
    assert len(list(package.glob("*.py"))) <= 12
    assert parts - named == set()
    folders = ("matheur", "operators", "tests", "docs", "experiments")
    files = {path.name for folder in folders for path in (ROOT / folder).rglob("*.py")}
    assert {name for name in named if name.endswith(".py")} <= files


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_python_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    scope = {}
    for code in [] if "tutorial" in page.name else re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, scope)


def test_the_commands_in_the_readme_run(tmp_path, monkeypatch):
    commands = re.findall(r"(?:^|&& )matheur (solve .*)", (ROOT / "README.md").read_text(), re.M)
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    assert [run([*command.split(), "--time-limit", "0.5"]) for command in commands] == [0, 0, 0]
    assert (tmp_path / "report.html").exists()
