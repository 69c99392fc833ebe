"""What the readers make of good problem files."""

import codecs
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from jaxvrp import Battery, InputError, InputWarning, Problem, VehicleType, read

CORNERS = [(0, 0), (0, 3), (4, 3), (4, 0)]
TIMED: dict[str, Any] = {
    "demands": [0, 4, 5],
    "time_windows": [(0, 100), (10, 20), (30, 40)],
    "service_times": [0, 2, 12],
}
PAIR = [VehicleType(count=2, capacity=10)]
SAMPLES = {
    "capacity.vrp": Problem(
        coordinates=CORNERS,
        demands=[0, 4, 5, 6],
        vehicle_types=[VehicleType(capacity=10)],
        round="nearest",
    ),
    "windows.vrp": Problem(
        distances=[(0, 1.5, 2), (3.0, 0, 4), (5.0, 6, 0)], vehicle_types=PAIR, **TIMED
    ),
    "fleet.vrp": Problem(
        coordinates=CORNERS,
        demands=[0, 4, 5, 0],
        vehicle_types=[
            VehicleType(count=2, capacity=4, fixed_cost=10, numbers=[0, 1]),
            VehicleType(count=1, capacity=10, fixed_cost=50, distance_cost=2, depot=3, numbers=[2]),
        ],
        round="nearest",
    ),
    "pickups.vrp": Problem(
        coordinates=CORNERS[:3],
        pickups=[0, 7, 1],
        vehicle_types=[VehicleType(capacity=10)],
        **TIMED,
    ),
    "solomon.txt": Problem(coordinates=CORNERS[:3], vehicle_types=PAIR, **TIMED),
    "goetschalckx.txt": Problem(
        coordinates=CORNERS,
        demands=[0, 0, 5, 6],
        pickups=[0, 7, 0, 0],
        backhauls=[1],
        vehicle_types=PAIR,
    ),
    "floor.txt": Problem(
        coordinates=CORNERS,
        demands=[0, 4, 5, 6],
        items={1: [(20, 8), (15, 12)], 2: [(20, 20)], 3: [(30, 11)]},
        vehicle_types=[VehicleType(count=2, capacity=10, cargo_space=(40, 20))],
    ),
    "electric.txt": Problem(
        coordinates=[(0, 0), (4, 3), (0, 3)],
        distances=[(0, 5, 3), (6, 0, 3), (3, 4, 0)],
        durations=[(0, 10, 6), (12, 0, 7), (5, 11, 0)],
        demands=[0, 5, 0],
        pickups=[0, 1.5, 0],
        time_windows=[(0, 100), (30, 40), (0, 100)],
        service_times=[0, 12, 0],
        stations=[2],
        vehicle_types=[
            VehicleType(
                capacity=10,
                fixed_cost=100,
                distance_cost=0.5,
                battery=Battery(capacity=16, consumption=2, charge_time=0.25),
            )
        ],
    ),
    "schneider.txt": Problem(
        coordinates=CORNERS[:3],
        speed=0.5,
        demands=[0, 0, 5],
        time_windows=[(0, 100), (0, 100), (30, 40)],
        service_times=[0, 0, 12],
        stations=[1],
        vehicle_types=[
            VehicleType(capacity=10, battery=Battery(capacity=18, consumption=2, charge_time=0.25))
        ],
        names=["yard", "garage", "mill"],
    ),
}
SAVES: dict[str, Callable[[str], bytes]] = {
    "utf-8": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "code page after a mark": lambda text: codecs.BOM_UTF8 + text.encode("cp1252"),
    "DOS": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines and comments": lambda text: text.replace("\n", " \n\n # note\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "lower case": lambda text: text.lower().encode(),
}


def contents(problem: Problem) -> dict[str, Any]:
    values = {name: getattr(problem, name) for name in Problem.__annotations__}
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()}


@pytest.fixture
def edited(files: Path, tmp_path: Path) -> Callable[..., Problem]:
    """Reads capacity.vrp after replacing pieces of its text."""

    def read_edited(*replacements: tuple[str, str]) -> Problem:
        text = (files / "capacity.vrp").read_text("utf-8")
        for old, new in replacements:
            assert text.count(old) == 1
            text = text.replace(old, new)
        (tmp_path / "edited").write_text(text, "utf-8")
        return read(tmp_path / "edited")

    return read_edited


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("name", SAMPLES)
def test_sample_however_saved_and_named(files: Path, tmp_path: Path, name: str, save: str) -> None:
    path = tmp_path / "misleading.json"
    path.write_bytes(SAVES[save]((files / name).read_text("utf-8")))
    assert contents(read(path)) == contents(SAMPLES[name])


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "solomon.txt"])
def test_a_cut_at_any_byte_is_reported_or_harmless(files: Path, tmp_path: Path, name: str) -> None:
    whole, path = (files / name).read_bytes(), tmp_path / "cut"
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        try:
            outcome: Any = contents(read(path))
        except (InputError, InputWarning) as report:
            outcome = str(report)[: len(str(path))]
        assert outcome in (str(path), contents(SAMPLES[name])), whole[:length]


def test_a_solomon_file_cut_after_a_row_is_a_smaller_problem(files: Path, tmp_path: Path) -> None:
    """The format states no size, and its 25- and 50-customer instances are made this way."""
    lines, path = (files / "solomon.txt").read_text().splitlines(keepends=True), tmp_path / "cut"
    for length in range(len(lines)):
        path.write_text("".join(lines[:length]))
        if length < 10:
            with pytest.raises(InputError, match="cut"):
                read(path)
        else:
            assert len(read(path).customers) == length - 10


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0\n1 0\n2 4 0\n3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3\n0 4 5\n0 6\n0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layout(edited: Callable[..., Problem], layout: str, values: str) -> None:
    matrix = f"EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{values}"
    distances = contents(edited(("EUC_2D", matrix)))["distances"]
    assert distances == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("old", "new", "field", "expected"),
    [
        ("EUC_2D", "CEIL_2D", "round", "up"),
        ("EUC_2D", "FLOOR_2D", "round", "down"),
        ("EUC_2D", "FLOOR_2D\nSCALE : 10", "round", "dimacs"),
        ("EUC_2D", "EXACT_2D\nSCALE : 1000", "round", "none"),
        ("EUC_2D", "EUC_2D\nEDGE_WEIGHT_FORMAT : function", "round", "nearest"),
        ("2 4\n3 5\n", "3 5 # out of order\n2 4\n", "demands", [0, 4, 5, 6]),
        ("DEMAND_SECTION", "LINEHAUL_SECTION :", "demands", [0, 4, 5, 6]),
        ("DEPOT_SECTION\n1\n-1\n", "", "depots", (0,)),
        ("EOF", "SERVICE_TIME : 7\nEOF", "service_times", [0, 7, 7, 7]),
    ],
)
def test_dialect(
    edited: Callable[..., Problem], old: str, new: str, field: str, expected: Any
) -> None:
    assert contents(edited((old, new)))[field] == expected


@pytest.mark.parametrize(
    ("kind", "section", "demands", "backhauls"),
    [
        ("VRPB", "3 -1", [0, 4, 0, 6], (2,)),
        ("VRPB", "1 0\n2 0\n3 5\n4 0", [0, 4, 0, 6], (2,)),
        ("VRPSPD", "1 0\n2 0\n3 5\n4 0", [0, 4, 0, 6], ()),
    ],
)
def test_both_meanings_of_the_backhaul_section(
    edited: Callable[..., Problem], kind: str, section: str, demands: Any, backhauls: Any
) -> None:
    demand = "3 5\n" if section.endswith("-1") else "3 0\n"
    problem = edited(
        ("CVRP", kind), ("3 5\n", demand), ("EOF", f"BACKHAUL_SECTION\n{section}\nEOF")
    )
    assert (problem.demands.tolist(), problem.pickups.tolist()) == (demands, [0, 0, 5, 0])
    assert problem.backhauls == backhauls


@pytest.mark.parametrize(
    ("lines", "vehicles"),
    [
        ("DISTANCE : 50", [{"max_distance": 50}]),
        ("DISTANCE : 50\nSERVICE_TIME : 1", [{"max_duration": 50}]),
        ("VEHICLES_MAX_DURATION : 9\nDISTANCE : 8", [{"max_duration": 9, "max_distance": 8}]),
        (
            "VEHICLES_MAX_DISTANCE_SECTION\n1 20\n2 20\n3 30",
            [
                {"count": 2, "max_distance": 20, "numbers": [0, 1]},
                {"count": 1, "max_distance": 30, "numbers": [2]},
            ],
        ),
    ],
)
def test_fleet(edited: Callable[..., Problem], lines: str, vehicles: list[Any]) -> None:
    expected = tuple(VehicleType(capacity=10, **vehicle) for vehicle in vehicles)
    assert edited(("EOF", f"{lines}\nEOF")).vehicle_types == expected


def test_a_tsp_has_one_vehicle(edited: Callable[..., Problem]) -> None:
    assert edited(("CVRP", "TSP")).vehicle_types[0].count == 1


def test_each_depot_has_vehicles_unless_they_are_listed(edited: Callable[..., Problem]) -> None:
    types = edited(("4 6\n", "4 0\n"), ("-1", "4 -1")).vehicle_types
    assert types == (VehicleType(capacity=10), VehicleType(capacity=10, depot=3))


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("COLOUR : red\nEOF", "line 20: COLOUR is not understood, and is ignored"),
        ("DISTANCE : 0\nEOF", "line 20: DISTANCE 0 is taken to mean no limit"),
        ("EOF\nCAPACITY : 1", "line 21: the text after EOF is ignored"),
        ("COMMENT : more", "line 20: the file ends without EOF, so it may have been cut short"),
    ],
)
def test_a_doubt_is_a_warning(edited: Callable[..., Problem], new: str, message: str) -> None:
    with pytest.warns(InputWarning, match=f"edited, {message}"):
        problem = edited(("EOF", new))
    assert contents(problem) == contents(SAMPLES["capacity.vrp"])


@pytest.mark.parametrize(
    ("name", "line"), [("electric.txt", "PLUGS : 2\n{}"), ("schneider.txt", "{}m plugs /2/")]
)
def test_an_unknown_electric_field_is_a_warning(
    files: Path, tmp_path: Path, name: str, line: str
) -> None:
    (tmp_path / name).write_text(line.format((files / name).read_text()))
    with pytest.warns(InputWarning, match=r"line \d+: .* is not understood, and is ignored"):
        assert contents(read(tmp_path / name)) == contents(SAMPLES[name])


def test_electric_rows_in_any_order_and_with_spaces(files: Path, tmp_path: Path) -> None:
    lines = (files / "electric.txt").read_text().replace(",", " , ").splitlines()
    lines[13:16], lines[18:24] = lines[15:12:-1], lines[23:17:-1]
    (tmp_path / "turned").write_text("\n".join(lines))
    assert contents(read(tmp_path / "turned")) == contents(SAMPLES["electric.txt"])
