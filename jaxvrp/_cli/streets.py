"""This module defines the flags that put a street map under a report's routes."""

from typing import Annotated

import typer

TilesUrl = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Streets for the report: tiles, with {z}, {x} and {y}."),
]
Attribution = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The tiles' credit. Default: OpenStreetMap's.")
]
