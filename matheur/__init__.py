"""Vehicle routing with time windows, crews, mixed fleets, carriers and uncertain demand.

`__init__.pyi` lists the public interface. Each name is imported on first use, so that a command pays only
for what it needs.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# `from matheur import *` must not overwrite a program's own `problem` or `plan`.
_MODULES = {"evaluation", "formats", "mip", "options", "plan", "problem"}
__all__ = [name for name in _names if name not in _MODULES]
