"""`compile_kernels`: fills the cache ahead of time."""

from pathlib import Path

from matheur.api.methods import METHODS, RELAXATIONS
from matheur.errors import InputError
from matheur.operators.jit import cache
from matheur.operators.jit.compiler import kernels_in, prepare


def compile_kernels() -> Path:
    """Compile every kernel into the cache, so that no later run on this kind of processor compiles.

    Returns:
        The cache's folder.

    Raises:
        InputError: The kernels cannot be stored there.

    Example:
        >>> matheur.compile_kernels().is_dir()  # doctest: +SKIP
        True
    """
    for make in (*METHODS.values(), *RELAXATIONS.values()):
        make()  # which imports the modules that have its kernels
    kernels = kernels_in("matheur.")
    for rich in (False, True):
        prepare(kernels, rich)
    if not all(each.of(rich).is_cached for each in kernels for rich in (False, True)):
        raise InputError(f"{cache.folder()}: the compiled kernels could not be stored there")
    return cache.folder()
