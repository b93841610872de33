"""The rules of a working day that the exact method prices, and those that each of its shortcuts holds under.

A new rule starts in no list here, so the method refuses it. Once it is in `PRICED_RULES`, proofs run without
any shortcut. Add it to each shortcut whose precondition it keeps.
"""

from matheur.model.problem import Problem

# The rules that every precondition below was checked against. This list does not grow.
_AUDITED = frozenset(
    {
        *("several loads", "pickups", "backhauls", "shipments", "ends", "limits", "wages", "several windows"),
        *("soft windows", "skills", "release", "reloads", "breaks", "profiles", "closed arcs"),
        *("uncertain travel", "allow_unserved"),
    }
)
_ON_ARCS = frozenset({"ends", "skills", "profiles", "closed arcs", "several windows", "allow_unserved"})

# For these, the labels in `pricing/days` are exact, and every route fits its `Envelope` at no higher cost.
# No cost is negative or above `cost_ceiling`, and crews differ only in their cost and their service times.
PRICED_RULES = tuple(sorted(_AUDITED))

SHORTCUTS = {
    # The envelope is the problem, so plain labels price, and enumeration compares cost and one resource.
    "plain labels": _ON_ARCS,
    # A route costs what its arcs do in the envelope.
    "arc costs": _AUDITED - {"wages", "soft windows", "reloads"},
    # Every plan's cost is a sum of `cost_terms`.
    "cost step": _AUDITED - {"wages", "soft windows"},
    # On symmetric roads and without a clock, a route's reverse is a route.
    "symmetry": frozenset({"allow_unserved"}),
    # No route moves more of a `Cargo` than its capacity. The fewest routes rest on this too.
    "capacity cuts": _AUDITED,
    # Faster service never breaks a route, and a plan with fewer vehicles leaves nobody more out.
    "fleet-size bound": _AUDITED - {"allow_unserved"},
    # Its own test of a route knows one load and plain windows.
    "ILS pricing": frozenset[str](),
}


def obstacles(problem: Problem, shortcut: str) -> list[str]:
    """The problem's rules that a shortcut is not known to hold under."""
    return [rule for rule in problem._rules if rule not in SHORTCUTS[shortcut]]


def allows(problem: Problem, shortcut: str) -> bool:
    return not obstacles(problem, shortcut)
