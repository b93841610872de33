"""Minutes after midnight, as people read them."""

import math


def whole_minutes(minutes: float) -> int:
    return math.floor(minutes + 0.5)


def clock(minutes: float, *, seconds: bool = False) -> str:
    """08:30, or with `seconds` 08:30:15 where there are any. Hours go on past midnight: 25:10."""
    whole, rest = divmod(round(minutes * 60), 60) if seconds else (whole_minutes(minutes), 0)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{rest:02}" if rest else "")
