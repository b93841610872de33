"""A released import path. The code is in `matheur.model`."""

from matheur.api.checking import check
from matheur.model.route_evaluation import evaluate_route
from matheur.model.verdicts import Check, RouteCheck, Stop

__all__ = ["Check", "RouteCheck", "Stop", "check", "evaluate_route"]
