"""This module parses durations, and parses and formats clock times.

Clock times count from midnight or, if they have a date, from the Unix epoch in UTC.
"""

import re
from datetime import UTC, datetime, timedelta
from typing import Literal

TimeUnit = Literal["seconds", "minutes", "hours"]
SECONDS: dict[TimeUnit, int] = {"seconds": 1, "minutes": 60, "hours": 3600}
DAY = 86_400
FIRST_DATE, LAST_DATE = 10**8, 10**11  # seconds. Between them, a time is taken to have a date.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK = re.compile(
    r"(?P<hours>\d{1,3})"
    r"(?:(?:[:h]|\.(?=\d\d ?[ap]))(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|h|hrs?|uhr)?",
    re.IGNORECASE | re.ASCII,
)
_NAMED_TIMES = {"noon": DAY / 2, "midday": DAY / 2, "midnight": 0.0}

# A comma before three digits may group thousands, so it is no decimal mark here.
_NUMBER = r"(\d{1,12}(?:\.\d+|,\d\d?)?|\.\d+)"
_DURATION = re.compile(
    rf"(?:p(?=[\dt]))?(?:{_NUMBER} ?d(?:ays?)?,? ?)?t?"
    rf"(?:{_NUMBER} ?h(?:ours?|rs?)?,? ?)?"
    rf"(?:{_NUMBER} ?m(?:inutes?|ins?)?,? ?)?"
    rf"(?:{_NUMBER} ?s(?:econds?|ecs?)?)?",
    re.IGNORECASE | re.ASCII,
)
_DAYS_AND_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d+[:h]\d[\d:.]*(?: ?h| ?hrs?)?)", re.I)


def clock_seconds(text: str) -> float | None:
    """Parse a time such as 8:30, 25:00:10, 8h30, 2 pm or noon into seconds, or return None."""
    match = _CLOCK.fullmatch(text)
    if not match or not (match["minutes"] or match["half"]):
        return _NAMED_TIMES.get(text.lower())
    hours = int(match["hours"])
    if match["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    return 3600 * hours + 60 * int(match["minutes"] or 0) + float(match["seconds"] or 0)


def duration_seconds(text: str) -> float | None:
    """Parse a duration such as 1:30, 1.5 h, 1 h 30 min or PT1H30M into seconds, or return None.

    A plain number gives None, since it has no unit.
    """
    text = " ".join(text.split())
    match = _DAYS_AND_CLOCK.fullmatch(text)
    if match and (seconds := clock_seconds(match[2])) is not None:
        return DAY * int(match[1] or 0) + seconds
    if not (match := _DURATION.fullmatch(text)) or not any(match.groups()):
        return None
    parts = zip(match.groups("0"), (DAY, 3600, 60, 1), strict=True)
    return sum(float(number.replace(",", ".")) * size for number, size in parts)


def clock_time(time: float, unit: TimeUnit, *, with_seconds: bool = False) -> str:
    """Format a time as a clock shows it, rounded down so that nobody leaves late.

    After midnight, hours go on from 24.
    """
    step = 1 if with_seconds else 60
    seconds = round(time * SECONDS[unit]) // step * step
    rest = f":{abs(seconds) % 60:02}" if seconds % 60 else ""
    if FIRST_DATE <= seconds < LAST_DATE:
        return f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%d %H:%M}{rest}"
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' * (seconds < 0)}{hours:02}:{minutes:02}{rest}"
