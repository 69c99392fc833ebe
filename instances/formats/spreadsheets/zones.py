"""This module finds the time zone that the tables' dates came in."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from zoneinfo import available_timezones

from ...clock import DAY, LAST_DATE, as_zone, local_time
from .windows import TimeWindows

# One zone for each common rule of daylight saving. Any zone with the same offsets shows the same.
_USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "America/Halifax", "Australia/Sydney"),
    *("Australia/Adelaide", "Pacific/Auckland"),
)


def find_zone(columns: Sequence[TimeWindows], named: Sequence[str]) -> str | None:
    """Return the zone in which the columns' dates look as they were written, or None for UTC.

    It is one that the tables have `named`, or their one offset, or a zone whose change of daylight
    saving explains their two. Otherwise it is the commonest offset, with a warning.
    """
    dates = [
        (seconds, offset)
        for column in columns
        for seconds, offset in column.offsets
        if offset is not None and abs(offset) < DAY and 0 < seconds < LAST_DATE
    ]
    if not (offsets := Counter(offset for _, offset in dates)):
        return None
    commonest, distinct = _offset_name(offsets.most_common(1)[0][0]), set(dates)
    may_change = len(offsets) == 2 and max(offsets) - min(offsets) <= 3600
    candidates = _candidates([*named, commonest], may_change=may_change)
    if not (zone := next((own for own in candidates if _fits(own, distinct)), None)):
        zone = commonest
        column = next(own for own in columns if any(at is not None for _, at in own.offsets))
        column.warn(f"the times are in several zones, and the plan shows them all in {zone}")
    if zone in ("+00:00", "UTC"):
        return None
    for column in columns:
        # A column that begins with no zone takes that of the first, if there is one.
        is_utc = column.zone is not None or columns[0].zone is None
        if is_utc and any(offset is None for _, offset in column.offsets):
            column.warn(f"times with no zone are taken to be in UTC, and are shown in {zone}")
    return zone


def offset_at(clock: float, zone: str | None) -> float:
    """Return the seconds by which a zone is ahead of UTC when its clocks show some seconds."""
    offset = local_time(clock, None).replace(tzinfo=as_zone(zone)).utcoffset()
    return offset.total_seconds() if offset else 0.0


def _offset_name(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def _candidates(first: Sequence[str], *, may_change: bool) -> Iterator[str]:
    yield from first
    if may_change:
        yield from _USUAL_ZONES
        yield from sorted(name for name in available_timezones() if "/" in name)


def _fits(zone: str, dates: Iterable[tuple[float, int]]) -> bool:
    """Return whether a zone has each date's offset at that time."""
    with suppress(ValueError):
        return all(local_time(at, zone).utcoffset() == timedelta(seconds=own) for at, own in dates)
    return False
