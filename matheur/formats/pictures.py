"""PNG and SVG: the map of a result, or the plot of a sweep."""

import hashlib
import io
import threading
from typing import Any

from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure

from matheur.model.result import Result
from matheur.model.sweep import Sweep
from matheur.report.muting import muted
from matheur.report.plots import plot_sweep
from matheur.report.route_plots import plot_map

# Figures share matplotlib's parser of tick labels and its caches of fonts.
_DRAWING = threading.Lock()


def render_png(subject: Result | Sweep) -> bytes:
    return encode(_plot(subject), "png")


def render_svg(subject: Result | Sweep) -> bytes:
    return encode(_plot(subject), "svg")


def encode(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure. Text in an SVG stays text, which the viewer's fonts draw."""
    with _DRAWING, muted("Glyph .* missing from|Matplotlib currently does not support"):
        if kind == "svg":
            return _svg(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=150, metadata={"Software": None})
        return buffer.getvalue()


class _Renderer(RendererSVG):
    """An SVG renderer with real text and stable ids, which leaves matplotlib's global settings alone."""

    def _draw_text_as_path(self, *arguments: Any, **keywords: Any) -> None:
        self._draw_text_as_text(*arguments, **keywords)  # type: ignore[no-untyped-call]

    def _make_id(self, prefix: str, content: object) -> str:
        return prefix + hashlib.sha256(f"matheur{content}".encode()).hexdigest()[:10]


def _svg(figure: Figure) -> bytes:
    FigureCanvasSVG(figure)  # the layout measures text on the figure's canvas
    figure.set_dpi(FigureCanvasSVG.fixed_dpi)
    text, metadata = io.StringIO(), dict.fromkeys(("Date", "Creator", "Format", "Type"))
    width, height = figure.bbox.size
    renderer = _Renderer(width, height, text, metadata=metadata)  # type: ignore[no-untyped-call]
    figure.draw(renderer)
    renderer.finalize()  # type: ignore[no-untyped-call]
    return text.getvalue().encode()


def _plot(subject: Result | Sweep) -> Figure:
    return plot_sweep(subject) if isinstance(subject, Sweep) else plot_map(subject)
