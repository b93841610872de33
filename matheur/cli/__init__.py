"""The command line. This module imports almost nothing, so that Ctrl-C is handled from the start."""

import gc
import os
import signal
import sys
import time
from types import FrameType

INTERRUPTED = 130

# `timeout`, systemd and a closing terminal each send two signals in quick succession.
_ECHO_SECONDS = 1.0


class _Termination:
    """Makes SIGTERM, SIGHUP and Windows' Ctrl-Break do whatever Ctrl-C would do at that moment."""

    def __init__(self) -> None:
        self.status = INTERRUPTED
        self._last = float("-inf")

    def install(self) -> None:
        # A KeyboardInterrupt inside an import can be swallowed, or come out as an ImportError.
        signal.signal(signal.SIGINT, lambda *_: os._exit(self.status))
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            # A signal that is ignored, as under nohup, stays so.
            if number is not None and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._forward)

    def _forward(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._last >= _ECHO_SECONDS:
            self.status, self._last = 128 + number, time.monotonic()
            if callable(on_ctrl_c := signal.getsignal(signal.SIGINT)):
                on_ctrl_c(signal.SIGINT, frame)


def main() -> None:
    """Run as a process of its own. `matheur.cli.app.run` is the same without the process-wide effects."""
    termination = _Termination()
    termination.install()
    gc.set_threshold(300_000)  # imports and large files make many objects, and hardly any garbage

    import threading

    from matheur.cli import streams
    from matheur.cli.app import run

    status = run(sys.argv[1:])
    if status == INTERRUPTED:
        status = termination.status
    streams.flush()
    if threading.active_count() > 1:
        # Python would wait for a MIP solve that was left behind.
        os._exit(status)
    # Spares the exit a collection over numba's many objects.
    gc.freeze()
    sys.exit(status)
