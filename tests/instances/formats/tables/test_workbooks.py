"""Workbooks in each format give the problem that CSV files give, and are kept within limits."""

import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

import jaxvrp
from jaxvrp import InputError, InputWarning
from jaxvrp.instances.formats.json.problem_json import dumps

FAULT = "#DIV/0!"
STOPS = [
    ["Monday's orders"],
    [],
    ["name", "x", "y", "weight (kg)", "from", "to", "service"],
    [100, 0, 0, None, time(7), time(18), None],
    ["Café", 1.125, 3, 1200, time(22, 30), time(1, 30), time(0, 10)],
]
FLEET = [["name", "capacity (t)", "shift", "length", "width"], ["Van", 1.125, time(8), 9, 9]]
ITEMS = [["stop", "length", "width", "rotate"], ["Café", 2, 3, False]]
AS_CSV = {
    "stops": "name,x,y,weight,from,to,service\n"
    "100,0,0,,7:00,18:00,\nCafé,1.125,3,1200,22:30,25:30,10",
    "fleet": "name,capacity,shift,length,width\nVan,1125,480,9,9\n",
    "items": "stop,length,width,rotate\nCafé,2,3,no\n",
}
PLANE = [["name", "x", "y"], ["D", 0, 0], ["A", 3, 4]]


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def xls(sheets):
    book = xlwt.Workbook()
    formats = {time: "h:mm", datetime: "yyyy-mm-dd h:mm"}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                style = xlwt.easyxf(num_format_str=formats.get(type(value), "General"))
                if value == FAULT:
                    sheet.row(row).set_cell_error(column, FAULT)
                elif value is not None:
                    sheet.write(row, column, value, style)
    book.save("book.xls")
    return "book.xls"


def ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, bool):
        return table.TableCell(valuetype="boolean", booleanvalue=str(value).lower())
    if isinstance(value, time):
        return table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
    if isinstance(value, datetime):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    if value == FAULT:  # as LibreOffice saves it
        cell.setAttribute("stringvalue", "")
    return cell


def ods(sheets, repeats=1):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for values in rows:
            sheet.addElement(row := table.TableRow(numberrowsrepeated=repeats))
            for value in values or [None]:
                row.addElement(ods_cell(value))
    book.save("book.ods")
    error = b'string-value="" xmlns:calcext="urn:calcext" calcext:value-type="error"'
    return rewritten("book.ods", "content.xml", lambda xml: xml.replace(b'string-value=""', error))


each_format = pytest.mark.parametrize("save", [xlsx, xls, ods])


@each_format
def test_one_workbook_holds_all_the_tables(read, save):
    path = save({"Notes": [["Ring first"]], "Items": ITEMS, "Sheet1": STOPS, "Wagens": FLEET})
    expected = read(AS_CSV["stops"], fleet=AS_CSV["fleet"], items=AS_CSV["items"], speed=9)
    assert dumps(jaxvrp.read(path, speed=9)) == dumps(expected)


@each_format
def test_typed_dates_may_fall_on_midnight(save):
    closings = [datetime(2026, 2, 2), datetime(2026, 2, 1, 9, 20)]
    path = save({"S": [["x", "y", "due"], *([0, 0, own] for own in closings)]})
    windows = jaxvrp.read(path, speed=9).time_windows
    assert (windows - windows[0, 0]).tolist() == [[0, 1440], [0, 560]]


@each_format
def test_an_error_in_a_cell_is_no_blank(save):
    path = save({"Day": [["x", "y", "weight"], [0, 0], [1, 1, 5], [2, 2, FAULT]]})
    with pytest.raises(InputError, match=f"sheet 'Day', row 4: column 'weight': '{FAULT}' is not"):
        jaxvrp.read(path)


def test_a_formula_that_was_never_calculated_is_no_blank():
    with pytest.raises(InputError, match=r"row 3: column 'weight': .*NO SAVED VALUE"):
        jaxvrp.read(xlsx({"S": [["x", "y", "weight"], [0, 0], [1, 1, "=2*3"], [1, 1, 5]]}))


def test_a_typed_time_may_pass_midnight():
    book = openpyxl.load_workbook(xlsx({"S": [["x", "y", "due"], [0, 0, timedelta(hours=26)]]}))
    book.active.append([1, 1, 25 / 24])
    book.active["C3"].number_format = "h:mm"
    book.save("book.xlsx")
    assert jaxvrp.read("book.xlsx", speed=9).time_windows[:, 1].tolist() == [1560, 1500]


def test_a_typed_number_says_nothing_of_the_decimal_mark_in_text():
    rows = [["x", "y"], [0, 0], [1.125, "2,5"], ["1,5", "1.200"]]
    assert jaxvrp.read(xlsx({"S": rows})).coordinates[1:].tolist() == [[1.125, 2.5], [1.5, 1200]]
    with pytest.raises(InputError, match="may have decimals or thousands"):
        jaxvrp.read(xlsx({"S": [["x", "y"], [0.5, "1.200"]]}))


def test_ten_typed_hours_of_service_are_questioned():
    with pytest.warns(InputWarning, match="row 3: column 'service': '10:00:00' is hours"):
        jaxvrp.read(xlsx({"S": [["x", "y", "service"], [0, 0], [1, 1, time(10)]]}), speed=9)


def test_a_figure_in_merged_rows_is_questioned():
    book = openpyxl.load_workbook(xlsx({"S": [["x", "y", "due"], [0, 0], [1, 1, 9], [2, 2]]}))
    book.active.merge_cells("C3:C4")
    book.save("book.xlsx")
    with pytest.warns(InputWarning, match="row 3: '9' is merged over 2 rows"):
        jaxvrp.read("book.xlsx")


def test_the_user_chooses_among_sheets():
    vans = [["name", "fixed cost"], ["Van", 5]]
    path = xlsx({"Mon": PLANE, "Tue": [*PLANE, ["B", 1, 1]], "Own": vans, "Hired": vans})
    with pytest.raises(InputError, match="'Mon', 'Tue' may each hold the stops; choose one with"):
        jaxvrp.read(path)
    with pytest.raises(InputError, match="--sheet fleet=NAME"):
        jaxvrp.read(path, sheet="Tue")
    with pytest.raises(InputError, match="no sheet is called 'Wed'; there are 'Mon', 'Tue'"):
        jaxvrp.read(path, sheet="Wed")
    problem = jaxvrp.read(path, sheet={"stops": "tue", "fleet": "Hired"})
    assert (problem.num_locations, problem.vehicle_types[0].fixed_cost) == (3, 5)


def test_a_table_that_is_given_replaces_the_workbook_s_own():
    path = xlsx({"Stops": PLANE, "Fleet": [["name", "count"], ["Van", 5]]})
    assert jaxvrp.read(path).vehicle_types[0].count == 5
    assert jaxvrp.read(path, fleet=path).vehicle_types[0].count == 5
    assert jaxvrp.read(path, fleet={"count": [2]}).vehicle_types[0].count == 2
    assert jaxvrp.from_tables({"x": [0], "y": [0]}, fleet=path).vehicle_types[0].count == 5


def test_a_sheet_with_another_table_is_not_dropped_silently():
    with pytest.warns(InputWarning, match="these sheets are not used: 'Wagens'"):
        jaxvrp.read(xlsx({"S": PLANE, "Wagens": [["naam", "lading"], ["bus", 900]]}))


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data) if name == part else data)
    return path


def with_cell(reference):
    book = openpyxl.load_workbook(path := xlsx({"S": PLANE}))
    book.active[reference] = 1
    book.save(path)
    return path


def long():
    rows = b"<row><c><v>1</v></c></row>" * 210_000 + b"</sheetData>"
    part = "xl/worksheets/sheet1.xml"
    return rewritten(xlsx({"S": PLANE}), part, lambda xml: xml.replace(b"</sheetData>", rows))


def padded():
    return rewritten(xlsx({"S": PLANE}), "xl/worksheets/sheet1.xml", lambda x: x + b" " * 2**26)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (padded, "unpacks to 64 MiB, over the limit of 64 MiB"),
        (long, "rows are over the limit of 200,030"),
        (lambda: with_cell("A300000"), "300,000 rows, over the limit"),
        (lambda: with_cell("XFD300"), "4,915,200 cells, over the limit"),
        (lambda: with_cell("XFD1048576"), "limit"),
        (lambda: ods({"S": [["x" * 30_000]]}, repeats=150_000), "the limit"),
    ],
    ids=["padding", "rows", "low cell", "cells", "far corner", "repeated text"],
)
def test_a_small_file_that_holds_too_much_is_refused(make, cause):
    path = make()
    assert Path(path).stat().st_size < 10**6
    with pytest.raises(InputError, match=cause):
        jaxvrp.read(path)


@each_format
def test_a_cut_workbook_is_refused(save):
    path = Path(save({"S": PLANE}))
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="not a workbook that can be read"):
        jaxvrp.read(path)


def test_a_typed_date_may_close_at_midnight():
    rows = [
        ["x", "y", "from", "to"],
        [0, 0, datetime(2026, 5, 4, 7), datetime(2026, 5, 5, 2)],
        [3, 4, datetime(2026, 5, 4, 18), datetime(2026, 5, 5)],
    ]
    opens, closes = jaxvrp.read(xlsx({"Stops": rows}), speed=9).time_windows[1]
    assert closes - opens == 360


def test_times_shown_as_shares_of_a_day_are_refused():
    rows = [["x", "y", "from", "to"], [0, 0], [3, 4, 0.375, 0.5625]]
    with pytest.raises(InputError, match="serial numbers"):
        jaxvrp.read(xlsx({"Stops": rows}), speed=9)


def test_a_payload_is_a_load_among_stops_and_marks_a_fleet_elsewhere():
    stops = [["x", "y", "payload (t)"], [0, 0], [3, 4, 0.6]]
    problem = jaxvrp.read(xlsx({"1": [["truck", "payload (kg)"], ["A", 900]], "2": stops}))
    assert (problem.demands[1], problem.vehicle_types[0].capacity) == (0.6, 0.9)
