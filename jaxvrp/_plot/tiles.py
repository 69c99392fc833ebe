"""This module checks the address of the server from which a report's reader loads street tiles."""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

from ..instances.errors import InputError
from ..instances.problem import Problem

_EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"
# A content security policy can name no other kind of host, such as an IPv6 address.
_PLAIN_HOST = re.compile(r"[a-z\d.-]+(:\d+)?", re.ASCII | re.IGNORECASE)


class Tiles(NamedTuple):
    """Tiles are the squares of a street map, in the Web Mercator projection."""

    url: str  # with {z}, {x}, and {y} or {-y}
    source: str  # the server, as a content security policy names it
    attribution: str | None  # None credits OpenStreetMap


def as_tiles(problem: Problem, url: str | None, attribution: str | None) -> Tiles | None:
    """Return the checked tiles for a problem, or None without a `url`."""
    if url is None:
        if attribution is not None:
            raise InputError("an attribution is for tiles, and none are given")
        return None
    # Servers publish their addresses with these two: a choice of mirror, and of sharper tiles.
    plain = str(url).strip().replace("{s}", "a").replace("{r}", "")
    try:
        parts = urlsplit(plain)
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_web = False
    if not is_web or re.search(r"[\s\\]", plain) or "{" in parts.netloc:
        raise InputError(f"tiles must be a web address such as {_EXAMPLE}, not {url!r}")
    if "@" in parts.netloc:
        raise InputError("tiles: browsers load no pictures from an address with a user name")
    fields = set(re.findall(r"{[^{}]*}", plain.replace("{-y}", "{y}")))
    if missing := sorted({"{z}", "{x}", "{y}"} - fields):
        raise InputError(f"tiles: the address lacks {', '.join(missing)}, as in {_EXAMPLE}")
    if unknown := sorted(fields - {"{z}", "{x}", "{y}"}):
        raise InputError(f"tiles: put a value in place of {unknown[0]} in the address")
    if not problem.geographic:
        raise InputError("tiles need latitudes and longitudes, and the problem has none")
    host = f"//{parts.netloc}" if _PLAIN_HOST.fullmatch(parts.netloc) else ""
    return Tiles(plain, f"{parts.scheme}:{host}", attribution)
