"""What each component of a search did, as rows of text."""

from matheur.model.result import Result

TITLES = ("Component", "Calls", "Work", "Gain")


def component_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """The name, calls, share of the work and gain of each, with the most work first."""
    counted = {
        name: figures
        for name, figures in result.statistics.items()
        if "share" in figures and figures["calls"]
    }
    largest = max((figures["gain"] for figures in counted.values()), default=0)
    decimals = 4 if largest < 10 else 2
    return [
        (name, f"{figures['calls']:,}", f"{figures['share']:.1%}", f"{figures['gain']:,.{decimals}f}")
        for name, figures in sorted(counted.items(), key=lambda item: -item[1]["share"])
    ]
