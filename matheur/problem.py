"""A released import path. The code is in `matheur.model`."""

from matheur.model.problem import Problem
from matheur.model.records import Customer, Depot, VehicleType

__all__ = ["Customer", "Depot", "Problem", "VehicleType"]
