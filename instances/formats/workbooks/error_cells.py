"""This module finds a workbook's cells that show an error, which calamine returns as empty.

A weight whose look-up failed would otherwise be read as no weight at all.
"""

import io
import struct
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from .parts import attribute, xlsx_cells, xlsx_sheets

Errors = dict[tuple[int, int], str]  # by (row, column), from 0

NOT_CALCULATED = "#FORMULA WITH NO SAVED VALUE"
_MAX_REPEATS = 100  # of one error, which is enough to report it

_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_XLS_ERRORS[42] = "#N/A"
_BOUNDSHEET, _BOOLERR, _FORMULA = 0x85, 0x205, 0x06  # types of record


def error_cells(workbook: ZipFile | bytes) -> dict[str, Errors]:
    """Return the errors of each sheet, for an .xlsx or .ods archive or an .xls file's bytes."""
    if isinstance(workbook, bytes):
        return _in_xls(workbook)
    return _in_ods(workbook) if "content.xml" in workbook.namelist() else _in_xlsx(workbook)


def _in_xlsx(archive: ZipFile) -> dict[str, Errors]:
    signs = (b't="e"', b"t='e'", b"<f>", b"<f ", b":f>", b":f ")
    sheets = xlsx_sheets(archive)
    return {name: _in_xlsx_sheet(xml) for name, xml in sheets if any(own in xml for own in signs)}


def _in_xlsx_sheet(xml: bytes) -> Errors:
    errors: Errors = {}
    for row, column, cell in xlsx_cells(xml):
        value, kind = cell.findtext("{*}v"), cell.get("t")
        if kind == "e":
            errors[row, column] = value or "#VALUE!"
        elif not value and kind not in ("str", "inlineStr") and cell.find("{*}f") is not None:
            errors[row, column] = NOT_CALCULATED
    return errors


def _in_ods(archive: ZipFile) -> dict[str, Errors]:
    if b'value-type="error"' not in (xml := archive.read("content.xml")):
        return {}
    found: dict[str, Errors] = {}
    errors: Errors = {}
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}table-row"):
            errors |= _in_ods_row(element, row)
            row += int(attribute(element, "number-rows-repeated", "1"))
            element.clear()
        elif element.tag.endswith("}table"):
            found[attribute(element, "name")], errors, row = errors, {}, 0
    return found


def _in_ods_row(cells: Element, row: int) -> Errors:
    errors: Errors = {}
    column = 0
    for cell in cells:
        repeats = int(attribute(cell, "number-columns-repeated", "1"))
        if any(key.endswith("value-type") and value == "error" for key, value in cell.items()):
            text = "".join(cell.itertext()).strip() or "#VALUE!"
            errors |= {(row, column + own): text for own in range(min(repeats, _MAX_REPEATS))}
        column += repeats
    return errors


def _in_xls(data: bytes) -> dict[str, Errors]:
    """Walk the records of an .xls file, each a type, a size and a body."""
    import olefile

    with olefile.OleFileIO(io.BytesIO(data)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    names: dict[int, str] = {}  # by where each sheet's records start
    found: dict[str, Errors] = {}
    errors: Errors = {}
    at = 0
    while at + 4 <= len(stream):
        if at in names:
            errors = found.setdefault(names[at], {})
        kind, size = struct.unpack_from("<HH", stream, at)
        body, at = stream[at + 4 : at + 4 + size], at + 4 + size
        if kind == _BOUNDSHEET:
            start, _, _, is_wide = struct.unpack_from("<IHBB", body)
            names[start] = body[8:].decode("utf-16-le" if is_wide else "latin-1", "replace")
        elif kind == _BOOLERR and body[7]:
            errors[struct.unpack_from("<HH", body)] = _XLS_ERRORS.get(body[6], "#VALUE!")
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            errors[struct.unpack_from("<HH", body)] = _XLS_ERRORS.get(body[8], "#VALUE!")
    return found
