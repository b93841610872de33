"""The views of results and sweeps in a notebook: the command's summary, and a plot.

Their imports wait until a view is asked for, since every solve loads this module.
"""

from matheur.model.display import as_html
from matheur.model.result import Result
from matheur.model.sweep import Sweep


@as_html.register
def _result(result: Result) -> str:
    from matheur.report.layout import has_coordinates
    from matheur.report.terminal import describe_result

    has_map = result.cost is not None and has_coordinates(result.problem)
    return _text(describe_result(result)) + (_picture(result) if has_map else "")


@as_html.register
def _sweep(sweep: Sweep) -> str:
    from matheur.report.risks import describe_sweep

    return _text(describe_sweep(sweep)) + _picture(sweep)


def _text(text: str) -> str:
    from html import escape

    # The classes keep MathJax away from a user's dollar signs.
    return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(text)}</pre>'


def _picture(subject: Result | Sweep) -> str:
    from base64 import b64encode

    from matheur.formats.pictures import render_png

    source = f"data:image/png;base64,{b64encode(render_png(subject)).decode()}"
    return f'<img alt="Plot" style="width: 700px; max-width: 100%" src="{source}">'
