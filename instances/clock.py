"""This module parses durations, and parses and formats clock times.

Clock times count from midnight or, if they have a date, from the Unix epoch in UTC.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo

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
_OFFSET = re.compile(r"[-+]([01]\d|2[0-3]):[0-5]\d", re.ASCII)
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


@cache
def as_zone(name: str | None) -> tzinfo:
    """Return the zone with an offset such as +01:00 or an IANA name, or UTC for None.

    Any other text raises `ValueError`.
    """
    if name is None:
        return UTC
    if _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(name[1:3]), minutes=int(name[4:]))
        return timezone(-offset if name[0] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is no zone such as +01:00 or Europe/Berlin") from None


def local_time(seconds: float, zone: str | None) -> datetime:
    """Return the date and time in a zone, for some seconds since the Unix epoch."""
    return (_EPOCH + timedelta(seconds=seconds)).astimezone(as_zone(zone))


def is_repeated(time: datetime) -> bool:
    """Return whether clocks show a time twice, as they do when daylight saving ends."""
    return time.utcoffset() != time.replace(fold=1 - time.fold).utcoffset()


def clock_time(
    time: float, unit: TimeUnit, *, with_seconds: bool = False, zone: str | None = None
) -> str:
    """Format a time as a clock shows it, rounded down so that nobody leaves late.

    After midnight, hours go on from 24. A time with a date is shown in `zone`, which is a
    `Problem.time_zone`, and ends in its offset if clocks show it twice.
    """
    step = 1 if with_seconds else 60
    seconds = round(time * SECONDS[unit]) // step * step
    rest = f":{abs(seconds) % 60:02}" if seconds % 60 else ""
    if FIRST_DATE <= seconds < LAST_DATE:
        local = local_time(seconds, zone)
        offset = local.isoformat()[19:] if is_repeated(local) else ""
        return f"{local:%Y-%m-%d %H:%M}{rest}{offset}"
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' * (seconds < 0)}{hours:02}:{minutes:02}{rest}"
