"""This module lays out the results of `jaxvrp bench throughput` as tables."""

import math

from rich.console import RenderableType

from .._bench.throughput.record import Throughput, Timing
from ..instances.errors import printable
from .grids import table

_RATIO_BATCH = 4096

Panels = dict[str, dict[str, dict[int, Timing]]]  # by workload, version and batch


def by_workload(runs: list[Throughput], chosen: list[str] | None) -> Panels:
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


def describe_machines(runs: list[Throughput]) -> list[str]:
    """Return a line on the machine of each run."""
    lines = []
    for number, run in enumerate(runs, 1):
        note = "" if len(run.hardware) > 1 else "; no accelerator, so none was measured"
        lines.append(printable(_run_prefix(number, runs) + run.machine + note))
    return lines


def tabulate_timings(panels: Panels) -> list[RenderableType]:
    """Return a table of the rates at each batch size, followed by its key."""
    if not panels:
        return []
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


def tabulate_targets(runs: list[Throughput]) -> list[RenderableType]:
    """Return a table of the times to a target gap, followed by its key, if there are any."""
    headings = ["Problem", "Search", "Target", "Seconds to it", "Limit", "Final gap"]
    result = table(headings, words=headings[:2])
    for number, run in enumerate(runs, 1):
        for own in run.targets:
            result.add_row(
                printable(own.problem),
                printable(_run_prefix(number, runs) + own.version),
                f"{own.gap:g}%",
                "not reached" if own.seconds is None else f"{own.seconds:.2f}",
                f"{own.limit:g} s",
                "no plan" if own.final_gap is None else f"{own.final_gap:+z.2f}%",
            )
    key = "One run each, after compiling. A search cools over its limit, so that affects the time."
    return [result, "", key] if result.row_count else []


def tabulate_costs(runs: list[Throughput]) -> list[RenderableType]:
    """Return a table of what compiled code asks of a GPU, followed by its key, if there is any."""
    headings = ["Kernel", "GPU", "Batch", "Launches", "Waits", "kB written a row"]
    result = table(headings, words=headings[:2])
    for number, run in enumerate(runs, 1):
        for own in run.costs:
            result.add_row(
                printable(own.workload),
                printable(_run_prefix(number, runs) + own.gpu),
                f"{own.batch:,}",
                f"{own.launches:,.0f}",
                f"{own.waits:g}",
                f"{own.written / 1000:,.1f}",
            )
    key = "These are counts from compiled code, and not speeds. Nothing was run on a GPU."
    return [result, "", key] if result.row_count else []
