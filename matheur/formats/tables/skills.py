"""Gives each vehicle the skills that the orders ask for, however the two tables spell them."""

import re
from collections.abc import Sequence

from matheur.formats.tables import cells, lexicon, titles
from matheur.formats.tables.columns import Column
from matheur.formats.tables.table import Record, Table, is_flag


def pair(places: Table | None, fleet: Table | None) -> None:
    """Keep the columns of skills that both tables speak of. A need that the fleet omits is in doubt."""
    offers = fleet.of("skills") if fleet else []
    offered = {_sense(name) for column in offers for name in _names(column)}
    texts = {cells.text(cell) for column in (fleet.columns if fleet else ()) for cell in column.sample}
    offered |= {gear for text in texts for gear in _equipment(text)}
    has_list = any(not is_flag(column) for column in offers)
    needed: set[str] = set()
    strays = []
    if places:
        _find_in_notes(places, offered)
    for column in places.of("skills", "vehicle") if places else ():
        if column.field == "vehicle":
            known = {word for text in texts for word in (titles.squeezed(text), *titles.words(text))}
            named = (cell for cell in column.sample if not cells.is_no_limit(cell))
            lacking = [c for c in named if known.isdisjoint(_wanted(c))]
        else:
            lacking = [name for name in _names(column) if _sense(name) not in offered]
        is_known = not is_flag(column) or bool(_equipment(column.name))
        asks = not is_flag(column) or any(titles.squeezed(cell) in lexicon.YES for cell in column.sample)
        if not lacking or column.told or (has_list and column.says("skill") and column.field == "skills"):
            needed |= set(map(_sense, _names(column)))
        elif fleet and is_known and asks:
            column.question(f"asks for {lacking[0]!r}, which the fleet does not mention; add it there, or")
        else:
            strays += [column] * (asks and is_flag(column))
            column.as_note()
    idle = [c for c in offers if places and is_flag(c) and _sense(c.name) not in needed]
    for column in idle:
        column.as_note()
    _question_flags(strays, idle, bool(fleet and fleet.is_native))


def _question_flags(strays: list[Column], idle: list[Column], is_native: bool) -> None:
    """A yes or no on each side, and neither with its like, may be one skill under two names.

    Failing that, one in the fleet that names no equipment may say anything about its vehicle.
    """
    unknown = [c for c in idle if not c.says(*lexicon.EQUIPMENT, *lexicon.NO_RULE)]
    unexplained = [c for c in unknown if not (c.told or is_native or c.has_word(lexicon.FITTINGS))]
    for column in strays:
        own = set(column.title.unknown) | (column.title.concepts - {"plain", "required"})
        alike = [c for c in idle if own & {*c.title.unknown, *c.title.concepts}]
        if not alike and not column.says(*lexicon.NO_RULE):
            alike = idle
        if alike := [c for c in alike if len(c.sample) > 1 or None in c.cells]:
            choices = (f"skills:{_short(c.name)}" for c in alike)
            column.question("may ask for what only some vehicles have", *choices)
            unexplained = [c for c in unexplained if c not in alike]
    for column in unexplained:
        column.question("says yes or no to something", "available", "returns", "max_trips")


def _find_in_notes(places: Table, offered: set[str]) -> None:
    """Under any title, `Chilled` or `Tail lift required` asks for what the fleet has. A mention may."""
    for column in places.of("note", "skills"):
        is_asked = column.told and column.field == "skills" and not column.says("skill") and not column.needs
        is_free = column.field == "note" and not (column.told or column.doubt or column.says("address"))
        if "text" not in column.shapes or not (is_asked or (is_free and column not in places.labels)):
            continue
        clauses = {cells.text(cell): _clauses(cell) for cell in column.cells if not cells.is_blank(cell)}
        said = [
            part for parts in clauses.values() for part in parts if offered.intersection(_equipment(part))
        ]
        unclear = [part for part in said if not _is_request(part)]
        if unclear and is_free:
            column.question(f"mentions what some vehicles have, in {unclear[0]!r}", "skills")
        elif said:
            column.field = column.kind = "skills"
            column.rank, column.is_loose = 1, is_free
            column.needs = {
                text: [
                    name for part in parts for name in _equipment(part) or [part] if _sense(name) in offered
                ]
                for text, parts in clauses.items()
            }


def _is_request(clause: str) -> bool:
    """`Needs a crane` is one, and `Crane on site` is not."""
    title = titles.title(clause)
    allowed = {*lexicon.EQUIPMENT, "plain", "required", "load", "order", "vehicle"}
    has = not {"has", "tem", "possui"}.isdisjoint(titles.words(clause))
    return not title.unknown and title.concepts <= allowed and not has


def _clauses(cell: object) -> list[str]:
    return [part for item in cells.listed_words(cell) for part in re.split(r"[.!] | - ", item)]


def gather(records: Sequence[Record]) -> None:
    """Make one list of each record's columns of skills."""
    for record in records:
        keys = [key for key in record.values if key.startswith("skills:")]
        names = [name for key in keys for name in record.values.pop(key) if _is_skill(name)]
        if names:
            record.values["skills"] = list(dict.fromkeys(map(_short, names)))


def grant(customers: Sequence[Record], vehicles: Sequence[Record]) -> None:
    """Spell the vehicles' skills as the orders do, and make a skill of each vehicle that an order names."""
    for need in dict.fromkeys(name for record in customers for name in record.values.get("skills", ())):
        if any(need in vehicle.values.get("skills", ()) for vehicle in vehicles):
            able = [v for v in vehicles if need.casefold() in map(str.casefold, v.values.get("skills", ()))]
        else:
            able = [v for v in vehicles if _sense(need) in map(_sense, v.values.get("skills", ()))]
        if not able and not any(_speaks_of(vehicle.table, need) for vehicle in vehicles[:1]):
            able = [v for v in vehicles if any(_sense(need) in _equipment(text) for text in _texts(v))]
            if able:
                able[0].table.grid.assume(f"by their description, {able[0].table.at(able)} can do {need!r}")
        _add(able, need)
    for wanted in {record.values["vehicle"]: 0 for record in customers if "vehicle" in record.values}:
        names = _wanted(wanted)
        able = [v for v in vehicles if names & set(map(titles.squeezed, _texts(v)))]
        _add(able or [v for v in vehicles if any(names & set(titles.words(t)) for t in _texts(v))], wanted)
    for record in customers:
        if "vehicle" in record.values:
            _add([record], record.values.pop("vehicle"))


def _wanted(cell: object) -> set[str]:
    """The vehicles that a cell names, with or without an `only`."""
    return {titles.squeezed(form) for name in cells.listed_words(cell) for form in (name, _short(name))}


def _add(records: Sequence[Record], skill: str) -> None:
    for record in records:
        if skill not in record.values.setdefault("skills", []):
            record.values["skills"].append(skill)


def _speaks_of(fleet: Table, skill: str) -> bool:
    return any(_sense(skill) in map(_sense, _names(column)) for column in fleet.of("skills"))


def _texts(vehicle: Record) -> list[str]:
    return [*vehicle.names(), *vehicle.values.get("notes", {}).values()]


def _names(column: Column) -> list[str]:
    if column.needs is not None:
        return [name for names in column.needs.values() for name in names]
    if is_flag(column):
        return [column.name]
    filled = (cell for cell in column.sample if not cells.is_no_limit(cell))
    return [name for cell in filled for name in cells.listed_words(cell) if _is_skill(name)]


def _is_skill(name: str) -> bool:
    return titles.squeezed(name) not in lexicon.NO_SKILL


def _equipment(text: str) -> list[str]:
    is_denied = not {"no", "non", "not", "sem", "nao"}.isdisjoint(titles.words(text))
    return [] if is_denied else sorted(titles.title(text).concepts & lexicon.EQUIPMENT.keys())


def _short(name: str) -> str:
    """`Liftgate required?` as `Liftgate`."""
    return " ".join(word for word in name.rstrip("?").split() if not _only_asks(word)) or name


def _sense(name: str) -> str:
    """What two spellings of one skill have in common."""
    said = [word for word in titles.words(name) if not _only_asks(word)]
    return " ".join(_equipment(name)) or "".join(said) or name


def _only_asks(word: str) -> bool:
    title = titles.title(word)
    return len(word) > 1 and not title.unknown and title.concepts <= {"plain", "required"}
