"""This module reads the URL of a server, and keeps its credentials apart from what is shown."""

import math
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from ...errors import InputError

DEFAULT = "default"  # names the roads of the vehicles that have no profile
DEFAULT_PROFILE = "car"  # VROOM's name for those
WITH_FACTOR = " with times x "  # in the name of a profile, before a VROOM vehicle's factor
TIMEOUT = 30.0  # seconds
_EXAMPLE = "as in http://localhost:5000"
_URL = re.compile(r"\s*([a-z][a-z\d+.-]*://|(\S*@)?[\w.-]+:\d+([/?]|$)|\w+:\S*@)", re.IGNORECASE)
_SERVICE = re.compile(r"/(?:table|route)/v1(?:/([^/]*).*)?$")


@dataclass(frozen=True)
class Server:
    """A server is where one profile's roads are asked for. Only its `name` may be shown."""

    name: str  # the scheme, host and port
    prefix: str = field(repr=False)  # of the path, before the service
    mode: str = field(repr=False)  # OSRM's word for the profile, which only gateways heed
    options: tuple[tuple[str, str], ...] = field(repr=False)
    login: tuple[str, str] | None = field(repr=False)
    timeout: float = TIMEOUT

    def redacted(self, text: str) -> str:
        """Return a text from the server without any part of the URL that may be a credential."""
        parts = [*(self.login or ()), *self.prefix.split("/")]
        parts += [value or key for key, value in self.options]
        for part in sorted(filter(None, parts), key=len, reverse=True):
            text = text.replace(part, "***")
        return text


def is_url(value: object) -> bool:
    """Return whether a value is meant as the URL of a server, sound or not, and not as a path."""
    return isinstance(value, str) and bool(_URL.match(value)) and not os.path.exists(value)  # noqa: PTH110


def with_servers(osrm: Any, timeout: float | None) -> Any:
    """Return the `osrm` keyword with a `Server` in place of each URL."""
    if isinstance(osrm, Mapping):
        return {profile: with_servers(own, timeout) for profile, own in osrm.items()}
    return _parse(osrm.strip(), _seconds(timeout)) if is_url(osrm) else osrm


def by_profile(osrm: Any) -> dict[str, Any]:
    """Return the entries of the `osrm` keyword, each under its profile's key."""
    if not isinstance(osrm, Mapping):
        return {} if osrm is None else {DEFAULT: osrm}
    return {profile_key(profile): own for profile, own in osrm.items()}


def servers_in(osrm: Any) -> dict[str, Server]:
    """Return the servers of the `osrm` keyword by profile, without any saved replies."""
    return {key: own for key, own in by_profile(osrm).items() if isinstance(own, Server)}


def profile_key(profile: object) -> str:
    """Return a profile's name in a form that ignores case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", str(profile or DEFAULT)).casefold().split())


def _seconds(timeout: float | None) -> float:
    if timeout is None:
        return TIMEOUT
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not 0 < timeout < math.inf:
        raise InputError(f"osrm_timeout must be a number of seconds above 0, not {timeout!r}")
    return min(float(timeout), 86400)  # sockets refuse a huge one


def _parse(url: str, timeout: float) -> Server:
    """Split a URL. No error quotes it, since a faulty one may have its password anywhere."""
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"osrm: the URL must start with http:// or https://, {_EXAMPLE}")
    try:
        parts = urlsplit(url)
        # Otherwise the user's name would be taken for the host, and be contacted.
        if "@" in parts.path + parts.query + parts.fragment:
            escapes = "%2F, %3F, %23 and %40"
            raise InputError(f"osrm: in a password or a key, write /, ?, # and @ as {escapes}")
        is_sound = parts.hostname and parts.port != 0 and url.isprintable()
    except InputError:
        raise
    except ValueError:
        is_sound = False
    if not is_sound or " " in (host := parts.netloc.rpartition("@")[2].lower()):
        raise InputError(f"osrm: the URL needs a host, and any port as a number, {_EXAMPLE}")
    service = _SERVICE.search(parts.path)
    login = unquote(parts.username or ""), unquote(parts.password or "")
    return Server(
        name=f"{parts.scheme}://{host}",
        prefix=parts.path[: service.start() if service else None].rstrip("/"),
        mode=(service and service[1]) or "driving",
        options=tuple(parse_qsl(parts.query, keep_blank_values=True)),
        login=login if any(login) else None,
        timeout=timeout,
    )
