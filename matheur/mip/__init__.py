"""One LP/MIP interface, with Gurobi and HiGHS behind it. Each solver is imported when first used."""

from matheur.mip.licence import licence_session
from matheur.mip.model import Model, require_solver
from matheur.mip.program import Sparse
from matheur.mip.solution import Solution, Status

__all__ = ["Model", "Solution", "Sparse", "Status", "licence_session", "require_solver"]
