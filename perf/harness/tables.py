"""The full results as Markdown."""

import re
from collections.abc import Callable, Iterable, Sequence

from .ratios import all_ratios
from .results import Results, Spread, Summary
from .solvers import PHASES

Figures = dict[str, Spread]


def text(name: str) -> str:
    """A file name or a message, with nothing left that Markdown would interpret."""
    return re.sub(r"([\\`*_<>\[\]|&])", r"\\\1", " ".join(name.split()))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.1 else f"{value:.3f}"


def cell(figures: Figures, name: str, unit: float = 1, with_range: bool = False) -> str:
    if name not in figures:
        return ""
    median, low, high, runs = figures[name]
    extent = f" ({digits(low / unit)}–{digits(high / unit)})" if with_range and runs > 1 else ""
    return digits(median / unit) + extent


def ratio_table(results: Results) -> list[str]:
    lines = [
        [name, text(matrix), str(ratio)]
        for name, ratios in all_ratios(results).items()
        for matrix, ratio in ratios.items()
    ]
    return ["### Ratios", table(["ratio", "matrix", "of the medians"], lines)] if lines else []


def unfinished(figures: Figures) -> str:
    return f"did not finish in {figures['stopped_after'].median:.3g} s"


def share(figures: Figures, name: str) -> str:
    return f"{figures[name].median:.0%}" if name in figures else ""


def phase_cells(figures: Figures) -> list[str]:
    phases = {phase: cell(figures, phase, 1, phase in ("factor", "invert")) for phase in PHASES}
    if "stopped_after" in figures:
        phases["invert"] = unfinished(figures)
    return [
        *phases.values(),
        cell(figures, "end_to_end", with_range=True),
        share(figures, "factor_efficiency"),
        share(figures, "invert_efficiency"),
        f"{figures['tasks'].median:,.0f}" if "tasks" in figures else "",
        cell(figures, "submit"),
        cell(figures, "bytes_sent", 1e6),
    ]


def call_cells(figures: Figures) -> list[str]:
    times = [cell(figures, name, 1e-3, with_range=True) for name in ("call", "first_call")]
    if "stopped_after" not in figures:
        return times
    stopped, runs = figures["stopped_after"].runs, figures["call"].runs
    return [f"{unfinished(figures)}, in {stopped} of {runs} runs", times[1] * (stopped < runs)]


def refactor_cells(figures: Figures) -> list[str]:
    return [cell(figures, "refactor", 1e-3, with_range=True)]


def run_table(
    summary: Summary, having: str, header: list[str], cells: Callable[[Figures], list[str]]
) -> list[str]:
    """Of the runs that have a certain figure; nothing if there is none."""
    lines = [
        [text(matrix), who.name, str(figures[having].runs), *cells(figures)]
        + [cell(figures, "peak_memory_bytes", 1e9), cell(figures, "system_seconds")]
        for (matrix, who), figures in summary.items()
        if having in figures
    ]
    header = ["matrix", "contestant", "runs", *header, "peak, GB", "system time"]
    return [table(header, lines)] if lines else []


def agreement_table(results: Results) -> str:
    lines = []
    for matrix in results.matrices:
        runs = [run for run in results.runs if run.matrix == matrix]
        line = [text(matrix)]
        for kind in ("trace", "diagonal", "log_abs_det", "columns"):
            found = [run.differences[kind] for run in runs if kind in run.differences]
            line.append(f"{max(found):.1e}" if found else "not compared")
        sampled, n = (
            max((r.figures.get(key, 0) for r in runs), default=0) for key in ("columns", "n")
        )
        lines.append([*line, f"{sampled:,.0f} of {n:,.0f}" if sampled and n else ""])
    header = ["matrix", "trace", "diagonal", "log det", "column-wise from MUMPS", "columns sampled"]
    return table(header, lines)


def problems(results: Results) -> list[str]:
    lines = [
        [text(run.matrix), run.contestant.name, text(run.error or "skipped: " + run.declined)]
        for run in results.runs
        if run.error or run.declined
    ]
    header = ["matrix", "contestant", "cause"]
    return ["### Runs that do not count", table(header, lines)] if lines else []


def markdown(results: Results) -> str:
    summary = results.summary()
    phases = [*PHASES, "all", "factor / peak", "invert / peak", "tasks", "submission", "sent, MB"]
    parts = problems(results)
    parts += ratio_table(results)
    parts += ["### Runs", "Medians, in seconds unless stated, with the least and the most."]
    parts += run_table(summary, "factor", phases, phase_cells)
    parts += run_table(summary, "refactor", ["refactorization, ms"], refactor_cells)
    parts += run_table(summary, "call", ["call, ms", "with start-up, ms"], call_cells)
    parts += ["### Agreement", "The largest relative differences.", agreement_table(results)]
    return "\n\n".join(parts) + "\n"
