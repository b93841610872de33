"""From a row's columns of times to its windows, its shift and its breaks, also across midnight."""

import math
from collections.abc import Sequence
from typing import Any

from matheur.formats.tables.table import Record
from matheur.formats.tables.times import DAY
from matheur.model.clock_times import clock as as_clock

Span = tuple[float, float]
_ENDS = ("earliest", "latest")
_NOON_BREAK = (11 * 60.0, 14 * 60.0)


def join(record: Record, clock: bool) -> None:
    """Leave `earliest` and `latest`, or `windows`. Numbered columns add up; a range and a limit both hold."""
    values = record.values
    if not clock and not any(key.startswith(("window", "closed", "earliest_", "latest_")) for key in values):
        return
    has_opening = "earliest" in values or any(pair[0] is not None for pair in values.get("window", ()))
    limits = [_span(record, pair, clock) for pair in _numbered(values, *_ENDS)]
    ranges = [_span(record, pair, clock) for (cell,) in _numbered(values, "window") for pair in cell]
    if not limits and not ranges and "closed" not in values:
        return
    spans = _common(limits or [(0, math.inf)], ranges or [(0, math.inf)])
    for pair in values.pop("closed", ()):
        shuts, reopens = _span(record, pair, clock)
        spans = _common(spans, [span for span in ((0, shuts), (reopens, math.inf)) if span[0] < span[1]])
    if not spans:
        raise record.error("its columns of times leave no moment for a visit")
    opens, closes = spans[-1]
    if len(spans) > 1:
        last = closes if closes < math.inf else DAY * (opens // DAY + 1) if clock else 1e12
        values["windows"] = [*spans[:-1], (opens, last)]
    else:
        # An opening that was not given must not move past midnight with its deadline.
        values |= {"earliest": opens} if opens or has_opening else {}
        values |= {"latest": closes} if closes < math.inf else {}


def join_breaks(record: Record, clock: bool) -> None:
    """Make `breaks` of a vehicle's columns. Without a duration, a break fills its range."""
    values, breaks = record.values, []
    if (after := values.pop("break_after", None)) is not None:
        _place_break(record, after)
    for opens, closes, ranges, duration in _numbered(
        values, "break_earliest", "break_latest", "breaks", "break_duration"
    ):
        if isinstance(duration, list):
            raise record.error("must be one duration", "break_duration")
        if duration == 0:
            continue
        if opens is None and closes is None and not ranges:
            ranges = [_middle(record, clock)]
        for pair in ranges or [[opens, opens if closes is None else closes]]:
            first, last = _span(record, pair, clock)
            length = last - first if duration is None else duration
            if not 0 < length < math.inf or (duration is None and pair[0] is None):
                raise record.error("a break needs its duration, or both its start and its end")
            is_fixed = length == last - first and not _says_latest(record)
            breaks.append({"earliest": first, "latest": first if is_fixed else last, "duration": length})
    if breaks:
        values["breaks"] = breaks


def _place_break(record: Record, after: Any) -> None:
    """A break that is due after some hours of work starts in their second half."""
    values = record.values
    is_placed = values.keys() & {"breaks", "break_earliest", "break_latest"}
    if isinstance(after, list) or is_placed or not values.keys() >= {"earliest", "break_duration"}:
        cause = "needs the start of the shift and the break's duration, and no other hours for the break"
        raise record.error(cause, "break_after")
    values["break_earliest"], values["break_latest"] = (values["earliest"] + after * k for k in (0.5, 1))
    record.table.grid.assume("the hours of work before a break count from the start of the shift")


def _says_latest(record: Record) -> bool:
    """Whether the break's second time is its latest start, by the title, and not its end."""
    titles = (column.name.lower() for column in record.table.of("break_latest"))
    return bool(record.table.of("break_duration")) and any("latest" in title for title in titles)


def _middle(record: Record, clock: bool) -> Sequence[float]:
    opens, closes = record.values.get("earliest", 0), record.values.get("latest")
    if opens and closes:
        record.table.grid.assume("a break without hours starts in the middle third of its shift")
        return [round(opens + (closes - opens) * share) for share in (1 / 3, 2 / 3)]
    if not clock:
        raise record.error("a break needs the columns 'break_earliest' and 'break_latest'", "break_duration")
    record.table.grid.assume("a break without hours starts between 11:00 and 14:00")
    return _NOON_BREAK


def _numbered(values: dict[str, Any], *fields: str) -> list[list[Any]]:
    """Take these fields out of a record: first those without a number, then those with _2, and so on."""
    suffixes = {key[len(field) :] for key in values for field in fields if key.startswith(field)}
    numbered = sorted(suffix for suffix in suffixes if not suffix or suffix[1:].isdigit())
    return [[values.pop(field + suffix, None) for field in fields] for suffix in numbered]


def _span(record: Record, pair: Sequence[float | None], clock: bool) -> Span:
    """A window, whose end moves to the next day if that leaves it short. A long one may be a slip."""
    opens, closes = pair[0] or 0, math.inf if pair[1] is None else pair[1]
    if opens < 0 or closes < 0 or opens == math.inf:
        raise record.error(
            "must be at least 0, and an opening must be finite", "latest" if closes < 0 else "earliest"
        )
    if clock and closes == 0 and opens < DAY:
        return opens, DAY
    if closes >= opens:
        return opens, closes
    if not clock:
        raise record.error(f"the window is reversed: earliest {opens:.12g} is after latest {closes:.12g}")
    if not opens <= closes + DAY <= opens + DAY / 2:
        raise record.error(
            f"the window is reversed: earliest {as_clock(opens)} is after latest {as_clock(closes)}; "
            f"if it ends on the next day, write {as_clock(closes + DAY)}"
        )
    record.table.grid.notice(f"{record.table.at([record])}: {as_clock(closes)} is taken to be after midnight")
    return opens, closes + DAY


def _common(these: list[Span], those: list[Span]) -> list[Span]:
    """The times that are in both, as windows that are sorted and apart."""
    merged: list[Span] = []
    for opens, closes in sorted((max(a, c), min(b, d)) for a, b in these for c, d in those):
        if merged and opens <= merged[-1][1] and opens <= closes:
            merged[-1] = merged[-1][0], max(merged[-1][1], closes)
        elif opens <= closes:
            merged.append((opens, closes))
    return merged


def move_past_midnight(records: Sequence[Record], hours: Sequence[dict[str, Any]]) -> None:
    """Where `hours` span a midnight, move the windows and breaks of the small hours to the next day."""
    opening = min(values.get("earliest") or 0 for values in hours)
    closing = max(values.get("latest") or 0 for values in hours)

    def moves(earliest: float | None, latest: float | None) -> bool:
        last = earliest if latest is None else latest
        return last is not None and last < opening and (earliest or 0) + DAY <= closing

    moved = []
    for record in records if closing > DAY else ():
        values = record.values
        early = [each for each in (values, *values.get("breaks", ())) if moves(*map(each.get, _ENDS))]
        for each in early:
            each |= {key: each[key] + DAY for key in _ENDS if key in each}
        spans = values.get("windows", [])
        shifted = sorted((a + DAY, b + DAY) if moves(a, b) else (a, b) for a, b in spans)
        if shifted != spans:
            values["windows"] = shifted
        if early or shifted != spans:
            moved.append(record)
    if moved:
        moved[0].table.grid.notice(f"{moved[0].table.at(moved)}: the times are taken to be after midnight")
