"""A released import path. The code is in `matheur.model`."""

from matheur.model.problem import Customer, Depot, Problem, VehicleType

__all__ = ["Customer", "Depot", "Problem", "VehicleType"]
