"""`compile_kernels`: fills the cache ahead of time."""

from pathlib import Path

from matheur.api.methods import METHODS, RELAXATIONS
from matheur.errors import InputError
from matheur.operators.jit import cache
from matheur.operators.jit.compiler import Kernel, kernels_in, prepare


def compile_kernels() -> Path:
    """Compile every kernel into the cache, so that no later run on this kind of processor compiles.

    Returns:
        The cache's folder.

    Raises:
        InputError: The kernels cannot be stored there.

    Examples:
        >>> matheur.compile_kernels().is_dir()  # doctest: +SKIP
        True
    """
    builds = all_builds()
    prepare(builds)
    if not all(each.is_cached for each in builds):
        raise InputError(f"{cache.folder()}: the compiled kernels could not be stored there")
    return cache.folder()


def all_builds() -> list[Kernel]:
    """Every kernel for plain problems, and then for rich ones."""
    for make in (*METHODS.values(), *RELAXATIONS.values()):
        make()  # which imports the modules that have its kernels
    return list(dict.fromkeys(each.of(rich) for rich in (False, True) for each in kernels_in("matheur.")))
