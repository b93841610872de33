"""The example problems, suites, adapters and tables that come with the package."""

from pathlib import Path

from matheur.errors import InputError
from matheur.files.disk import FilePath, as_path, make_folder, read_bytes, write_atomically
from matheur.model.validation import suggestion

_PACKAGE = Path(__file__).parents[1]
# A wheel has both folders inside the package, and a clone has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "instances").is_dir() else _PACKAGE.parent
INSTANCES, EXPERIMENTS = _ROOT / "instances", _ROOT / "experiments"
_NOT_COPIED = {"__pycache__", "results", "figures.py", "records", "shapes"}  # runs, and what reads them


def suite_path(suite: FilePath) -> Path:
    """The user's file, or else the shipped suite of that name."""
    path, shipped = as_path(suite), {each.stem: each for each in EXPERIMENTS.glob("*.toml")}
    if str(path) != path.stem or path.is_file():
        return path
    if path.stem not in shipped:
        hint = suggestion(path.stem, shipped) or f"; those are {', '.join(sorted(shipped))}"
        raise InputError(f"{path}: is no file, and no suite that comes with matheur{hint}")
    return shipped[path.stem]


def copy_examples(target: Path) -> tuple[int, int]:
    """Returns how many files were copied, and how many were already there and stay as they are."""
    files = [path.relative_to(_ROOT) for folder in (INSTANCES, EXPERIMENTS) for path in folder.rglob("*.*")]
    files = [path for path in files if not _NOT_COPIED & set(path.parts) and path.suffix != ".db"]
    missing = [path for path in files if not (target / path).exists()]
    for path in missing:
        make_folder((target / path).parent)
        write_atomically(target / path, read_bytes(_ROOT / path))
    return len(missing), len(files) - len(missing)
