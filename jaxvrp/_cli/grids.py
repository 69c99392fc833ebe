"""This module lays out labelled lines and tables for the terminal."""

from collections.abc import Collection, Iterable, Mapping, Sized
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text


@dataclass(frozen=True)
class WideOrNarrow:
    """This renderable shows its wide form if that needs no wrapping, and else its narrow one."""

    wide: RenderableType
    narrow: RenderableType

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        needed = console.measure(self.wide, options=options.update_width(options.max_width + 1))
        yield self.wide if needed.maximum <= options.max_width else self.narrow


def facts(lines: Mapping[str, Text]) -> Table:
    """Return a grid of two columns, with each label beside its value."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    for name, value in lines.items():
        grid.add_row(name, value)
    return grid


def table(headings: Iterable[str], *, words: Collection[str]) -> Table:
    """Return an empty table whose columns align right, apart from those headed by `words`."""
    result = Table(box=None, pad_edge=False)
    for heading in headings:
        result.add_column(heading, justify="left" if heading in words else "right", overflow="fold")
    return result


def count(things: Sized, noun: str) -> str:
    """Return the number of `things` with their noun, as in "1 route" or "2 routes"."""
    return f"{len(things)} {noun}{'' if len(things) == 1 else 's'}"
