"""The command `jaxvrp methods` lists each method with its rules and its parameters."""

import json
from typing import Annotated, Any

import typer
from rich.console import Group
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ..instances.features import Feature, names_of
from ..solvers.core.parameters import Value
from ..solvers.methods.registry import METHODS, Method
from .terminal import ExitStatus, show

AsJson = Annotated[bool, typer.Option("--json", help="Print the list as JSON.")]


def methods(as_json: AsJson = False) -> int:
    """List each method, the rules that it honours, and the parameters that --set can change."""
    described = [_describe(name, method) for name, method in METHODS.items()]
    if as_json:
        show(json.dumps({"methods": described}, indent=2) + "\n")
    else:
        show(Group(*map(_section, described)))
    return ExitStatus.SUCCESS


def _describe(name: str, method: Method) -> dict[str, Any]:
    return {
        "name": name,
        "summary": method.summary,
        "rules": names_of(method.features - {Feature.BASIC}),
        "refuses": names_of(set(Feature) - method.features),
        "parameters": {
            own.name: {"default": own.default, "accepts": own.accepted, "help": own.help}
            for own in method.parameters.specifications()
        },
    }


def _section(method: dict[str, Any]) -> Group:
    parameters = Table(box=None, pad_edge=False)
    parameters.add_column("Parameter", no_wrap=True)
    parameters.add_column("Default", no_wrap=True)
    parameters.add_column("Meaning")
    for name, own in method["parameters"].items():
        parameters.add_row(name, _spelt(own["default"]), Text(own["help"]))
    lines = [method["summary"], f"Honours: {', '.join(method['rules'])}."]
    if method["refuses"]:
        lines.append(f"Refuses: {', '.join(method['refuses'])}.")
    body = Padding(Group(*map(Text, lines), "", parameters), (0, 0, 1, 2), expand=False)
    return Group(Text(method["name"], style="bold"), body)


def _spelt(value: Value) -> str:
    """Spell a value as `--set` takes it."""
    return "auto" if value is None else json.dumps(value)
