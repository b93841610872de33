"""The module that pickles of version 0.1.0 name. The code is in `matheur.model`."""

from matheur.model.columns import Columns

__all__ = ["Columns"]
