"""The command `jaxvrp bench quality` measures the gaps to reference costs."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import fmean
from time import monotonic
from typing import Annotated

import typer
from rich.console import Group

from .._bench.cases import Case, ReferenceTable, load_cases
from .._bench.trials import Trial, run_on_cluster, summarise_cases, write_trials
from .._options import Options
from ..instances.errors import InputError, printable, rounded
from ..instances.features import is_electric
from ..instances.formats import Keywords
from ..instances.messages import describe_charging
from ..solvers.runtime.supervisor import AbortedError
from .flags import Cluster
from .grids import count, table
from .interrupts import Interrupts
from .outputs import check_output
from .progress import ProgressBar
from .terminal import ExitStatus, say, show

Files = Annotated[list[Path], typer.Argument(metavar="FILES...", help="The problems to solve.")]
Reference = Annotated[
    Path | None,
    typer.Option(metavar="CSV", help="Costs by instance. Default: a plan beside each file."),
]
Against = Annotated[str, typer.Option(metavar="COLUMN", help="The reference's column of costs.")]
Variant = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Use only the reference's rows of this variant. Repeatable."),
]
Seeds = Annotated[
    int, typer.Option(metavar="N", min=1, help="Runs per file, with seeds counting up from --seed.")
]
Out = Annotated[Path | None, typer.Option(metavar="CSV", help="Save a row for each run.")]


def quality(
    files: Files,
    overrides: Keywords,
    options: Options,
    reference: Reference = None,
    against: Against = "best_known",
    variant: Variant = None,
    seeds: Seeds = 1,
    out: Out = None,
    cluster: Cluster = None,
) -> int:
    """Solve each file, and show the gaps to reference costs. --time is for each run."""
    if not reference and (variant or against != "best_known"):
        raise InputError("--against and --variant choose from a --reference, and none is given")
    costs = ReferenceTable(reference, against, variant or ()) if reference else None
    cases = load_cases(files, overrides, costs)
    check_output(out, [".csv"], inputs=[*files, reference] if reference else files)
    seeded = [replace(options, seed=seed) for seed in range(options.seed, options.seed + seeds)]
    runs, finished = list(product(cases, seeded)), dict[int, Trial]()
    try:
        for index, trial in run_on_cluster(runs, cluster) if cluster else _run_sequentially(runs):
            finished[index] = trial
            if out:
                write_trials(out, _in_order(finished))
    except AbortedError as cause:
        say(f"error: {cause}, after {len(finished)} of {len(runs)} runs")
        return ExitStatus.NO_PLAN
    finally:
        if trials := _in_order(finished):
            show(_tabulate(trials))
    return ExitStatus.NO_PLAN if any(t.gap is None for t in trials) else ExitStatus.SUCCESS


def _in_order(trials: dict[int, Trial]) -> list[Trial]:
    return [trials[index] for index in sorted(trials)]


def _run_sequentially(runs: list[tuple[Case, Options]]) -> Iterator[tuple[int, Trial]]:
    """Solve each case here under a progress bar, and yield its index and trial."""
    bar = ProgressBar()
    for index, (case, options) in enumerate(runs):
        title, started = f"{index + 1}/{len(runs)} {case.name}", monotonic()
        with Interrupts() as interrupts:
            plan = bar.search(title, case.problem, options, started=started, interrupts=interrupts)
            if not plan.interrupted:
                yield index, Trial(case, options, plan, monotonic() - started)


def _tabulate(trials: list[Trial]) -> Group:
    """Return a table of each case's costs and gaps, with a footer on the settings."""
    scores = summarise_cases(trials)
    headings = ["Instance", "Solved", "Reference", "Mean", "Best", "Mean gap", "Best gap"]
    result = table(headings, words=["Instance"])
    for score in scores:
        costs = (score.case.reference, score.mean_cost, score.best_cost)
        gaps = (score.mean_gap, score.best_gap)
        name, solved = printable(score.case.name), f"{score.solved}/{score.runs}"
        result.add_row(name, solved, *map(rounded, costs), *map(_percent, gaps))
    means = _mean([s.mean_gap for s in scores]), _mean([s.best_gap for s in scores])
    solved = f"{sum(score.solved for score in scores)}/{len(trials)}"
    result.add_row("Mean", solved, "", "", "", *map(_percent, means), style="bold")
    roundings = ", ".join(sorted({trial.case.problem.round for trial in trials}))
    method = trials[0].options.method
    loadings = {t.case.problem.loading.describe() for t in trials if t.case.problem.items}
    chargings = {describe_charging(t.case.problem) for t in trials if is_electric(t.case.problem)}
    footer = [f"{count(trials, 'run')} of method {method}", f"rounding {roundings}"]
    footer += [f"{name}={value}" for name, value in trials[0].options.parameters.items()]
    footer += [*loadings, *chargings]
    return Group(result, "", ", ".join(footer))


def _mean(gaps: list[float | None]) -> float | None:
    """Return the mean of the gaps that are known, or None if none is."""
    known = [gap for gap in gaps if gap is not None]
    return fmean(known) if known else None


def _percent(gap: float | None) -> str:
    return "-" if gap is None else f"{gap:+z.3f}%"
