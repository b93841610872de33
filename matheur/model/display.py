"""How a notebook shows what the user holds. `formats/notebook.py` supplies the views, from a higher layer."""

from functools import singledispatch


@singledispatch
def as_html(value: object) -> str | None:
    """None leaves a notebook to show the repr."""
    return None


class Displayed:
    def _repr_html_(self) -> str | None:
        return as_html(self)
