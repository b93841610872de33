"""The list of commands, and the step from errors to exit statuses.

Command modules import the library inside their functions, so each command pays only for what it uses.
"""

import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from matheur.cli import INTERRUPTED, streams
from matheur.errors import InputError, SolverError
from matheur.version import __version__

_NAMES = (
    "solve",
    "check",
    "bound",
    "simulate",
    "sweep",
    "tune",
    "bench",
    "convert",
    "generate",
    "examples",
    "download",
    "compile",
)

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["--help", "-h"]})
for name in _NAMES:
    app.command(name)(import_module(f"matheur.cli.{name}").command)

_BAD_INPUT = 2
_BUG = 70


def _show_version(wanted: bool) -> None:
    if wanted:
        streams.out(f"matheur {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan vehicle routes with time windows, crews, mixed fleets, carriers and uncertain demand."""


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        status = typer.main.get_command(app).main(arguments, "matheur", standalone_mode=False)
        return int(status or 0)
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "matheur"
        streams.error(f"{error.format_message()} (see '{command} --help')")
    except (InputError, SolverError) as error:
        streams.error(str(error))
    except MemoryError:
        streams.error("there is not enough memory for this problem")
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception:
        # Python's own status for a crash is 1, which scripts would take for "no plan".
        traceback.print_exc()
        return _BUG
    return _BAD_INPUT
