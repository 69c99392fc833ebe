"""The real servers, a relay that records or spoils their replies, and an empty cache."""

import json
import os
import threading
import time
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from jaxvrp._cli import run


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The folder of cached tables. Tests run in an empty folder, and do not pause to try again."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr("jaxvrp.instances.formats.osrm.client.PAUSES", (0, 0))
    return tmp_path / "cache/jaxvrp/osrm"


@pytest.fixture(scope="session")
def osrm():
    """The URLs of the servers of street_grid.py, by name."""
    if not (folder := os.environ.get("JAXVRP_OSRM")):
        pytest.skip("JAXVRP_OSRM does not name the folder that street_grid.py serves")
    return json.loads(Path(folder, "servers.json").read_text())


@pytest.fixture
def command(capsys):
    """Runs a command line in this process, and returns its status, output and messages."""
    return lambda line: (run(line.split(), time.monotonic()), *capsys.readouterr())


class Relay(ThreadingHTTPServer):
    """Passes requests to `target`, unless `fault` gives a reply for the path or says to hang up."""

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.target = f"http://127.0.0.1:{self.server_port}", target
        self.paths, self.headers, self.fault = [], [], lambda path: None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that has timed out has gone."""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.server.headers.append(self.headers)
        if (reply := self.server.fault(self.path) or self.passed_on()) == "hang up":
            return
        status, content, *headers = reply
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for header in [*headers, ("Content-Length", len(content))]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def passed_on(self):
        connection = HTTPConnection(urlsplit(self.server.target).netloc)
        try:
            connection.request("GET", self.path)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def log_message(self, *_):
        pass


@pytest.fixture
def relay():
    """Makes a `Relay` on 127.0.0.1."""
    made = []
    yield lambda target=None: made.append(Relay(target)) or made[-1]
    for own in made:
        own.close()
