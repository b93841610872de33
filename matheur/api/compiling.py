"""`compile_kernels`: fills the cache ahead of time."""

from pathlib import Path

from matheur.api.methods import METHODS, RELAXATIONS
from matheur.errors import InputError
from matheur.operators.jit import cache
from matheur.operators.jit.compiler import kernels_in, prepare


def compile_kernels() -> Path:
    """Compile the kernels of every method, relaxation and `PlanEditor` into the cache, and return its folder.

    No later run on this kind of processor then compiles. Raises InputError if they cannot be stored.
    """
    for make in (*METHODS.values(), *RELAXATIONS.values()):
        make()  # which imports the modules that have its kernels
    kernels = kernels_in("matheur.")
    prepare(kernels)
    if not all(each.is_cached for each in kernels):
        raise InputError(f"{cache.folder()}: the compiled kernels could not be stored there")
    return cache.folder()
