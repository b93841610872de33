"""What `mkdocs build` adds to the pages, which are written to read well in the repository too."""

import re
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import matheur

DOCS = Path(__file__).parent
MODULES = ("evaluation", "options", "formats", "mip")


def on_files(files: Files, config: Any) -> Files:
    """The README is the first page."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    readme = re.sub(r"\]\((?!docs/|http)", "](../", readme).replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("<!-- public names -->", _public_names())
    markdown = markdown.replace("](../README.md", "](index.md")
    markdown = re.sub(r"\[([^][]*)\]\((\.\./[^)#]*)[^)]*\)", _outside_link, markdown)
    return re.sub(r"```math\n(.*?)```", _formula, markdown, flags=re.S)


def _public_names() -> str:
    names = [f"matheur.{name}" for name in sorted(matheur.__all__, key=str.lower) if name != "__version__"]
    for module in MODULES:
        own = sorted(set(import_module(f"matheur.{module}").__all__) - set(matheur.__all__))
        names += [f"matheur.{module}.{name}" for name in own]
    return "\n\n".join(f"::: {name}\n\n{_defaults(resolve_name(name))}" for name in names)


def _defaults(value: Any) -> str:
    """A record has no signature that would show them."""
    fields = getattr(value, "model_fields", {}).items()
    given = [
        f"`{name}={field.default!r}`"
        for name, field in fields
        if not field.is_required() and not field.default_factory
    ]
    return f"The defaults of `{value.__name__}`: {', '.join(given)}." if given else ""


def _outside_link(link: re.Match[str]) -> str:
    """The site has no source files, so a link to one becomes its path."""
    text, target = link.groups()
    if not (DOCS / target).exists():
        raise PluginError(f"{target} does not exist")
    return text if text.startswith("`") else f"{text} (`{target[3:]}`)"


def _formula(block: re.Match[str]) -> str:
    """As MathML, which a browser draws without a script."""
    return f"<div>{convert(block[1], display='block')}</div>"
