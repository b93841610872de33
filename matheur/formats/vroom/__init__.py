"""VROOM's request JSON. docs/roads.md says how each key is kept."""

import re

from matheur.files.json_text import looks_like_json

# It starts an assumption, which also marks a problem that was converted from a request.
READ_AS = "Read as a VROOM request"


def recognises(text: str) -> bool:
    """Whether it is JSON with a list of vehicles, and without the lists of our own problems."""
    has_vehicles = looks_like_json(text) and re.search(r'"vehicles"\s*:\s*\[', text)
    return bool(has_vehicles) and not re.search(r'"(depots|customers)"\s*:\s*\[', text)
