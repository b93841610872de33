"""PNG and SVG: the map of a result, or the plot of a sweep."""

import io
import warnings

import matplotlib
from matplotlib.figure import Figure

from matheur.report.plots import plot_map, plot_sweep
from matheur.result import Result
from matheur.sweeping import Sweep


def render_png(subject: Result | Sweep) -> bytes:
    return encode(_plot(subject), "png")


def render_svg(subject: Result | Sweep) -> bytes:
    return encode(_plot(subject), "svg")


def encode(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure. Text in an SVG stays text, which the viewer's fonts draw."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",))
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "matheur"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=150, metadata=metadata)
    return buffer.getvalue()


def _plot(subject: Result | Sweep) -> Figure:
    return plot_sweep(subject) if isinstance(subject, Sweep) else plot_map(subject)
