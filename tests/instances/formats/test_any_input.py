"""Whatever a file holds, it is read or refused cleanly. Limits are kept before memory is taken."""

import json
import re
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxvrp import InputError, InputWarning, Problem, read, read_plan
from jaxvrp.instances import limits
from jaxvrp.instances.formats.json.problem_json import dumps

lenient = pytest.mark.usefixtures("no_doubts")

FILES = Path(__file__).with_name("files")
TEXTS = sorted(path.name for path in FILES.iterdir() if path.suffix != ".npz")
PLANS = ("capacity.sol", "plan-format-1.json")
STOPS = """\
name,type,lat,lon,demand,volume,window,service,prize
D,depot,5,5,,,7:00-9:00,,
A,,5.5,5,4,1,,5,9
"""
TABLES = {
    "stops": STOPS,
    "fleet": "name,count,capacity,volume,end,shift,length,width,battery\nV,2,9,3,open,8 h,9,9,80\n",
    "items": "stop,length,width,height,count,mass,fragile\nA,1,2,3,4,5,no\n",
    "distances": ",D,A\nD,0,1.5\nA,inf,0\n",
    "durations": "from,to,minutes\nD,A,1:30\nA,D,2.5\n",
    "forbidden": "from,to\nD,A\n",
    "osrm": json.dumps(
        {"code": "Ok", "durations": [[0, 1], [2, 0]], "sources": [{"location": [5, 5]}] * 2}
    ),
}
PIECES = st.sampled_from(
    [
        *("", " ", "\n", ",", ";", ":", "\t", '"', "#", "!", "/", "[", "]", "{", "}", "[]", "{}"),
        *("0", "1", "-1", "2.5", "1,5", "1e999", "-1e999", "1e18", "nan", "inf", "9" * 400, "²"),
        *("null", "true", '"A"', "25:61", "2026-02-30 08:00", "open", "depot", "EOF", "\x1b[2J"),
    ]
)
EDITS = st.lists(st.tuples(st.integers(0, 10**4), PIECES), min_size=1, max_size=3)


def spoilt(text, edits):
    tokens = re.findall(r'"\w+"|[\w.]+|[^\w.]', text)
    for position, piece in edits:
        tokens[position % len(tokens)] = piece
    return "".join(tokens)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("input")


@lenient
@pytest.mark.parametrize("name", [*TEXTS, *TABLES])
@settings(max_examples=80)
@given(edits=EDITS)
def test_a_spoilt_file_is_read_or_refused(folder, name, edits):
    text = TABLES.get(name) or (FILES / name).read_text()
    (path := folder / "spoilt").write_text(spoilt(text, edits))
    (stops := folder / "stops").write_text(STOPS)
    with suppress(InputError):
        if name in PLANS:
            read_plan(path, read(FILES / "capacity.vrp"))
        elif name in TABLES:
            flags = {"speed": None if name in ("osrm", "durations") else 30}
            flags |= {"cargo_space": (9, 9, 9)} if name == "items" else {}
            dumps(read(path, **flags) if name == "stops" else read(stops, **{name: path}, **flags))
        else:
            dumps(read(path))


@lenient
@given(st.binary(max_size=60) | st.text(max_size=60).map(str.encode))
def test_noise_is_refused(folder, data):
    (path := folder / "noise").write_bytes(data)
    with pytest.raises(InputError, match="noise"):
        read(path)


SUFFIXES = ".vrp", ".txt", ".dat", ".tsp", ".evrp"
BENCHMARKS = [p.name for p in sorted(FILES.iterdir()) if p.suffix in SUFFIXES]


def with_decimals(text):
    return re.sub(r"(?<![\w.])(4)(?=[ ,]3[ ,\n])", "4.25", text)


def as_spreadsheet(text):
    """Semicolons part the figures, and pad the rows."""
    rows = (
        re.sub(r"(?<=\d)[ \t]+(?=[-\d])", ";", text)
        if text.count(",") < 5
        else text.replace(",", ";")
    )
    return re.sub(r"(?<=\d)\.(?=\d)", ",", rows).replace("\n", ";;\n")


@lenient
@pytest.mark.parametrize("name", BENCHMARKS)
@pytest.mark.parametrize(
    "change",
    [
        as_spreadsheet,
        lambda text: f"Monday's round\n\n{text}",
        lambda text: text.replace(" ", "\t"),
    ],
    ids=["spreadsheet", "title", "tabs"],
)
def test_a_benchmark_file_as_people_save_it(folder, name, change):
    (clean := folder / "clean").write_text(text := with_decimals((FILES / name).read_text()))
    (saved := folder / "saved").write_text(change(text))
    assert dumps(read(saved)) == dumps(read(clean))


VRP = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 {} 30\nEOF\n"


def test_a_decimal_comma_is_read_unless_it_could_group_thousands(folder):
    (path := folder / "comma").write_text(VRP.format("1,25"))
    assert read(path).coordinates[1, 0] == 1.25
    path.write_text(VRP.format("1,250"))
    with pytest.raises(InputError, match="line 5: '1,250' may have decimals or thousands"):
        read(path)


def test_a_file_s_own_rounding_of_short_arcs_is_not_silent(folder):
    (path := folder / "short").write_text(VRP.format("0.4").replace("30", "0.3"))
    with pytest.warns(InputWarning, match="--round none keeps them"):
        assert read(path).distance(0, 1) == 1
    assert read(path, round="none").distance(0, 1) == 0.5


EXPLICIT = "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            VRP.replace(": 2", ": 2000000000"),
            "2,000,000,000 locations are over the limit of 200,000",
        ),
        (VRP.replace(": 2", ": 200000").format(1), "has 2 of 200000 rows"),
        (f"DIMENSION: 100000\n{EXPLICIT}", "has 1 values, but"),
        ("2000000000\n1\n1\n0 0 0 9\n", "need 2000000001 rows"),
        ("x,y\n" + "1,1\n" * 300_000, "the rows are over the limit of 200,000"),
        ("[" * 100_000, "too deep"),
    ],
    ids=range(6),
)
def test_too_much_is_refused_in_little_memory(folder, text, cause):
    (path := folder / "large").write_text(text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_refused_unread(folder):
    with (path := folder / "huge").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        read(path)


def test_python_has_the_same_limits():
    with pytest.raises(InputError, match="200,001 locations are over the limit"):
        Problem(coordinates=[(0, 0)] * (limits.MAX_LOCATIONS + 1))
