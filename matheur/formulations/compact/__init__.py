"""Arc-flow MIPs: `--method compact`, and the relaxation of the same name."""

from matheur.api.methods import METHODS, Method
from matheur.formulations.compact.proof import root_bound, search


def method() -> Method:
    kernels = METHODS["insertion"]().kernels
    return Method(search, None, kernels, ("compact", "insertion"), proves=True)


def relaxation() -> Method:
    return Method(root_bound, None, (), ("compact",), proves=True)
