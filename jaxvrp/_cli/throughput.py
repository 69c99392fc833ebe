"""The command `jaxvrp bench throughput` times the kernels, or compares saved timings."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, get_args

import typer
from rich.console import Group, RenderableType

from .._bench.throughput import Workload, record
from .._bench.throughput.record import Throughput, Timing
from ..instances.errors import InputError, printable
from ..instances.formats.output import write_atomically
from .outputs import check_output
from .summary import table
from .terminal import ExitStatus, say, show

_NAMES = get_args(Workload)
_RATIO_BATCH = 4096
Kernels = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help=f"Only {', '.join(_NAMES)}. Repeatable.")
]
Largest = Annotated[int, typer.Option(metavar="N", min=1, max=2**20, help="The largest batch.")]
Compare = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="JSON", help="Show a saved run, and measure nothing. Repeat it to compare."
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print JSON, and the table on standard error.")
]
Out = Annotated[Path | None, typer.Option(metavar="JSON", help="Save the run.")]
Plot = Annotated[Path | None, typer.Option(metavar="PATH", help="Draw the curves: .png or .svg.")]

Panels = dict[str, dict[str, dict[int, Timing]]]  # by workload, version and batch


def throughput(
    kernel: Kernels = None,
    largest: Largest = 65_536,
    compare: Compare = None,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> int:
    """Time each kernel on every device present, beside NumPy and Numba."""
    for name in set(kernel or ()) - set(_NAMES):
        raise InputError(f"--kernel must be one of {', '.join(_NAMES)}, not {name!r}")
    if compare and (out or as_json):
        raise InputError("--compare measures nothing, so there is no run for --out or --json")
    runs = [record.read_run(path) for path in compare or ()]
    check_output(out, [".json"], inputs=[])
    check_output(plot, [".png", ".svg"], inputs=[])
    runs = runs or [_measure(kernel or _NAMES, largest)]
    if as_json:
        show(record.dumps(runs[0]))
    panels, machines = _by_workload(runs, kernel), _machines(runs)
    for name in sorted(set(kernel or ()) - panels.keys()):
        raise InputError(f"no run has timings of {name}")
    show(Group(*_tabulate(panels), *machines), aside=as_json)
    if out:
        write_atomically(out, record.dumps(runs[0]).encode())
    if plot:
        from .._plot.curves import write_curves

        curves = {
            workload: {
                version: [
                    (t.batch, t.rate, t.batch / t.high, t.batch / t.low) for t in own.values()
                ]
                for version, own in versions.items()
            }
            for workload, versions in panels.items()
        }
        write_curves(plot, curves, "\n".join(machines))
    return ExitStatus.SUCCESS


def _measure(workloads: Sequence[str], largest: int) -> Throughput:
    """Time the workloads at batches up to `largest`, with JAX's compilation cache off."""
    import jax

    from .._bench.throughput.timing import MismatchError, measure

    timings: list[Timing] = []
    is_cached = jax.config.jax_enable_compilation_cache  # type: ignore[attr-defined]
    jax.config.update("jax_enable_compilation_cache", False)  # or compiling would not be timed
    try:
        for workload in dict.fromkeys(workloads):
            say(f"Timing {workload}")
            timings += measure([workload], largest)
    except MismatchError as error:
        say(f"error: {error}")
        raise typer.Exit(ExitStatus.NO_PLAN) from None
    finally:
        jax.config.update("jax_enable_compilation_cache", is_cached)
    return record.on_this_machine(timings)


def _by_workload(runs: list[Throughput], chosen: list[str] | None) -> Panels:
    """Group the timings of the `chosen` workloads, or of all, by workload, version and batch."""
    panels: Panels = {}
    for number, run in enumerate(runs, 1):
        for timing in run.timings:
            if timing.workload in (chosen or [timing.workload]):
                version = printable(_run_prefix(number, runs) + timing.version)
                versions = panels.setdefault(printable(timing.workload), {})
                versions.setdefault(version, {})[timing.batch] = timing
    return panels


def _run_prefix(number: int, runs: list[Throughput]) -> str:
    """Return the label that tells a run from the others, if there are several."""
    return f"[{number}] " if len(runs) > 1 else ""


def _machines(runs: list[Throughput]) -> list[str]:
    """Return a line on the machine of each run."""
    lines = []
    for number, run in enumerate(runs, 1):
        note = "" if len(run.hardware) > 1 else "; no accelerator, so none was measured"
        lines.append(printable(_run_prefix(number, runs) + run.machine + note))
    return lines


def _tabulate(panels: Panels) -> list[RenderableType]:
    """Return a table of the rates at each batch size, followed by its key."""
    batches = sorted({b for versions in panels.values() for own in versions.values() for b in own})
    result = table(
        ["Kernel", "Version", *(f"{b:,}" for b in batches), "x NumPy", "Compiling"],
        words=["Kernel", "Version"],
    )
    for workload, versions in panels.items():
        base = next((own for version, own in versions.items() if version.endswith("numpy")), {})
        for index, (version, own) in enumerate(versions.items()):
            shared = min(
                own.keys() & base.keys(),
                key=lambda b: abs(math.log(b / _RATIO_BATCH)),
                default=None,
            )
            ratio = "" if shared is None else f"{own[shared].rate / base[shared].rate:.1f}"
            compiling = max(timing.compiling for timing in own.values())
            cells = (_describe(own[batch]) if batch in own else "-" for batch in batches)
            result.add_row(
                "" if index else workload,
                version,
                *cells,
                ratio,
                f"{compiling:.1f} s" if compiling else "",
            )
    key = "Rows a second for each batch: the median, and half the range between the quartiles."
    return [
        result,
        "",
        key,
        f"The ratio is at the batch nearest to {_RATIO_BATCH}, to the first NumPy row.",
    ]


def _describe(timing: Timing) -> str:
    """Return a rate with its spread, as in "1.2M +-3%"."""
    power = min(max(int(math.log10(timing.rate)) // 3, 0), 3)
    spread = (timing.high - timing.low) / 2 / timing.median
    return f"{timing.rate / 1000**power:.3g}{' kMG'[power].strip()} +-{spread:.0%}"
