"""Which of the columns that we cannot read look like rules, and so must not become notes unasked."""

import difflib

from matheur.formats.tables import cells, numbers, times, titles, units
from matheur.formats.tables.columns import Column
from matheur.formats.tables.lexicon import EQUIPMENT
from matheur.formats.tables.matching import Match, Vocabulary, is_sure

# A column of numbers looks like a rule if its title has one of these concepts.
QUANTITIES = {"load", "quantity", "time", "duration", "service", "distance", "speed", "start", "end"}
QUANTITIES |= {"pickup", "lat", "lon", "shift", "overtime", "reload", "late", "crew", "window", "return"}
_MORNING = 540  # minutes
_LIMITS = {"max", "capacity", "restriction", "break", "skill", *EQUIPMENT}
# What to suggest for numbers whose title fits no field, by the first of these concepts that it has.
_PRICES = ("fixed_cost", "distance_cost", "duration_cost", "carrier_cost", "late_cost")
_LIKELY = {
    **dict.fromkeys(("cost", "value", "wage"), _PRICES),
    "break": ("break_duration",),
    **dict.fromkeys(("time", "duration"), ("service", "max_duration", "reload_time", "break_duration")),
    "distance": ("max_distance", "distance_cost"),
    **dict.fromkeys(("load", "quantity", "capacity"), ("demand", "pickup", "capacity", "count")),
    "max": ("max_stops", "max_trips", "max_duration", "max_distance", "capacity"),
}


def question_if_rule(column: Column, matches: list[Match], fitting: list[Match], known: Vocabulary) -> None:
    fields = [match.field for match in fitting if match.field not in ("id", "note") and not match.left][:1]
    fields = ["note", "reload_time", *fields] if fields == ["max_duration"] else fields
    named = [match.field for match in matches if is_sure(match, column.title) and match.field != "id"]
    is_fleet = "capacity" in known.fields
    is_money = column.says("cost", "value", "wage") or all(map(numbers.is_money, column.sample))
    has_figures = column.says("load", "quantity") and any(str(cell)[0].isdigit() for cell in column.sample)
    if "date" in column.shapes:
        if (
            len(column.sample) > 1
            and not is_fleet
            and (column.says("deliver", "end") or _is_bare_date(column))
        ):
            column.question("has several dates, but a plan is for one day; keep that day's rows, or plan all")
    elif column.shapes & {"clock", "window"} and "number" not in column.shapes:
        spans = ["max_duration" if is_fleet else "service"] * ("span" in column.shapes)
        if "window" in column.shapes:
            ends = ["window", "breaks" if is_fleet else "closed"]
        else:
            ends = [*spans, *_ends(column), "break_earliest" if is_fleet else "release"]
        column.question("holds times", *(fields or ends))
    elif column.shapes & {"number", "span", "flag"}:
        near = difflib.get_close_matches("_".join(titles.words(column.name)), known.fields, 1, 0.8)
        is_label = column.says("id", "number", "dimension") or (is_money and not is_fleet)
        is_label &= not (column.title.unit and units.is_load(column.title.unit))
        is_amount = column.says(*QUANTITIES) or column.title.unit or is_money or "span" in column.shapes
        if column.says(*_LIMITS, "late") or (is_amount and not is_label) or (near and column.title.unknown):
            roles = ["type"] * ("flag" in column.shapes and column.says("pickup") and not is_fleet)
            partly = [match.field for match in fitting if match.field not in ("id", "note", "skills")][:1]
            others = ["note", *partly, *_likely(column, known)]
            column.question("may be a quantity or a limit", *(fields or near or roles or others))
    elif named and (column.says("time", "window", *_LIMITS) or has_figures or not matches[0].rank):
        if named[0] not in ("type", "priority", "service", "pickup", "note", "unit"):
            column.question(f"would be the {named[0]}, but its values do not suit that; correct them, or")
    elif column.says("restriction", "max"):
        column.question("may be a restriction", "note", *(() if is_fleet else ("vehicle", "skills")))
    elif (
        column.says("day") and column.says("deliver", "pickup", "service", "stop") and len(column.sample) > 1
    ):
        column.question("has several days, but a plan is for one; keep that day's rows, or plan all")


def _ends(column: Column) -> list[str]:
    """The likelier first."""
    clocks = [times.time(cell, {"."}).value for cell in column.sample if "clock" in cells.shapes([cell])]
    return ["earliest", "latest"] if min(clocks, default=0) < _MORNING else ["latest", "earliest"]


def _likely(column: Column, known: Vocabulary) -> list[str]:
    said = column.title.concepts | column.title.asides
    fields = next((fields for concept, fields in _LIKELY.items() if concept in said), ())
    return [field for field in (("skills",) if "flag" in column.shapes else fields) if field in known.fields]


def _is_bare_date(column: Column) -> bool:
    return (
        column.title.concepts <= {"date", "plain", "service", "window", "required"}
        and not column.title.unknown
    )
