"""What each component of a search did, as rows of text."""

from matheur.model.result import Result
from matheur.report.text import number

TITLES = ("Component", "Calls", "Work", "Gain")


def component_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """The name, calls, share of the work and gain of each, with the most work first."""
    counted = {
        name: figures
        for name, figures in result.statistics.items()
        if "share" in figures and figures["calls"]
    }
    return [
        (name, f"{figures['calls']:,}", f"{figures['share']:.1%}", number(round(figures["gain"], 6)))
        for name, figures in sorted(counted.items(), key=lambda item: -item[1]["share"])
    ]
