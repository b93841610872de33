"""A released import path. The code is in `matheur.model`."""

from matheur.model.options import apply_options

__all__ = ["apply_options"]
