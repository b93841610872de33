"""Numbers and the user's text, made fit for a terminal or a page."""

import unicodedata

# Controls start escape codes, format characters reorder a line, and surrogates cannot be encoded.
_UNSAFE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
# Some scripts and emoji are spelt with these two.
_JOINERS = "\u200c\u200d"


def printable(text: object) -> str:
    """The text on one line, with whatever a terminal would act on spelt out as an escape."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _UNSAFE else char for char in plain)


def legible(text: object) -> str:
    """The user's text on one line, without the characters that XML forbids."""
    return printable(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def legible_note(text: str) -> str:
    """A note with its line breaks, and without the direction marks that come with a pasted phone number."""
    if text.isprintable():
        return text
    kept = (
        char if char in "\n" + _JOINERS else "" if unicodedata.category(char) == "Cf" else legible(char)
        for char in "\n".join(text.replace("\t", " ").splitlines())
    )
    return "".join(kept)


def shortened(text: object, most: int = 28) -> str:
    whole = legible(text)
    return whole if len(whole) <= most else whole[: most - 1] + "…"


def number(value: float, decimals: int = 4) -> str:
    """Format a number with at most `decimals` decimals, but never show a nonzero one as 0."""
    if 0 < abs(value) < 10**-decimals:
        return f"{value:.3g}"
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".")


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
