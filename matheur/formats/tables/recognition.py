"""Decides what each column is, from its title, its unit and its values: a field, a note, or in doubt."""

from collections import defaultdict

from matheur.formats.tables import cells, doubts, lexicon, times, titles, units
from matheur.formats.tables.columns import NUMBERED, Column
from matheur.formats.tables.lexicon import EQUIPMENT
from matheur.formats.tables.matching import Match, Vocabulary, is_sure

_SHORTEST_SHIFT = 180  # minutes
_UNIT_KINDS = {
    **dict.fromkeys(("moment", "window", "span", "rate"), "time"),
    **dict.fromkeys(("length", "mileage", "coordinate"), "distance"),
    "speed": "speed",
}


def recognise(columns: list[Column], vocabulary: Vocabulary) -> None:
    """Give each column its field, and leave one column to each key."""
    guesses = []
    for column in columns:
        if told := vocabulary.told.get(titles.squeezed(column.name)):
            _as_told(column, told, vocabulary)
        elif guess := _by_evidence(column, vocabulary):
            guesses.append((column, guess))
    given = {(column.field, measure) for column in columns for measure in (column.measure, "")}
    for column, guess in guesses:
        if (guess, column.measure) not in given:
            column.question(f"may be the {guess}", guess)
    _number_repeats(columns)
    _find_leaving(columns)
    rivals = defaultdict(list)
    for column in columns:
        if column.field != "note":
            rivals[column.key].append(column)
    for group in rivals.values():
        _choose(group)


def _as_told(column: Column, told: str, vocabulary: Vocabulary) -> None:
    name, _, unit = told.partition(":")
    field = name.rstrip("0123456789").rstrip("_")
    _assign(column, field, vocabulary)
    column.told = True
    column.nth = int(name[len(field) :].lstrip("_") or column.nth)
    if unit and field == "skills":
        asking = (cell for cell in column.sample if titles.squeezed(cell) not in lexicon.NO_SKILL)
        column.needs, column.rank = {cells.text(cell): [unit] for cell in asking}, 1
    elif unit:
        column.unit = titles.unit_named(unit)
        column.measure = titles.title(f"({unit})").measure or unit


def _assign(column: Column, field: str, vocabulary: Vocabulary, rank: int = 0) -> None:
    column.field, column.kind, column.rank = field, vocabulary.fields[field].kind, rank
    unit = column.title.unit
    if column.kind in ("load", "length", "mileage", "speed", "rate"):
        unit = unit or units.usual(cells.split_unit(cell)[1] for cell in column.sample)
    if unit == units.METRE and _UNIT_KINDS.get(column.kind) == "time":
        unit = units.MINUTE
    if unit and column.kind == "load" and units.is_load(unit):
        column.unit, column.measure = unit, unit.kind
    elif unit and unit.kind == _UNIT_KINDS.get(column.kind):
        column.unit = unit
    if column.kind == "load" and column.nth and not column.measure:
        column.measure = f"load {column.nth}"


def _by_evidence(column: Column, vocabulary: Vocabulary) -> str | None:
    """Read a column that its title and its values agree on. Return the field, if it is only a guess."""
    matches = vocabulary.matches(column.name)
    fitting = [match for match in matches if _fits(column, match, vocabulary)]
    if column.says(*EQUIPMENT) and "number" in column.shapes and _is_borne_out(column, "load"):
        # Chilled cages are a load, and no skill.
        fitting = [m._replace(left=m.left.difference(EQUIPMENT)) for m in fitting if m.field != "skills"]
    sure = next((match for match in fitting if is_sure(match, column.title)), None)
    whole = next((match for match in fitting if not match.left), None)
    kind = vocabulary.fields[whole.field].kind if whole else ""
    roles = set(map(cells.role, column.sample)) if "role" in column.shapes else {""}
    if "type" in vocabulary.fields and "" not in roles and roles & {"pickup", "depot"} and len(roles) > 1:
        _assign(column, "type", vocabulary, 0 if sure and sure.field == "type" else 1)
    elif "flag" in column.shapes and "available" in vocabulary.fields and _says_off(column, vocabulary):
        _assign(column, "available", vocabulary, 1)
    elif sure:
        if column.sample or not sure.rank or vocabulary.fields[sure.field].kind == "degrees":
            _assign(column, sure.field, vocabulary, sure.rank)
            column.is_loose = column.says(*EQUIPMENT) if column.kind == "load" else column.says("travel")
    elif not column.sample or _is_remark(column):
        if "flag" in column.shapes and "skills" in vocabulary.fields:
            _assign(column, "skills", vocabulary, 1)  # As below.
        is_load = "number" in column.shapes and _is_borne_out(column, "load") and not column.says("tare")
        return next((m.field for m in fitting if is_load and vocabulary.fields[m.field].kind == "load"), None)
    elif (
        whole
        and (not whole.is_guess or whole.field == "service")
        and _is_borne_out(column, kind)
        and not _is_vague(column, whole)
    ):
        _assign(column, whole.field, vocabulary, whole.rank)
        column.is_loose = True
    elif whole and whole.is_guess:
        return whole.field
    elif (
        "flag" in column.shapes
        and "skills" in vocabulary.fields
        and (column.says(*EQUIPMENT) or not column.says(*doubts.QUANTITIES, "break"))
    ):
        _assign(column, "skills", vocabulary, 1)  # skills.py keeps it if the other table has its like.
    else:
        doubts.question_if_rule(column, matches, fitting, vocabulary)
    return None


def _is_remark(column: Column) -> bool:
    """By its title. But hours are no address, and a range of them is no remark either."""
    if column.says("lat", "lon", "window") or "window" in column.shapes:
        return False
    return column.says("note") or (
        column.says("address") and column.shapes & {"clock", "number"} != {"clock"}
    )


def _says_off(column: Column, vocabulary: Vocabulary) -> bool:
    """A yes under `Repair` takes a vehicle off the road, but may be an order's kind of job."""
    return titles.squeezed(column.name) in (
        lexicon.OFF if "count" in vocabulary.fields else lexicon.CANCELLED
    )


def _fits(column: Column, match: Match, vocabulary: Vocabulary) -> bool:
    kind = vocabulary.fields[match.field].kind
    suited = (match.shape or cells.SHAPES[kind]).split()
    return not column.shapes.isdisjoint(suited) or (
        not column.shapes and not match.shape and not _odd(column)
    )


def _odd(column: Column) -> bool:
    """Whether it has values, though they share no shape."""
    return any(cells.shapes([cell]) for cell in column.sample)


def _is_vague(column: Column, match: Match) -> bool:
    """A vehicle's `Tipping time` is not the length of its day."""
    return match.field == "max_duration" and not column.says("max", "shift")


def _is_borne_out(column: Column, kind: str) -> bool:
    """Whether the unit or the values confirm a title that has words which we do not know."""
    if kind in ("moment", "window"):
        return bool(column.shapes & {"clock", "window"})
    if kind in ("degrees", "point", "role", "priority") or (kind == "span" and "span" in column.shapes):
        return True
    if kind == "skills":
        return column.says("skill")
    if kind == "note":
        return "clock" not in column.shapes
    unit = column.title.unit
    if kind == "load":
        return unit is not None and units.is_load(unit)
    return unit is not None and unit.kind == _UNIT_KINDS.get(kind)


def _number_repeats(columns: list[Column]) -> None:
    """From, To, From, To are two windows."""
    seen: dict[tuple[str, str], int] = defaultdict(int)
    for column in columns:
        if column.field in NUMBERED and column.field != "service":
            seen[column.field, column.name] += 1
            if seen[column.field, column.name] > 1:
                column.nth = seen[column.field, column.name]


def _find_leaving(columns: list[Column]) -> None:
    """Alone, `Saída` or `Leaves` is a start. Hours after `Entrada` or `Start`, it is the end."""
    starts = [column for column in columns if column.field == "earliest"]
    for column in starts:
        if (
            column.told
            or not column.says("leave")
            or any(c.key == "latest" + column.key[8:] for c in columns)
        ):
            continue
        for other in starts:
            if other.key == column.key and not other.says("leave") and _is_hours_after(column, other):
                column.field, column.is_loose = "latest", True


def _is_hours_after(later: Column, earlier: Column) -> bool:
    rows = [row for row in zip(later.cells, earlier.cells, strict=True) if not any(map(cells.is_blank, row))]
    try:
        gaps = [times.time(end, {"."}).value - times.time(start, {"."}).value for end, start in rows]
    except ValueError:
        return False
    return min(gaps, default=0) >= _SHORTEST_SHIFT


def _choose(group: list[Column]) -> None:
    """Keep one of the columns that give the same thing, or question them."""
    is_id = group[0].field == "id"
    group.sort(key=lambda c: (not c.told, c.rank > 0, is_id and not _is_unique(c), c.is_loose, c.rank))
    best, *others = group
    varieties = [" ".join((*c.title.unknown, *sorted(c.title.concepts & EQUIPMENT.keys()))) for c in group]
    if (
        others
        and best.kind == "load"
        and not best.told
        and all(varieties)
        and len(set(varieties)) == len(group)
    ):
        for column, variety in zip(group, varieties, strict=True):
            column.variety = variety  # loads.py keeps them apart or adds them up, as the fleet does.
        return
    for other in others:
        if best.told and other.told and best.kind in ("load", "price", "mileage", "rate"):
            continue  # They add up.
        is_settled = (best.told or not best.rank) and not other.told and other.rank
        is_twin = best.unit and other.unit and best.unit != other.unit and best.title[::2] == other.title[::2]
        if is_id or is_settled or is_twin or other.says("net") or other.field in ("type", "available"):
            other.as_note()
        else:
            second = [f"{other.field}_2"] * (other.field in NUMBERED and other.field != "service")
            opposite = {"earliest": ["latest"], "latest": ["earliest"], "demand": ["pickup"]}.get(
                other.field, []
            )
            other.question(
                f"and {best.name!r} could both be the {other.field}", other.field, *second, *opposite
            )


def _is_unique(column: Column) -> bool:
    names = [str(cell) for cell in column.cells if not cells.is_blank(cell)]
    return len(set(names)) == len(names) >= len(column.cells) / 2
