"""Result JSON. Reading takes only the plan: times, loads and costs are always worked out again."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from matheur.errors import InputError
from matheur.fields import Whole
from matheur.formats import json_text
from matheur.formats.fleet import Draft, complete_routes
from matheur.plan import Plan
from matheur.problem import Problem
from matheur.result import RESULT_FORMAT, Result
from matheur.validation import validated


class _StoredRoute(BaseModel):
    model_config = ConfigDict(defer_build=True)

    vehicle_type: Whole | None = None
    crew: Whole | None = None
    visits: tuple[Whole, ...]


class _StoredPlan(BaseModel):
    model_config = ConfigDict(defer_build=True)

    routes: tuple[_StoredRoute, ...]
    outsourced: tuple[Whole, ...] = ()
    cost: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None


def parse(text: str, problem: Problem) -> Plan:
    """The plan in a JSON text. A type or a crew that it leaves out is inferred, as for a .sol file."""
    data = json_text.load(text, RESULT_FORMAT)
    if "depots" in data and "routes" not in data:
        raise InputError("this is a problem file, where a result file is expected")
    stored = validated(_StoredPlan, data)
    drafts = [Draft(route.vehicle_type, route.crew, route.visits) for route in stored.routes]
    return Plan(complete_routes(problem, drafts), stored.outsourced, stored.cost)


def render(result: Result) -> str:
    """The result as JSON."""
    return json_text.dump(result.to_dict())
