"""TSPLIB's tours, as LKH writes them for several vehicles: one cycle through copies of the depot."""

import re

from matheur.errors import InputError
from matheur.formats.fleet import Draft, complete_plan
from matheur.formats.lines import split_lines
from matheur.formats.vrplib_nodes import node_numbers
from matheur.model.plan import Plan
from matheur.model.problem import Problem

_TITLE = re.compile(r"^[^\S\n]*TOUR_SECTION\b[^\S\n]*:?", re.I | re.M)


def recognises(text: str) -> bool:
    """Whether the text has a TOUR_SECTION."""
    return _TITLE.search(text) is not None


def parse(text: str, problem: Problem) -> Plan:
    """The plan in a .tour file. A length in its comments is in the solver's own units, and is not read."""
    places = {node: place for place, node in enumerate(node_numbers(problem))}
    last, depots = max(places), len(problem.depots)
    cycle: list[int] = []
    for line in split_lines(_TITLE.sub("TOUR_SECTION ", text)):
        if cycle or line.is_numeric() or line.text.startswith("TOUR_SECTION"):
            words = line.text.removeprefix("TOUR_SECTION").split()
            end = next((k for k, word in enumerate(words) if word.upper() in ("-1", "EOF")), None)
            for node in (line.whole(word, "a node") for word in words[:end]):
                if node not in places and node < last:
                    raise line.error(f"the problem has no node {node}")
                cycle.append(places.get(node, 0))
            if end is not None:
                break
    starts = [k for k, place in enumerate(cycle) if place < depots]
    if not starts:
        raise InputError("TOUR_SECTION: the tour never comes to the depot")
    drafts = [
        Draft(tuple(place - depots + 1 for place in visits), depot=cycle[start])
        for start, end in zip(starts, [*starts[1:], len(cycle) + starts[0]], strict=True)
        if (visits := [cycle[k % len(cycle)] for k in range(start + 1, end)])
    ]
    return complete_plan(problem, drafts)
