"""Sweep JSON."""

from matheur.formats import json_text
from matheur.sweeping import Sweep


def render(sweep: Sweep) -> str:
    return json_text.dump(sweep.to_dict())
