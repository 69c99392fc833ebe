"""A mock on 127.0.0.1 fails as servers and their proxies do."""

import base64
import logging
import subprocess
import sys
import threading
import time
import traceback

import numpy as np
import pytest

from jaxvrp import InputError, InputWarning, from_tables
from tests.roads.town import junctions, shape_of, stops_at, write_csv

STOPS = stops_at(junctions(3))


def table(path, **changes):
    cells = np.full(shape_of(path), 1000).tolist()
    return 200, {"code": "Ok", "distances": cells, "durations": cells} | changes


@pytest.fixture
def mock(relay):
    (server := relay()).fault = table
    return server


@pytest.mark.parametrize("reply", [(429, b""), (500, b""), (502, b"<html>"), (503, b""), "hang up"])
def test_a_passing_failure_is_tried_again(mock, reply):
    mock.fault = lambda path: reply if len(mock.paths) <= 2 else table(path)
    assert from_tables(STOPS, osrm=mock.url).distances.sum() == 6


def test_a_server_is_left_alone_for_as_long_as_it_asks(mock, monkeypatch):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    replies = [(429, b"", ("Retry-After", own)) for own in ("7", "9" * 400)]
    mock.fault = lambda path: replies.pop(0) if replies else table(path)
    from_tables(STOPS, osrm=mock.url)
    assert pauses == [7, 60]


@pytest.mark.parametrize("status", [400, 413, 414, 431])
def test_a_proxy_s_limit_on_urls_is_found(mock, status):
    mock.fault = lambda path: (status, b"<html>") if len(path) > 400 else table(path)
    assert from_tables(stops_at(junctions(25)), osrm=mock.url).distances.sum() == 25 * 24


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((503, b""), "answered 503 Service Unavailable, in 3 attempts"),
        ((404, b""), "answered 404 Not Found, and not as OSRM does"),
        ((200, b"<html>"), "answered 200 OK, and not as OSRM does"),
        ((200, b"[" * 10**5), "answered 200 OK, and not as OSRM does"),
        ((200, b"text", ("Content-Encoding", "gzip")), "sent a reply that cannot be unpacked"),
        ((401, b""), "answered 401 Unauthorized; check the user"),
        ((400, {"code": "TooBig", "message": "No"}), r"refused: No \(TooBig\)"),
        ((400, {"code": "NoTable", "message": "\x1b[2J"}), r"refused: \\x1b\[2J \(NoTable\)"),
        ((200, {"code": "Ok", "durations": [[0] * 3] * 3}), "sent a table with no distances"),
        ((200, {"code": "Ok", "distances": [[0], []]}), "sent distances that are not 3 rows of 3"),
        ((200, {"code": "Ok", "distances": [[-999] * 3] * 3}), "sent -999 among its distances"),
        ("hang up", "closes the connection"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_lasting_failure_is_named(mock, reply, cause):
    mock.fault = lambda path: reply
    with pytest.raises(InputError, match=f"^the OSRM server {mock.url} {cause}"):
        from_tables(STOPS, osrm=mock.url)
    assert len(mock.paths) <= 6


def test_a_silent_server_times_out(mock):
    mock.fault = lambda path: threading.Event().wait(1) or "hang up"
    with pytest.raises(InputError, match=r"no reply within 0.02 s \(--osrm-timeout\), in 3"):
        from_tables(STOPS, osrm=mock.url, osrm_timeout=0.02)


def test_a_server_that_has_stopped_is_one_line_of_error(mock, command):
    write_csv("stops.csv", STOPS)
    mock.shutdown()
    mock.socket.shutdown(2)  # which refuses connections, and keeps the port ours
    status, _, message = command(f"convert stops.csv day.json --osrm {mock.url}")
    assert (status, message.count("\n")) == (2, 1)
    assert f"{mock.url} cannot be reached" in message


def test_a_pair_with_no_road_is_named(mock):
    cells = [[0, 9000, 9000], [9000, 0, None], [9000, 9000, 0]]
    mock.fault = lambda path: table(path, distances=cells)
    with pytest.warns(InputWarning, match="no road from '{1}' to '{2}', so".format(*STOPS["name"])):
        assert np.isinf(from_tables(STOPS, osrm=mock.url).duration(1, 2))


def test_neither_a_redirect_nor_a_proxy_is_followed(mock, relay, monkeypatch):
    other = relay()
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, other.url)
    monkeypatch.setenv("no_proxy", "")
    mock.fault = lambda path: (302, b"", ("Location", other.url + path))
    with pytest.raises(InputError, match=f"redirects to {other.url}, which is not followed"):
        from_tables(STOPS, osrm=mock.url)
    assert (len(mock.paths), other.paths) == (1, [])


def test_credentials_reach_the_server_and_nothing_else(mock, cache, caplog):
    caplog.set_level(logging.DEBUG)
    url = mock.url.replace("//", "//secret1:secret%2F2@") + "/secret3/table/v1/bike?key=secret4"
    from_tables(STOPS, osrm=url)
    assert mock.paths[0].startswith("/secret3/table/v1/bike/8.")
    assert mock.paths[0].endswith("&key=secret4")
    assert base64.b64decode(mock.headers[0]["Authorization"].split()[1]) == b"secret1:secret/2"
    (file,) = cache.iterdir()
    assert b"secret" not in file.name.encode() + file.read_bytes()
    mock.fault = lambda path: (400, {"code": "Bad", "message": f"secret1:secret/2 {path}"})
    with pytest.raises(InputError, match="refused") as failure:
        from_tables(STOPS, osrm=url)
    assert "secret" not in "".join(traceback.format_exception(failure.value)) + caplog.text


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--osrm HOST", "must start with http://"),
        ("--osrm me:secret@HOST", "must start with http://"),
        ("--osrm bike=ftp://me:secret@HOST", "must start with http://"),
        ("--osrm http://HOST/secret@HOST", "as %2F"),
        ("--osrm http://me:secret@HOSTx", "needs a host"),
        ("--osrm http://me:secret@", "needs a host"),
        ("--osrm http://[secret", "needs a host"),
        ("--distances http://me:secret@HOST", "goes with --osrm"),
        ("--osrm http://HOST --osrm-timeout 0", "above 0"),
        ("--osrm bike=http://me:secret@HOST", "no vehicle has it"),
    ],
)
def test_a_faulty_flag_is_refused_without_its_password(mock, command, flag, cause):
    write_csv("stops.csv", STOPS)
    flag = flag.replace("HOST", mock.url.removeprefix("http://"))
    status, _, message = command(f"convert stops.csv day.json {flag}")
    assert (status, mock.paths) == (2, [])
    assert cause in message
    assert "secret" not in message


def test_a_server_needs_latitudes(mock):
    with pytest.raises(InputError, match="needs the latitude and longitude of every stop"):
        from_tables({"x": [0, 1], "y": [0, 1]}, osrm=mock.url)
    assert not mock.paths


def test_progress_is_printed_where_there_is_no_terminal(mock, command, monkeypatch):
    monkeypatch.setattr("jaxvrp._cli.roads._LINE_INTERVAL", -1)
    write_csv("stops.csv", stops_at(junctions(4)))
    mock.fault = lambda path: (414, b"") if max(shape_of(path)) > 3 else table(path)
    messages = command(f"convert stops.csv day.json --osrm {mock.url}")[2]
    assert f"Asking for the table from {mock.url}: 56%" in messages


def test_httpx_is_loaded_only_for_a_server():
    code = "import sys, jaxvrp._cli; sys.exit('httpx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=100).returncode == 0
