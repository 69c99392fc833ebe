"""This module parses and formats clock times.

They count from midnight or, if they have a date, from the Unix epoch in UTC.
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
    r"(\d{1,3})(?:[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d.*")


def clock_seconds(text: str) -> float | None:
    """Parse a time such as 8:30, 25:00:10, 8h30 or 2 pm into seconds, or return None."""
    if not (match := _CLOCK.fullmatch(text)) or not (match[2] or match[4]):
        return None
    hours = int(match[1])
    if match[4]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return 3600 * hours + 60 * int(match[2] or 0) + float(match[3] or 0)


def date_seconds(text: str) -> float | None:
    """Parse an ISO 8601 date and time into seconds since the Unix epoch, or return None.

    A time with no zone is in UTC.
    """
    try:
        when = datetime.fromisoformat(text) if _DATE.fullmatch(text) else None
    except ValueError:
        return None
    return (when.replace(tzinfo=when.tzinfo or UTC) - _EPOCH).total_seconds() if when else None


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
