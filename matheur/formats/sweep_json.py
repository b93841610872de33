"""Sweep JSON."""

from matheur.files import json_text
from matheur.model.sweep import Sweep


def render(sweep: Sweep) -> str:
    return json_text.dump(sweep.to_dict())
