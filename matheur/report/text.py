"""Numbers and the user's text, made fit for a terminal."""

import unicodedata

# Controls start escape codes, format characters reorder a line, and surrogates cannot be encoded.
_UNSAFE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def printable(text: object) -> str:
    """The text on one line, with whatever a terminal would act on spelt out as an escape."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _UNSAFE else char for char in plain)


def number(value: float, decimals: int = 4) -> str:
    """Format a number with at most `decimals` decimals, but never show a nonzero one as 0."""
    if 0 < abs(value) < 10**-decimals:
        return f"{value:.3g}"
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".")


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
