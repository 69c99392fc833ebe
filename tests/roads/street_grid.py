"""Generates a town of one-way streets, and serves it with the real OSRM on 127.0.0.1.

`python tests/roads/street_grid.py FOLDER` serves it until it is ended, and lists the servers' URLs
in FOLDER/servers.json. The `osrm-bindings` wheel must have been unpacked in FOLDER.
"""

import json
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise, product
from pathlib import Path

SIDE = 24  # junctions
WEST, SOUTH = 8.0, 50.0
BLOCK = 0.0031, 0.002  # degrees of longitude and latitude, which are each 222 m
# Each server's profile and limits. The first two have OSRM's own.
SERVERS = {
    "car": ("car", []),
    "bicycle": ("bicycle", []),
    "small": (
        "car",
        ["--max-table-size", "7", "--max-viaroute-size", "4", "--default-radius", "900"],
    ),
    "short": ("car", ["--max-header-size", "600"]),
}

Junction = tuple[int, int]  # column and row


def point(junction: tuple[float, float]) -> tuple[float, float]:
    """The longitude and latitude of a junction, or of a place between junctions."""
    return round(WEST + junction[0] * BLOCK[0], 6), round(SOUTH + junction[1] * BLOCK[1], 6)


def streets() -> Iterator[tuple[list[Junction], bool]]:
    """Each street's junctions, and whether cars may drive only in that order.

    The streets round the edge are two-way. The others are one-way, in alternate directions.
    """
    for at in range(SIDE):
        along = range(SIDE)[:: 1 if at % 2 else -1]
        for junctions in ([(at, own) for own in along], [(own, at) for own in along]):
            yield junctions, 0 < at < SIDE - 1


def blocks(profile: str) -> Iterator[tuple[Junction, Junction]]:
    """The pairs of neighbouring junctions that a profile may drive, from and to."""
    for junctions, is_one_way in streets():
        yield from pairwise(junctions)
        if profile == "bicycle" or not is_one_way:
            yield from pairwise(junctions[::-1])


def island() -> list[tuple[float, float]]:
    """The places along a street that no road leads to, east of the town."""
    return [(SIDE + 10, row) for row in range(4)]


def region() -> list[list[tuple[float, float]]]:
    """The points of some main roads elsewhere, which pass the stops of `jaxvrp sample stops`."""
    lons = [round(4.85 + 0.012 * at, 6) for at in range(46)]
    lats = [round(51.92 + 0.008 * at, 6) for at in range(44)]
    return [[*product(lons, [lat])] for lat in lats] + [[*product([lon], lats)] for lon in lons]


def osm() -> str:
    """The town and the region in OpenStreetMap's XML."""
    one_way = {"oneway": "yes", "oneway:bicycle": "no"}
    ways = [
        ([*map(point, junctions)], {"highway": "residential"} | (one_way if is_one_way else {}))
        for junctions, is_one_way in [*streets(), (island(), False)]
    ]
    ways += [(points, {"highway": "secondary"}) for points in region()]
    nodes = sorted({node for points, _ in ways for node in points})
    ids = {node: number for number, node in enumerate(nodes, 1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    lines += [f'<node id="{ids[lon, lat]}" lon="{lon}" lat="{lat}"/>' for lon, lat in nodes]
    for number, (points, tags) in enumerate(ways, 1):
        lines += [f'<way id="{number}">', *(f'<nd ref="{ids[own]}"/>' for own in points)]
        lines += [*(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()), "</way>"]
    return "\n".join([*lines, "</osm>\n"])


def prepare(folder: Path, profile: str) -> None:
    """Build a profile's graph of the town in a folder."""
    (town := folder / f"{profile}.osm").write_text(osm())
    script = folder / f"osrm/share/profiles/{profile}.lua"
    # OSRM would move a stop off an island of under 1000 nodes, on to the mainland.
    extract = ["osrm-extract", town, "--profile", script, "--small-component-size", "1"]
    # Contraction hierarchies would take minutes on a grid, so the servers use multi-level Dijkstra.
    graph = town.with_suffix(".osrm")
    for name, *arguments in (extract, ["osrm-partition", graph], ["osrm-customize", graph]):
        (program := folder / "osrm/bin" / name).chmod(0o755)
        subprocess.run([program, *arguments, "--threads", "1", "-l", "ERROR"], check=True)


@contextmanager
def serving(folder: Path, profile: str, limits: list[str]) -> Iterator[str]:
    """Run a server on a free port, and give its URL once it listens."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        host, port = free.getsockname()
    (program := folder / "osrm/bin/osrm-routed").chmod(0o755)
    flags = ["--ip", host, "--port", str(port), "--threads", "1", "-l", "ERROR", *limits]
    with subprocess.Popen([program, folder / f"{profile}.osrm", "-a", "MLD", *flags]) as server:
        try:
            while not _listens(host, port):
                if server.poll() is not None:
                    sys.exit(f"osrm-routed ended with status {server.returncode}")
                time.sleep(0.05)
            yield f"http://{host}:{port}"
        finally:
            server.terminate()


def _listens(host: str, port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def main(folder: Path) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    for profile in ("car", "bicycle"):
        prepare(folder, profile)
    with ExitStack() as stack:
        urls = {name: stack.enter_context(serving(folder, *own)) for name, own in SERVERS.items()}
        (part := folder / "servers.part").write_text(json.dumps(urls, indent=1) + "\n")
        stack.callback(part.replace(folder / "servers.json").unlink)
        signal.pause()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
