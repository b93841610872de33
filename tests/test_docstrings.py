"""Every public name documents its parameters or fields and what it returns, with an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import matheur

MODULES = (matheur, matheur.evaluation, matheur.formats, matheur.options, matheur.plan, matheur.problem)


def members(cls):
    """The public methods and properties that our own classes define, inherited ones too."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("matheur.")]
    for name in sorted({name for base in ours for name in vars(base) if not name.startswith("_")}):
        member = getattr(cls, name)
        if inspect.isroutine(member) or isinstance(member, property):
            yield f"{cls.__name__}.{name}", member


PUBLIC = {
    name: getattr(module, name) for module in MODULES for name in module.__all__ if name != "__version__"
}
PUBLIC |= {name: member for cls in PUBLIC.values() if inspect.isclass(cls) for name, member in members(cls)}
CALLABLES = sorted(name for name, value in PUBLIC.items() if callable(value))


def sections(value):
    return dict(re.findall(r"^(\w+):\n((?:(?: {4}.*)?\n)+)", inspect.cleandoc(value.__doc__) + "\n", re.M))


def parameters(value):
    if inspect.isclass(value) and issubclass(value, BaseException) and "__init__" not in vars(value):
        return set()
    names = getattr(value, "model_fields", None) or inspect.signature(value).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_the_docstring_starts_with_a_summary_line(name):
    summary, *rest = inspect.cleandoc(PUBLIC[name].__doc__).splitlines()
    # A dataclass without a docstring gets its signature for one, which has no full stop.
    assert summary.endswith(".")
    assert rest[:1] in ([], [""])


@pytest.mark.parametrize("name", CALLABLES)
def test_the_parameters_or_fields_are_those_documented(name):
    found = sections(PUBLIC[name])
    entries = re.findall(r"^ {4}\*{0,2}(\w+): \S", found.get("Args", "") + found.get("Attributes", ""), re.M)
    assert set(entries) == parameters(PUBLIC[name])


@pytest.mark.parametrize("name", [name for name in CALLABLES if not inspect.isclass(PUBLIC[name])])
def test_what_is_returned_is_documented(name):
    returns = inspect.signature(PUBLIC[name]).return_annotation not in (None, "None")
    assert ("Returns" in sections(PUBLIC[name])) == returns


@pytest.mark.parametrize("name", CALLABLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, scope = sections(PUBLIC[name])["Examples"], {"matheur": matheur, "np": np}
    example = doctest.DocTestParser().get_doctest(text, scope, name, None, 0)
    assert example.examples
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed, "".join(report)


def test_help_shows_the_fields_of_a_problem():
    fields = inspect.signature(matheur.Problem).parameters
    assert (fields["rounding"].default, fields["distances"].default) == ("exact", None)
