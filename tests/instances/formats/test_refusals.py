"""A bad problem file is refused with its name, the line and the cause."""

import warnings
from pathlib import Path

import pytest

from jaxvrp import InputError, InputWarning, read

# For each sample: the number of a line, its new text, the line to blame, and the cause.
FAULTS = {
    "capacity.vrp": [
        (3, "TYPE : DARP", 3, "TYPE 'DARP' is not one of"),
        (3, "TYPE : VRPTW", 20, "ends without the time windows of a VRPTW"),
        (4, "", 20, "ends without DIMENSION"),
        (4, "DIMENSION : 0", 4, "must be 1 or more"),
        (4, "DIMENSION : 4.5", 4, "DIMENSION must be a whole number"),
        (4, "DIMENSION : 3", 11, "node 4 is not among 1 to 3"),
        (4, "DIMENSION : 1e15", 11, "node 5 is missing"),
        (5, "EDGE_WEIGHT_TYPE : XRAY1", 5, "'XRAY1' is not supported"),
        (6, "CAPACITY : -10", 6, "capacity must be a number, zero or more"),
        (6, "CAPACITY : 1,000", 6, "'1,000' may have decimals or thousands"),
        (6, "CAPACITY 10", 6, "expected 'KEY : value' or a section"),
        (6, "CAPCITY : 10", 20, "without the CAPACITY of a CVRP"),
        (9, "2 NaN 3", 9, "'NaN' is not a number"),
        (9, "2 inf 3", 9, "coordinates of location 1: inf is over the limit"),
        (9, "2 0", 9, "expected 3 values (node, x, y), found 2"),
        (9, "1 0 3", 9, "node 1 is already on line 8"),
        (13, "1 2", 13, "depot 0 has a demand of 2"),
        (15, "3 -5", 15, "demands of location 2: -5 is negative"),
        (15, "", 16, "DEMAND_SECTION has 3 of 4 rows: node 3 is missing"),
        (18, "", 19, "names no depot"),
        (18, "9", 18, "node 9 is not among 1 to 4"),
        (18, "1 1", 18, "DEPOT_SECTION names node 1 twice"),
        (20, "CAPACITY : 11", 20, "CAPACITY is already on line 6"),
        (20, "DEMAND_SECTION", 20, "DEMAND_SECTION is already on line 12"),
        (20, "COLOUR_SECTION", 20, "COLOUR_SECTION is not supported"),
        (20, "EDGE_WEIGHT_SECTION", 5, "is EUC_2D, but there is an EDGE_WEIGHT_SECTION"),
        (20, "DISTANCE : 9\nVEHICLES_MAX_DISTANCE : 8", 21, "sets the same limit as line 20"),
    ],
    "windows.vrp": [
        (7, "EDGE_WEIGHT_FORMAT : SPARSE", 7, "'SPARSE' is not supported"),
        (7, "EDGE_WEIGHT_FORMAT : LOWER_ROW", 11, "9 values, but LOWER_ROW for 3 nodes needs 3"),
        (10, "3 0 -4", 10, "an arc must be zero or more, not -4"),
        (10, "3 0 nan", 10, "'nan' is not a number"),
        (18, "2 20 10", 18, "customer 1 has the window 20 to 10, which ends before it starts"),
        (24, "SERVICE_TIME : 5", 24, "the service times are already on line 21"),
    ],
    "fleet.vrp": [
        (4, "VEHICLES : 4", 19, "CAPACITY_SECTION has 3 of 4 rows: vehicle 4 is missing"),
        (4, "VEHICLES : 0", 17, "vehicle 1 is not among 1 to 0"),
        (22, "2 -10", 22, "fixed cost must be a number, zero or more"),
        (31, "3 2", 31, "node 2 is not a depot"),
    ],
    "pickups.vrp": [(12, "2 0 10 20 2 -7 4", 12, "pickups of location 1: -7 is negative")],
    "solomon.txt": [
        (5, "2", 5, "expected 2 values (vehicles, capacity), found 1"),
        (5, "2.5 10", 5, "vehicles must be a whole number"),
        (5, "2 -10", 5, "capacity must be a number, zero or more"),
        (8, "", 10, "expected a heading with CUST"),
        (11, "", 12, "expected customer 1, found 2"),
        (11, "1 0 3 -4 10 20 2", 11, "demands of location 1: -4 is negative"),
        (11, "1 0 3 4 10 nan 2", 11, "'nan' is not a number"),
        (12, "2 4 3 5 30", 12, "expected 7 values"),
    ],
    "goetschalckx.txt": [
        (1, "4", 7, "the depot and 4 customers need 5 rows, but there are 4"),
        (1, "1:2:3", 1, "'1:2:3' does not start a CSV, JSON, VRPLIB,"),
        (2, "2", 2, "has 1 depot, not 2"),
        (3, "-2", 3, "the number of vehicles must be a whole number"),
        (5, "0 3 1 7 0", 5, "customer 1 is a backhaul"),
        (6, "4 3 -5 0 0", 6, "demands of location 2: -5 is negative"),
        (6, "4 3 5 0 9", 6, "the last value must be 0, not 9"),
    ],
    "floor.txt": [
        (3, "4 --- customers", 12, "the table of places has 4 of 5 rows: node 4 is missing"),
        (3, "2 --- customers", 12, "node 3 is not among 0 to 2"),
        (4, "2.5 --- vehicles", 4, "the number of vehicles must be a whole number"),
        (5, "5 --- items", 5, "the number of items is 5, but the rows list 4"),
        (5, "", 6, "expected the number of items, found 'Capacity"),
        (6, "", 7, "expected the caption 'Capacity', found '10 "),
        (7, "", 6, "expected 1 row with the capacity, length and width, found 0"),
        (7, "10 30 25 60", 7, "expected 3 values (capacity, length, width), found 4"),
        (7, "10 40 0", 7, "the floor's width must be a whole number from 1 to 10,000,000, not 0"),
        (7, "-10 40 20", 7, "capacity must be a number, zero or more"),
        (10, "1 0 3 -4", 10, "demands of location 1: -4 is negative"),
        (10, "l 0 3 4", 10, "expected a row of numbers or the caption"),
        (11, "1 4 3 5", 11, "node 1 is already on line 10"),
        (13, "", 17, "the file ends without the table headed 'Node - number of items'"),
        (14, "0 1 5 5", 14, "depot 0 cannot have items"),
        (15, "1 2 20 8 0 12", 15, "node 1, item 1: length must be a whole number from 1 to"),
        (15, "1 2 20 -8 15 12", 15, "node 1, item 0: width must be a whole number from 1 to"),
        (15, "1 2 20 8.5 15 12", 15, "to 10,000,000, not 8.5"),
        (15, "1 3 20 8 15 12", 15, "item count of 3, which needs 6 values"),
        (15, "1 2 20 8 15", 15, "(a length and a width each), but 3 follow"),
        (15, "1 1 20 8", 5, "the number of items is 4, but the rows list 3"),
        (15, "1", 15, "the row of node 1 ends before its number of items"),
        (16, "1 1 20 20", 16, "node 1 is already on line 15"),
        (16, "", 17, "the table of items has 3 of 4 rows: node 2 is missing"),
    ],
    "electric.txt": [
        (2, "TYPE : CVRP", 2, "TYPE must be EVRP-TW-SPD here, not 'CVRP'"),
        (3, "DIMENSION : 4", 16, "NODE_SECTION has 3 of 4 rows: node 3 is missing"),
        (3, "DIMENSION : 2", 16, "node 2 is not among 0 to 1"),
        (5, "DISPATCHINGCOST : inf", 5, "DISPATCHINGCOST must be at most 1e+18"),
        (8, "", 26, "the file ends without ELECTRIC_POWER"),
        (9, "CONSUMPTION_RATE : -2", 9, "CONSUMPTION_RATE must be zero or more, not -2"),
        (10, "RECHARGING_RATE : -0.25", 10, "RECHARGING_RATE must be zero or more, not -0.25"),
        (10, "RECHARGING_RATE : 0,25", 10, "'0,25' is not a number"),
        (11, "EDGE_WEIGHT_TYPE : EUC_2D", 11, "must be EXPLICIT here"),
        (13, "ID,type,x,y,pickup,delivery,ready_time,due_date,service_time", 13, "the titles"),
        (14, "0,c,0,0,0,0,0,100,0", 12, "no row has the type d"),
        (15, "1,d,4,3,0,0,30,40,0", 15, "the depot is already on line 14"),
        (15, "1,s,4,3,5,1.5,30,40,12", 15, "or f (station), not 's'"),
        (15, "1,c,4,3,5,1,5,30,40,12", 15, "expected 9 values"),
        (15, "1,c,4,3,5,-1,30,40,12", 15, "pickups of location 1: -1 is negative"),
        (16, "1,f,0,3,0,0,0,100,0", 16, "node 1 is already on line 15"),
        (16, "2,f,0,3,1,0,0,100,0", 16, "station 2 cannot have a demand"),
        (16, "2,f,0,3,0,0,0,50,0", 16, "station 2 must be open from 0 to 100"),
        (19, "", 18, "the arc from node 0 to node 1 is missing"),
        (22, "", 21, "node 1 to node 2 is missing: DISTANCETIME_SECTION lacks 1 of 6 arcs"),
        (22, "3,0,2,3,7", 22, "the arc from node 0 to node 2 is already on line 20"),
        (22, "3,1,3,3,7", 22, "node 3 is not among 0 to 2"),
        (22, "3,1,1.5,3,7", 22, "a node must be a whole number"),
        (22, "3,1,2,-3,7", 22, "a distance must be zero or more, not -3"),
        (22, "3,1,2,3,-1", 22, "a travel time must be zero or more"),
        (22, "3,1,2,nan,7", 22, "'nan' is not a number"),
        (22, "3,1,2,,7", 22, "'' is not a number"),
        (22, "3,1,2,3", 22, "expected 5 values"),
        (25, "PLUG_SECTION", 25, "PLUG_SECTION is not supported"),
        (26, "1", 26, "DEPOT_SECTION has '1', but the node of type d is 0"),
    ],
    "schneider.txt": [
        (1, "StringID Type x y ReadyTime DueDate demand ServiceTime", 1, "expected the columns"),
        (3, "yard f 0 3 0 0 100 0", 3, "'yard' is already on line 2"),
        (4, "mill c 4 3 5 30 40", 4, "expected 8 values"),
        (4, "mill c 4 3 5 50 40 12", 4, "customer 2 (mill) has the window 50 to 40"),
        (6, "", 10, "the file ends without Q, the battery's capacity"),
        (7, "Q again /18/", 7, "Q is already on line 6"),
        (7, "C load /10", 7, "expected a line such as"),
        (9, "g inverse refueling rate /-1/", 9, "a unit of energy, must be zero or more, not -1"),
        (10, "v average Velocity /0/", 10, "the speed, must be finite and more than zero"),
    ],
}


@pytest.mark.parametrize(
    ("name", "number", "text", "blamed", "cause"),
    [(name, *fault) for name, faults in FAULTS.items() for fault in faults],
)
def test_bad_line(
    files: Path, tmp_path: Path, name: str, number: int, text: str, blamed: int, cause: str
) -> None:
    lines, path = (files / name).read_text("utf-8").splitlines(), tmp_path / name
    lines[number - 1] = text
    path.write_bytes("\r\n".join(lines).encode())
    with pytest.raises(InputError) as refusal:
        read(path)
    assert str(refusal.value).startswith(f"{path}, line {blamed}: ")
    assert cause in str(refusal.value)


def test_a_doubled_carriage_return_is_one_line_end(files: Path, tmp_path: Path) -> None:
    text = (files / "floor.txt").read_text().replace("30   11", "30 0")
    (tmp_path / "floor").write_bytes(text.replace("\n", "\r\r\n", 9).encode())
    with pytest.raises(InputError, match="line 17: node 3, item 0: width"):
        read(tmp_path / "floor")


@pytest.mark.parametrize("name", FAULTS)
def test_no_wrong_word_gives_a_traceback(files: Path, tmp_path: Path, name: str) -> None:
    """Each word in turn is replaced. The file is read, or refused by name."""
    lines, path = (files / name).read_text("utf-8").splitlines(), tmp_path / name
    refusals = []
    warnings.simplefilter("ignore", InputWarning)
    for index, words in enumerate(line.replace(",", " , ").split() for line in lines):
        for position in range(len(words)):
            for wrong in ("", "0", "-1", "1e30", "inf", "x"):
                line = " ".join([*words[:position], wrong, *words[position + 1 :]])
                path.write_text("\n".join([*lines[:index], line, *lines[index + 1 :]]), "utf-8")
                try:
                    read(path)
                except InputError as refusal:
                    refusals.append(str(refusal))
    assert refusals
    assert [message for message in refusals if not message.startswith(f"{path}, line ")] == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read: No such file"),
        (b" \r\n", "the file is empty"),
        (b"# only this\n", "the file holds only comments"),
        (b"PK\x03\x04\x14\x00\x00\x00", "not a workbook that can be read"),
    ],
)
def test_unreadable_file(tmp_path: Path, content: bytes | None, cause: str) -> None:
    if content is not None:
        (tmp_path / "problem").write_bytes(content)
    with pytest.raises(InputError, match=f"problem: {cause}"):
        read(tmp_path / "problem")
