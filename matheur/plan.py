"""A released import path. The code is in `matheur.model`."""

from matheur.model.plan import Plan, Route

__all__ = ["Plan", "Route"]
