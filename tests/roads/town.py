"""Stops in the town of street_grid.py, and its shortest paths, which owe nothing to OSRM."""

import csv
from functools import cache
from itertools import product
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
from scipy.sparse import dok_array
from scipy.sparse.csgraph import dijkstra

from tests.roads.street_grid import SIDE, blocks, point

JUNCTIONS = list(product(range(SIDE), repeat=2))
NUMBERS = {junction: number for number, junction in enumerate(JUNCTIONS)}


def junctions(count, seed=0):
    return [JUNCTIONS[at] for at in np.random.default_rng(seed).permutation(SIDE**2)[:count]]


def stops_at(places, **columns):
    lons, lats = zip(*map(point, places), strict=True)
    names = [f"stop {column}/{row}" for column, row in places]
    return {"name": names, "lat": lats, "lon": lons} | columns


def write_csv(name, table):
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows([list(table), *zip(*table.values(), strict=True)])


def length(points):
    """The kilometres along a line, by the size of a degree on WGS 84 at the town's latitude."""
    return np.hypot(*(np.diff(points, axis=0) * (71.66, 111.23)).T).sum()


@cache
def graph_of(profile):
    graph = dok_array((SIDE**2, SIDE**2))
    for start, end in blocks(profile):
        graph[NUMBERS[start], NUMBERS[end]] = length([point(start), point(end)])
    return graph.tocsr()


def shortest(places, profile):
    """The kilometres between junctions, by Dijkstra's algorithm."""
    chosen = [NUMBERS[place] for place in places]
    return dijkstra(graph_of(profile), indices=chosen)[:, chosen]


def shape_of(path):
    """The numbers of sources and destinations that a request for a table has."""
    url = urlsplit(path)
    lists = parse_qs(url.query)
    return [lists.get(key, [url.path])[0].count(";") + 1 for key in ("sources", "destinations")]


def cells_in(paths):
    return sum(np.prod(shape_of(path)) for path in paths)
