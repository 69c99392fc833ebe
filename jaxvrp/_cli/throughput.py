"""The command `jaxvrp bench throughput` compares the host and the devices, or saved runs."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, get_args

import typer
from rich.console import Group

from .._bench.cases import Case, ReferenceTable, load_cases
from .._bench.throughput import Workload, record
from .._bench.throughput.gpus import GPUS
from .._bench.throughput.record import Cost, Target, Timing
from .._options import Options
from ..instances.errors import InputError, printable
from ..instances.formats import Keywords, read
from ..instances.formats.output import write_atomically
from .bench import Reference
from .outputs import check_output
from .terminal import ExitStatus, say, show
from .throughput_tables import (
    Panels,
    by_workload,
    describe_machines,
    tabulate_costs,
    tabulate_targets,
    tabulate_timings,
)

_NAMES = get_args(Workload)
_LARGEST, _COMPILED_BATCH, _SECONDS = 65_536, 4096, 30.0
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
Problems = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A problem for --gap or --compile-for. Repeatable."),
]
Gap = Annotated[
    float | None,
    typer.Option(metavar="PERCENT", help="Time the search for a plan this near the reference."),
]
Time = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help=f"For each search of --gap. Default: {_SECONDS:g}."),
]
CompileFor = Annotated[
    str | None,
    typer.Option(metavar="GPU", help=f"Count launches and waits for an absent {', '.join(GPUS)}."),
]


def throughput(
    overrides: Keywords,
    kernel: Kernels = None,
    largest: Largest = _LARGEST,
    compare: Compare = None,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
    problem: Problems = None,
    gap: Gap = None,
    time: Time = None,
    reference: Reference = None,
    compile_for: CompileFor = None,
) -> int:
    """Time each kernel on every device present, beside NumPy and Numba."""
    for name in set(kernel or ()) - set(_NAMES):
        raise InputError(f"--kernel must be one of {', '.join(_NAMES)}, not {name!r}")
    if compare and (out or as_json):
        raise InputError("--compare measures nothing, so there is no run for --out or --json")
    given: dict[str, object] = {
        "kernel": kernel,
        "compare": compare,
        "plot": plot,
        "problem": problem,
        "gap": gap,
    }
    given |= {"time": time, "reference": reference, "compile-for": compile_for}
    given |= {"largest": None if largest == _LARGEST else largest}
    _check_flags({flag for flag, value in given.items() if value is not None}, overrides)
    runs = [record.read_run(path) for path in compare or ()]
    check_output(out, [".json"], inputs=problem or [])
    check_output(plot, [".png", ".svg"], inputs=[])
    if compile_for is not None:
        batch = min(largest, _COMPILED_BATCH)
        costs = _compile(compile_for, kernel, problem or [], overrides, batch)
        runs = [record.on_this_machine()._replace(costs=costs)]
    elif gap is not None:
        table = ReferenceTable(reference, "best_known") if reference else None
        cases = load_cases(problem or [], overrides, table)
        targets = _search(cases, gap, _SECONDS if time is None else time)
        runs = [record.on_this_machine()._replace(targets=targets)]
    elif not runs:
        runs = [record.on_this_machine()._replace(timings=_measure(kernel or _NAMES, largest))]
    if as_json:
        show(record.dumps(runs[0]))
    panels, machines = by_workload(runs, kernel), describe_machines(runs)
    for name in sorted(set(kernel or ()) - panels.keys()) if compile_for is None else ():
        raise InputError(f"no run has timings of {name}")
    tables = *tabulate_timings(panels), *tabulate_targets(runs), *tabulate_costs(runs)
    show(Group(*tables, *machines), aside=as_json)
    if out:
        write_atomically(out, record.dumps(runs[0]).encode())
    if plot:
        _draw(plot, panels, machines)
    return ExitStatus.SUCCESS


def _check_flags(given: set[str], overrides: Keywords) -> None:
    """Refuse a flag that would have no effect beside the others."""
    clashes = {
        "gap": ["compile-for", "compare", "kernel", "largest", "plot"],
        "compile-for": ["compare", "plot"],
    }
    for flag in given & clashes.keys():
        for other in filter(given.__contains__, clashes[flag]):
            raise InputError(f"--{flag} cannot be used with --{other}")
    needs = {"gap": ["problem"], "time": ["gap"], "reference": ["gap"]}
    needs["problem"] = ["gap", "compile-for"]
    for flag, others in needs.items():
        if flag in given and given.isdisjoint(others):
            raise InputError(f"--{flag} needs --{' or --'.join(others)}")
    if overrides and "problem" not in given:
        raise InputError(f"--{min(overrides).replace('_', '-')} needs --problem")


def _measure(workloads: Sequence[str], largest: int) -> tuple[Timing, ...]:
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
    return tuple(timings)


def _search(cases: list[Case], gap: float, seconds: float) -> tuple[Target, ...]:
    """Solve each case on the host and on each kind of device, and time it to a gap."""
    from .._bench.throughput import targets

    if not 0 <= gap < math.inf:
        raise InputError(f"--gap must be a percentage from 0, not {gap:g}")
    pairs = [(case, options) for case in cases for options in targets.searches(seconds)]
    for case, options in pairs:
        options.check_against(case.problem)
    found = []
    for case, options in pairs:
        say(f"Solving {printable(case.name)} by {options.method} on the {options.device}")
        found.append(targets.measure(case, options, gap))
    return tuple(found)


def _compile(
    gpu: str, workloads: list[str] | None, files: list[Path], overrides: Keywords, batch: int
) -> tuple[Cost, ...]:
    """Count the workloads and a step on each problem, or with neither, every workload."""
    from .._bench.throughput import gpu_compiler

    if (model := gpu.upper()) not in GPUS:
        raise InputError(f"--compile-for must be one of {', '.join(GPUS)}, not {gpu!r}")
    problems = [(file.stem, read(file, **overrides)) for file in files]
    for _, problem in problems:
        Options(method="population").check_against(problem)
    gpu_compiler.prepare()
    costs = []
    for name in dict.fromkeys(workloads or (() if files else _NAMES)):
        say(f"Compiling {name}")
        costs.append(gpu_compiler.cost_of_workload(name, model, batch))
    for name, problem in problems:
        say(f"Compiling a step on {printable(name)}")
        costs.append(gpu_compiler.cost_of_step(name, problem, model, batch))
    return tuple(costs)


def _draw(path: Path, panels: Panels, machines: list[str]) -> None:
    """Draw each version's rate against the size of the batch."""
    from .._plot.curves import write_curves

    if not panels:
        raise InputError("no run has timings, so there are no curves for --plot")
    curves = {
        workload: {
            version: [(t.batch, t.rate, t.batch / t.high, t.batch / t.low) for t in own.values()]
            for version, own in versions.items()
        }
        for workload, versions in panels.items()
    }
    write_curves(path, curves, "\n".join(machines))
