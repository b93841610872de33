"""The command line. This module imports almost nothing, so that Ctrl-C is handled from the start."""

import gc
import os
import signal
import sys

INTERRUPTED = 130


def main() -> None:
    """Run as a process of its own. `matheur.cli.app.run` is the same without the process-wide effects."""
    # A KeyboardInterrupt inside an import can be swallowed, or come out as an ImportError.
    signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))

    import threading

    from matheur.cli.app import run

    status = run(sys.argv[1:])
    if threading.active_count() > 1:
        # Python would wait for a MIP solve that was left behind. All output has been flushed.
        os._exit(status)
    # Spares the exit a collection over numba's many objects.
    gc.freeze()
    sys.exit(status)
