"""This module words the account of how each column of the user's tables was read."""

from collections.abc import Sequence

from rich.text import Text

from ..instances.errors import printable
from ..instances.formats.spreadsheets.reading import ColumnUse, TableUse

_MAX_TITLES = 12


def describe_columns(tables: Sequence[TableUse]) -> dict[str, Text]:
    """Return a labelled line for each table, which says what each of its columns was read as."""
    return {
        f"{table.name.capitalize()} table": Text(printable(_describe(table))) for table in tables
    }


def _describe(table: TableUse) -> str:
    columns = table.columns.values()
    text = ", ".join(_describe_column(column) for column in columns if column.meaning)
    for heading, is_kept in (("kept as text", True), ("not used", False)):
        if titles := [repr(c.title) for c in columns if not c.meaning and c.is_kept == is_kept]:
            text += f"; {heading}: {', '.join(titles[:_MAX_TITLES])}"
            text += ", ..." * (len(titles) > _MAX_TITLES)
    text = "; ".join([text, *table.notes])
    return f"sheet {table.sheet!r}: {text}" if table.sheet else text


def _describe_column(column: ColumnUse) -> str:
    """Return a text such as "'Gewicht (t)' as weight in t (converted to kg)"."""
    is_ours = column.title.lower().replace("_", " ") == column.meaning
    text = column.meaning if is_ours else f"{column.title!r} as {column.meaning}"
    if column.unit and not text.endswith(f" {column.unit}"):
        text += f" {column.unit}" if column.unit.startswith("per ") else f" in {column.unit}"
    return text + (f" (converted to {column.converted_to})" if column.converted_to else "")
