"""The kernel cache, mostly on a toy package whose kernel gets a constant from two imports away."""

import ast
import importlib
import os
import re
import subprocess
import sys
import time
from importlib.util import resolve_name
from pathlib import Path

import pytest

import matheur
from matheur.operators.jit import cache
from matheur.operators.jit.compiler import Kernel, kernel

PACKAGE = Path(matheur.__file__).parent
TOY = {
    "__init__.py": "",
    "deep/__init__.py": "",
    "deep/constants.py": "STEP = 1\n",
    "deep/steps.py": "from . import (  # (a comment)\n    constants,\n)\n\nSTEP = constants.STEP\n",
    "unrelated.py": "",
    "adding.py": f"""
from {kernel.__module__} import kernel
from toy.deep.steps import STEP

@kernel
def add(x: int) -> int:
    return x + STEP
""",
}
FULL_DISK = """
import errno, pathlib
def write_half(path, data):
    with path.open("wb") as file:
        file.write(data[: len(data) // 2])
    raise OSError(errno.ENOSPC, "No space left on device")
pathlib.Path.write_bytes = write_half
"""
# Permissions would not stop root.
READ_ONLY = """
import errno, os, pathlib
def refuse(*arguments, **keywords):
    raise OSError(errno.EROFS, "Read-only file system")
os.utime = pathlib.Path.mkdir = pathlib.Path.write_bytes = pathlib.Path.unlink = refuse
"""


def python(*arguments, cwd=None, **variables):
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-B", *arguments], cwd=cwd, env=environment, text=True, **pipes)


def finish(process):
    out, err = process.communicate(timeout=900)
    assert process.returncode == 0, err
    return out.strip(), err


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        for name, text in TOY.items():
            self.edit(name, text)

    def edit(self, name, text):
        (path := self.folder / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def start(self, before="", **variables):
        code = f"from toy.adding import add\n{before}\nprint('loaded' if add.load() else 'compiled', add(10))"
        return python("-c", code, cwd=self.folder, **{"MATHEUR_CACHE_DIR": str(self.cache)} | variables)

    def run(self, before="", **variables):
        out, self.notices = finish(self.start(before, **variables))
        return out


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


def test_each_source_and_processor_has_its_own_entry(toy):
    assert toy.run() == "compiled 11"
    assert toy.run(NUMBA_CPU_NAME="generic") == "compiled 11"
    toy.edit("deep/constants.py", "STEP = 2\n")
    assert toy.run() == "compiled 12"
    toy.edit("deep/constants.py", "STEP = 1\n")
    toy.edit("unrelated.py", "EDITED = True\n")
    assert toy.run() == "loaded 11"
    assert toy.run("import llvmlite; llvmlite.__version__ += '.post1'") == "compiled 11"
    assert len(list(toy.cache.iterdir())) == 4


def test_a_failed_write_leaves_nothing_stale(toy):
    toy.run()
    entries = list(toy.cache.iterdir())
    toy.edit("deep/constants.py", "STEP = 2\n")
    assert toy.run(FULL_DISK) == "compiled 12"
    assert "no space left on device" in toy.notices
    assert list(toy.cache.iterdir()) == entries
    assert toy.run() == "compiled 12"


def test_old_code_is_not_stored_under_a_source_that_changed_after_the_import(toy):
    assert toy.run("open('toy/deep/constants.py', 'w').write('STEP = 2')") == "compiled 11"
    assert toy.run() == "compiled 12"


def test_first_runs_at_once_leave_one_entry_which_a_read_only_cache_serves(toy):
    assert [finish(process)[0].split()[1] for process in [toy.start(), toy.start()]] == ["11", "11"]
    (entry,) = toy.cache.iterdir()
    os.utime(entry, (0, 0))
    assert (toy.run(READ_ONLY), toy.notices) == ("loaded 11", "")
    # An image is often built by one user and run by another.
    assert entry.stat().st_mode == (toy.folder / "toy/adding.py").stat().st_mode


def test_a_damaged_entry_is_compiled_again_and_replaced(toy):
    toy.run()
    (entry,) = toy.cache.iterdir()
    content = bytearray(entry.read_bytes())
    content[len(content) // 4] ^= 1
    entry.write_bytes(content)
    assert [toy.run(), toy.run()] == ["compiled 11", "loaded 11"]


def test_pruning_keeps_what_is_in_use_and_what_is_not_ours(tmp_path, monkeypatch):
    def age(path, days):
        os.utime(path, (time.time() - days * 86_400,) * 2)

    unused, used, recent, new = (cache.Entry(tmp_path / f"k-{digit * 32}.kernel") for digit in "1234")
    foreign, abandoned = tmp_path / "my.kernel", tmp_path / f"{new.path.name}.draft"
    for entry in (unused, used, recent):
        entry.write(bytes(1000))
    for path in (unused.path, used.path, foreign, abandoned):
        path.touch()
        age(path, 31)
    age(recent.path, 5)
    assert used.read() == bytes(1000)
    new.write(bytes(1000))
    assert set(tmp_path.iterdir()) == {used.path, recent.path, new.path, foreign}
    monkeypatch.setattr(cache, "_MAX_BYTES", 2500)
    new.write(bytes(1000))
    assert set(tmp_path.iterdir()) == {used.path, new.path, foreign}


def test_the_environment_chooses_the_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MATHEUR_CACHE_DIR", str(tmp_path / "ours"))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "numba"))
    assert cache.folder() == tmp_path / "ours"
    monkeypatch.delenv("MATHEUR_CACHE_DIR")
    assert cache.folder() == tmp_path / "numba/matheur"
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    assert "matheur" in cache.folder().parts
    assert PACKAGE not in cache.folder().parents


def kernel_modules():
    for folder, _, files in os.walk(PACKAGE, followlinks=True):
        for path in (Path(folder, file) for file in files if file.endswith(".py")):
            if re.search(r"^@kernel", path.read_text(encoding="utf-8"), re.M):
                yield ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def imports_at_load(node, package):
    """By Python's own parser, and also under `if` or `try`, where the cache does not look."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = resolve_name("." * node.level + (node.module or ""), package)
        yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
    elif (
        not isinstance(node, ast.FunctionDef)
        and getattr(getattr(node, "test", None), "id", "") != "TYPE_CHECKING"
    ):
        for child in ast.iter_child_nodes(node):
            yield from imports_at_load(child, package)


def test_a_key_covers_every_import_that_can_reach_its_kernel():
    covered = set()
    for name in kernel_modules():
        importlib.import_module(name)
        sources = set(cache.sources(name))
        for module in map(sys.modules.get, sources - covered):
            tree = ast.parse(Path(module.__file__).read_bytes())
            imported = set(imports_at_load(tree, module.__package__)) & sys.modules.keys()
            assert {each for each in imported if each.startswith("matheur")} <= sources, module
        covered |= sources
    assert any(name.endswith(".bits") for name in covered)


def test_nothing_compiles_after_the_command():
    assert finish(python("-m", "matheur", "compile"))[0] == str(cache.folder())
    # Loading is turned off too, since other tests may have cached a kernel that the command forgets.
    code = f"""
import importlib, matheur, {Kernel.__module__} as compiler
from matheur.api.methods import METHODS, RELAXATIONS
compiler._compile = None
matheur.compile_kernels()
compiler.Kernel.load = lambda kernel: kernel.code is not None
for name in {list(kernel_modules())}:
    for value in vars(importlib.import_module(name)).values():
        assert not isinstance(value, compiler.Kernel) or value.code, value.__name__
problem = matheur.generate(customers=7)
editor = matheur.PlanEditor(problem)
for operator in editor.OPERATORS:
    editor.apply(operator)
for relaxation in RELAXATIONS:
    assert matheur.bound(problem, relaxation).converged
print(all(matheur.solve(problem, method=method, iterations=20).plan for method in METHODS))
"""
    assert finish(python("-c", code))[0] == "True"


def test_compiling_for_a_cache_that_keeps_nothing_is_an_error(monkeypatch):
    matheur.compile_kernels()
    monkeypatch.setattr(cache.Entry, "read", lambda entry: None)
    with pytest.raises(matheur.InputError, match="could not be stored"):
        matheur.compile_kernels()
