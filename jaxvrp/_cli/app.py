"""This module registers the commands, and turns each way of ending into an exit status."""

import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from ..instances.errors import InputError, InputWarning
from ..solvers.runtime import kernel_cache
from ..solvers.runtime.memory import is_out_of_memory
from .batch import batch
from .bench import quality
from .check import check
from .compile import compile_ahead
from .convert import convert, sample, schema
from .flags import with_flags
from .methods import methods
from .solve import demo, solve
from .terminal import ExitStatus, say, show
from .throughput import throughput

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command()(with_flags(demo))
app.command()(sample)
app.command()(with_flags(solve))
app.command()(with_flags(batch))
app.command()(with_flags(check))
app.command()(with_flags(convert))
app.command()(schema)
app.command()(methods)
app.command("compile")(with_flags(compile_ahead))

bench = typer.Typer(help="Measure the engine.")
bench.command()(with_flags(quality))
bench.command()(with_flags(throughput))
app.add_typer(bench, name="bench")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        show(f"jaxvrp {version('jaxvrp')}\n")
        raise typer.Exit


@app.callback()
def _jaxvrp(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan vehicle routes. Start with `jaxvrp demo`."""


def run(arguments: Sequence[str], started: float) -> int:
    """Run a command, with its time limit counted from `started`, and return its exit status."""
    perform = typer.main.get_command(app).main
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            warnings.filterwarnings("always", kernel_cache.CACHE_WARNING)
            warnings.showwarning = _show_warning
            return perform(arguments or ["--help"], "jaxvrp", standalone_mode=False, obj=started)
    except InputError as error:
        say(f"error: {error}")
    except typer.TyperException as error:
        say(f"error: {error.format_message()} (see --help)")
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        say(f"error: there is not enough memory for this input ({str(error) or 'none is left'})")
    return ExitStatus.BAD_INPUT


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning, unless it is of a damaged cache entry that can be healed."""
    if text := kernel_cache.heal(str(message)):
        say(f"warning: {text}")
