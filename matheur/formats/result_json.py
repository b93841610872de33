"""Result JSON. Reading takes only the plan: times, loads and costs are always worked out again."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from matheur.errors import InputError
from matheur.files import json_text
from matheur.formats.fleet import Draft, complete_routes
from matheur.model.fields import Whole
from matheur.model.plan import Plan
from matheur.model.problem import Problem
from matheur.model.result import RESULT_FORMAT, Result
from matheur.model.sweep import Sweep
from matheur.model.validation import validated


class _Stored(BaseModel):
    model_config = ConfigDict(defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        """Accept spellings such as `Crew` and `vehicleType`, which would be skipped as unknown keys."""
        if not isinstance(data, dict):
            return data
        known = {name.replace("_", ""): name for name in cls.model_fields}
        folded = {known.get("".join(filter(str.isalnum, key.lower())), key): v for key, v in data.items()}
        if len(folded) < len(data):
            raise ValueError("a key is repeated in another spelling")
        return folded


class _StoredRoute(_Stored):
    vehicle_type: Whole | None = None
    crew: Whole | None = None
    visits: tuple[Whole, ...]
    reloads: tuple[Whole, ...] = ()
    start: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None
    breaks: tuple[Whole | None, ...] = ()


class _StoredPlan(_Stored):
    routes: tuple[_StoredRoute, ...]
    outsourced: tuple[Whole, ...] = ()
    unserved: tuple[Whole, ...] = ()
    cost: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None


def parse(text: str, problem: Problem) -> Plan:
    """The plan in a JSON text. A type or a crew that it leaves out is inferred, as for a .sol file."""
    data = json_text.load(text, RESULT_FORMAT)
    if "depots" in data and "routes" not in data:
        raise InputError("this is a problem file, where a result file is expected")
    stored = validated(_StoredPlan, data)
    routes = complete_routes(problem, [Draft(**vars(route)) for route in stored.routes])
    return Plan(routes, stored.outsourced, stored.cost, unserved=stored.unserved)


def render(result: Result | Sweep) -> str:
    """A result, or a sweep of several, as JSON."""
    return json_text.dump(result.to_dict())
