"""What the model asks of a solver module."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from matheur.mip.program import Floats, Indices, Program, Sparse
from matheur.mip.solution import Solution
from matheur.mip.watch import Watch

Algorithm = Literal["primal", "dual", "interior"]

UNBOUNDED = "the model is unbounded"


class LicenceError(Exception):
    """Gurobi is missing, or its licence is out of reach or refuses this model. HiGHS can take over."""


@dataclass(frozen=True, eq=False)
class MipSettings:
    """The arguments of one MIP solve. `start` is known to be feasible and below the cutoff."""

    node_limit: int | None
    gap: float
    start: Floats | None
    cutoff: float | None


class Relaxation(Protocol):
    """A program's LP inside a solver, which keeps its basis across changes."""

    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None: ...
    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None: ...
    def delete_rows(self, indices: Indices) -> None: ...
    def delete_columns(self, indices: Indices) -> None: ...
    def set_row_bounds(self, indices: Indices, lower: Floats, upper: Floats) -> None: ...
    def set_column_bounds(self, indices: Indices, lower: Floats, upper: Floats) -> None: ...
    def set_costs(self, indices: Indices, cost: Floats) -> None: ...
    def get_basis(self) -> Any: ...
    def set_basis(self, basis: Any) -> None: ...
    def solve(self, algorithm: Algorithm, iteration_limit: int | None, watch: Watch) -> Solution: ...


class Backend(Protocol):
    """A solver module. Each MIP gets a fresh copy, so the relaxation's basis survives it."""

    def load_relaxation(self, program: Program) -> Relaxation: ...
    def solve_mip(self, program: Program, settings: MipSettings, watch: Watch) -> Solution: ...
