"""The limits and the seed of a call, checked."""

import math
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from matheur.engine.clock import Limits
from matheur.model.fields import Whole

DEFAULT_SECONDS = 10.0
_CHECK_SECONDS = 2e-5  # a customer: kept back from the time limit for checking the final plan


class Request(BaseModel):
    time_limit: Annotated[float, Field(gt=0)] | None = None
    iterations: Annotated[Whole, Field(ge=0)] | None = None
    idle: Annotated[Whole, Field(ge=1)] | None = None
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 1
    threads: Annotated[Whole, Field(ge=1, le=1024)] = 1
    on_interrupt: Literal["return", "raise"] = "return"

    def limits(self, proves: bool, customers: int = 0) -> Limits:
        given = (self.time_limit, self.iterations, self.idle)
        seconds, iterations, idle = (math.inf if limit is None else limit for limit in given)
        if given == (None,) * 3 and not proves:
            seconds = DEFAULT_SECONDS
        seconds -= min(0.2 * seconds, _CHECK_SECONDS * customers)
        return Limits(seconds, iterations, idle, self.gap or 0.0)
