"""A released import path. The code is in `matheur.model`."""

from matheur.api.checking import check
from matheur.model.evaluation import Check, RouteCheck, Stop, evaluate_route

__all__ = ["Check", "RouteCheck", "Stop", "check", "evaluate_route"]
