"""The functions behind the commands: solve, bound, check, simulate, sweep and generate."""

import matheur.formats.notebook  # noqa: F401  (registers the views of what these functions return)
