"""This module walks the XML parts of a workbook, for what calamine does not return."""

import io
import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile


def attribute(element: Element, name: str, default: str = "") -> str:
    """Return an attribute in any namespace."""
    values = [value for key, value in element.items() if key.rpartition("}")[2] == name]
    return values[0] if values else default


def xlsx_sheets(archive: ZipFile) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the XML of each sheet of an .xlsx archive."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        part = posixpath.normpath(posixpath.join("/xl", targets[attribute(sheet, "id")]))
        yield sheet.get("name", ""), archive.read(part.lstrip("/"))


def xlsx_cells(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    """Yield the row and the column, from 0, and the element of each cell of a sheet."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column = _column_number(cell.get("r", "")) or column + 1
            yield row - 1, column - 1, cell
        element.clear()


def _column_number(reference: str) -> int:
    """Return the column of a reference such as AB12, from 1, or 0 if there is none."""
    number = 0
    for letter in re.sub("[^A-Z]", "", reference)[:3]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
