"""This module sends requests to a server, tries again where that may help, and words failures."""

import base64
import json
import logging
import re
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import urlencode

import numpy as np

from ...errors import InputError, figure, printable
from .server import Server

if TYPE_CHECKING:
    import httpx

PAUSES = (0.5, 2.0)  # seconds before each further attempt
_LONGEST_PAUSE = 60.0  # that a server may ask for
_MAX_REPLY_BYTES = 2**26
_PASSING = (408, 429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431, 494)
_MICRODEGREES = 1e6  # in a degree. OSRM keeps no more.
# A URL that was copied from a request may have these, which would change the form of the reply.
_OUR_OPTIONS = {"annotations", "sources", "destinations", "skip_waypoints", "steps", "alternatives"}
_OF_TABLES = {"fallback_speed", "fallback_coordinate", "scale_factor"}

_log = logging.getLogger("jaxvrp.osrm")


class ServerError(InputError):
    """A server error means that a request got no usable answer.

    `code` is OSRM's own, if it refused. `cause` is the message without the server's name. `pause`
    is the seconds for which the server asks to be left alone.
    """

    def __init__(self, message: str, cause: str = "", code: str = "") -> None:
        super().__init__(message)
        self.cause, self.code, self.pause = cause, code, 0.0


class TooLargeError(ServerError):
    """This error means that a request with fewer places may be answered."""


class UnavailableError(ServerError):
    """This error means that the same request may be answered later."""


def as_places(coordinates: np.ndarray) -> np.ndarray:
    """Convert longitudes and latitudes, of shape (n, 2), to whole millionths of a degree."""
    return np.rint(coordinates * _MICRODEGREES).astype(np.int32)


class Client:
    """A client holds a connection to one server, and contacts nothing else.

    It uses httpx's transport alone. The full client would read proxies from the environment, and
    log each URL with any key in it.
    """

    def __init__(self, server: Server) -> None:
        import httpx  # only now, since most runs ask no server

        self.server = server
        self._headers = {"User-Agent": "jaxvrp", "Accept-Encoding": "gzip"}
        if server.login:
            token = base64.b64encode(":".join(server.login).encode()).decode()
            self._headers["Authorization"] = f"Basic {token}"
        try:
            self._transport = httpx.HTTPTransport()
        except OSError as error:
            raise self.error(f"needs certificates, which cannot be loaded ({error})") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.close()

    def error(
        self, cause: str, kind: type[ServerError] = ServerError, code: str = ""
    ) -> ServerError:
        """Return an error whose message is the server's name and then `cause`."""
        return kind(f"the OSRM server {self.server.name} {cause}", cause, code)

    def ask(self, service: str, places: np.ndarray, options: Mapping[str, str]) -> dict[str, Any]:
        """Return a service's reply for places from `as_places`, or raise `ServerError`."""
        for pause in PAUSES:
            try:
                return self.ask_once(service, places, options)
            except UnavailableError as error:
                _log.info("%s; trying again", error)
                time.sleep(max(pause, error.pause))
        try:
            return self.ask_once(service, places, options)
        except UnavailableError as error:
            cause = f"{error.cause}, in {len(PAUSES) + 1} attempts"
            raise self.error(cause, UnavailableError) from None

    def ask_once(
        self, service: str, places: np.ndarray, options: Mapping[str, str]
    ) -> dict[str, Any]:
        """Do as `ask` does, without waiting for a server that is unavailable."""
        import httpx

        url = self._url(service, places, options)
        try:
            try:
                return self._reply(*self._get(url))
            except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError):
                return self._reply(*self._get(url))  # a connection that was kept may have ended
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError):
            # This is all that osrm-routed does about a URL that is too long.
            failure = self.error("closes the connection without a whole reply", TooLargeError)
        except httpx.TimeoutException:
            cause = f"gave no reply within {figure(self.server.timeout)} s (--osrm-timeout)"
            failure = self.error(cause, UnavailableError)
        except httpx.TransportError as error:
            failure = self.error(f"cannot be reached ({self._quoted(error)})", UnavailableError)
        except httpx.DecodingError:
            failure = self.error("sent a reply that cannot be unpacked")
        except (httpx.InvalidURL, UnicodeError):
            failure = self.error("has a URL that is not valid")
        raise failure  # outside the handlers, whose errors hold the whole URL

    def _url(self, service: str, places: np.ndarray, options: Mapping[str, str]) -> str:
        server = self.server
        ours = {"generate_hints": "false", **options}
        left_out = ours.keys() | _OUR_OPTIONS | (set() if service == "table" else _OF_TABLES)
        theirs = [(key, value) for key, value in server.options if key not in left_out]
        points = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in (places / _MICRODEGREES).tolist())
        query = urlencode([*ours.items(), *theirs], safe=",;")
        return f"{server.name}{server.prefix}/{service}/v1/{server.mode}/{points}?{query}"

    def _get(self, url: str) -> tuple["httpx.Response", bytes]:
        """Return a response and its content, which may neither trickle nor go on for ever."""
        import httpx

        deadline = time.monotonic() + self.server.timeout
        limits = {"timeout": httpx.Timeout(self.server.timeout).as_dict()}
        request = httpx.Request("GET", url, headers=self._headers, extensions=limits)
        response, content = self._transport.handle_request(request), bytearray()
        try:
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > _MAX_REPLY_BYTES:
                    raise self.error(f"sent a reply of over {_MAX_REPLY_BYTES >> 20} MiB")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the reply is too slow")
        finally:
            response.close()
        return response, bytes(content)

    def _reply(self, response: "httpx.Response", content: bytes) -> dict[str, Any]:
        """Return the reply in a response, or raise the kind of error that it stands for."""
        import httpx

        try:
            reply = json.loads(content)
        except (ValueError, RecursionError):
            reply = None
        reply = reply if isinstance(reply, dict) else {}
        status, code = response.status_code, reply.get("code")
        answer = f"answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
        if status == 200 and code == "Ok":
            return reply
        if 300 <= status < 400:
            target = re.match(r"(https?://)(?:.*@)?([^/?#]*)", response.headers.get("location", ""))
            where = f"to {self._quoted(target[1] + target[2])}" if target else "elsewhere"
            raise self.error(f"redirects {where}, which is not followed; name that URL instead")
        if status in _PASSING:
            error = self.error(answer, UnavailableError)
            if re.fullmatch(r"[0-9]+", pause := response.headers.get("retry-after", "")):
                error.pause = min(float(pause), _LONGEST_PAUSE)
            raise error
        if status in (401, 403):
            raise self.error(f"{answer}; check the user, password or key in its URL")
        if code in ("InvalidUrl", "InvalidQuery"):  # whose messages quote a piece of the URL
            raise self.error(f"refused the URL ({code}); check what follows the host and port")
        if isinstance(code, str) and code != "Ok":
            cause = f"refused: {self._quoted(reply.get('message', ''))} ({self._quoted(code)})"
            raise self.error(cause, TooLargeError if code == "TooBig" else ServerError, code)
        if status in (400, *_TOO_LONG):  # some proxies answer a long URL with a plain 400
            raise self.error(answer, TooLargeError)
        raise self.error(f"{answer}, and not as OSRM does; check its URL")

    def _quoted(self, text: object) -> str:
        return printable(self.server.redacted(str(text))[:200])
