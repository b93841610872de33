"""What goes into a wheel."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_every_package_is_listed_for_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    found = {"matheur.instances"}
    for folder, prefix in (("matheur", ()), ("operators", ("matheur",)), ("experiments", ("matheur",))):
        for source in (ROOT / folder).rglob("*.py"):
            found.add(".".join((*prefix, *source.parent.relative_to(ROOT).parts)))
    assert found == set(settings["tool"]["setuptools"]["packages"])
