"""From the text of a title to the concepts and the unit that it names."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from matheur.formats.tables import units
from matheur.formats.tables.lexicon import CONCEPTS, EQUIPMENT
from matheur.formats.tables.units import UNITS, Unit

LONGEST = 100
_FILLERS = {"de", "do", "da", "dos", "das", "of", "the"}
_SHORT = {"tw", "id", "no", "km", "kg", "m3", "to"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_CURRENCY = re.compile(r"(?:\bR|\bUS)?\$|[€£]|(?<![a-z])(?:usd|eur|gbp|brl|reais)(?![a-z])", re.I)
# Elsewhere "p/" is Portuguese for "per".
_PENCE = re.compile(r"¢|(?<=\()p(?=\))|\bp(?= ?(?:/|per) ?mile)", re.I)
# A leading "T." abbreviates "tempo"; tonnes come last.
_TEMPO = re.compile(r"^t[._] ?(?=[^\W\d]{3})", re.I)
_FORMAT = re.compile(r"\bh?h:?mm(?::ss)?\b|\b[ys]/n\b|\byes/no\b|\bsim/n[aã]o\b|\b24h\b|'s\b", re.I)
# The other words for `nth` mean the second.
_ORDINALS = dict.fromkeys(("first", "primeira", "primeiro", "morning", "manha", "am"), 1) | {"third": 3}
_MEANINGS: dict[str, set[str]] = {}
for _concept, _words in (CONCEPTS | EQUIPMENT).items():
    for _word in _words.split():
        _MEANINGS.setdefault(_word.replace("_", ""), set()).add(_concept)


class Title(NamedTuple):
    """What a title says. `asides` are the concepts of its brackets, which need no explaining.

    `measure` is the kind of load that it names, and `nth` the number of a second window or of a crew.
    """

    concepts: frozenset[str]
    asides: frozenset[str]
    unknown: tuple[str, ...]
    unit: Unit | None
    measure: str
    nth: int


def words(text: object) -> list[str]:
    """The words of a name, without letter case, accents and punctuation."""
    return [word for word in _tokens(str(text)[:LONGEST]) if word not in _FILLERS and word not in "$#"]


def squeezed(text: object) -> str:
    return "".join(words(text))


def unit_named(text: object) -> Unit | None:
    name = squeezed(text)
    return units.TONNE if name == "to" else UNITS.get(_entry(name) or "")  # SAP writes TO.


@lru_cache(maxsize=4096)
def title(text: str) -> Title:
    text = _PENCE.sub(" pence ", _FORMAT.sub(" ", text[:LONGEST]))
    text = _TEMPO.sub("tempo ", text).replace(" p/", " para ")
    text = _HUMP.sub(" ", _CURRENCY.sub(" $ ", text)).replace("/", " per ")
    outside, inside = _terms(_BRACKETS.sub(" ", text)), _terms(" ".join(_BRACKETS.findall(text)))
    terms = [*inside, *outside]
    unit = next((UNITS[term] for term in terms if term in UNITS), None)
    concepts, asides = _concepts(outside), _concepts(inside)
    if "$" in inside or "cents" in asides:
        concepts.add("cost")
    nth = [int(t) if _is_count(t) else _ORDINALS.get(t, 2) for t in terms if "nth" in _concepts([t])]
    loads = [UNITS[term].kind for term in terms if term in UNITS and units.is_load(UNITS[term])]
    loads += [kind for kind in ("weight", "volume") if any(kind in _MEANINGS.get(t, ()) for t in terms)]
    if len(inside) == 1 and not asides and not _entry(inside[0]):
        loads.append(inside[0].removesuffix("s") + "s")  # Something counted that we have no word for.
    unknown = tuple(term for term in outside if not _entry(term) and not _is_count(term))
    return Title(frozenset(concepts), frozenset(asides), unknown, unit, [*loads, ""][0], [*nth, 0][0])


def _tokens(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W_]+|[$#]", "".join(char for char in plain if not unicodedata.combining(char)))


def _is_count(term: str) -> bool:
    return term.isascii() and term.isdigit() and len(term) <= 3


def _entry(word: str) -> str | None:
    """The word as the lexicon has it."""
    for form in (word, word.removesuffix("s") if len(word) > 2 else word, word.removesuffix("es")):
        if (form in _MEANINGS or form in UNITS) and (form == word or len(form) > 1 + word.endswith("es")):
            return form
    return None


def _terms(text: str) -> list[str]:
    """The words and phrases of a title. A few short ones mean what their position says."""
    tokens = _tokens(text)
    if tokens[-1:] in (["de"], ["das"]):
        tokens[-1] = "from"
    tokens = [part for token in tokens if token not in _FILLERS for part in _parts(token)]
    terms: list[str] = []
    while tokens:
        length = next((n for n in (3, 2) if len(tokens) >= n and _entry("".join(tokens[:n]))), 1)
        phrase, tokens = "".join(tokens[:length]), tokens[length:]
        term = _entry(phrase) or phrase
        if "number" in _MEANINGS.get(term, ()) and any(later.endswith("s") for later in tokens):
            term = "quantity"  # No. of pallets, but not Pallet no.
        if terms[-1:] in (["per"], ["por"]) and term in UNITS and UNITS[term].kind == UNITS[term].name:
            term = "each"  # Weight per case.
        if term == "no" and tokens and "time" in _concepts(terms[-1:]):
            continue  # Minutos no local.
        if term != "to" or not tokens or tokens[0] == "time" or _is_count(tokens[0]):
            terms.append(term)
    return terms


def _parts(token: str) -> list[str]:
    """Split `costperkm`, `xcoord` and `window2`."""
    if _entry(token):
        return [token]
    joined = r"([a-z]+)([0-9]{1,3})([a-z]*)|([0-9])(?:st|nd|rd|a|o)|([xy])(coord.*)|(coord.*)([xy])"
    if pieces := re.fullmatch(joined, token):
        return [part for piece in filter(None, pieces.groups()) for part in _parts(piece)]
    return _spelled(token) or [token]


@lru_cache(maxsize=4096)
def _spelled(letters: str) -> list[str]:
    """The known words that the letters are, if any. Most words of two letters would match by chance."""
    for cut in range(len(letters), 1, -1):
        head, tail = letters[:cut], letters[cut:]
        if _entry(head) and (cut > 2 or head in _SHORT) and (not tail or _spelled(tail)):
            return [head, *_spelled(tail)]
    return []


def _concepts(terms: list[str]) -> set[str]:
    found = set()
    for term in terms:
        found |= {"nth"} if _is_count(term) else _MEANINGS.get(term, set())
        if unit := UNITS.get(term):
            found.add("load" if units.is_load(unit) else unit.kind)
    if "position" in terms:  # Pallet positions, or a position on the map.
        found.discard("point" if "load" in found else "capacity")
    return {"load" if concept in ("weight", "volume") else concept for concept in found}
