"""The results as Markdown."""

import math
import re
from collections.abc import Iterable, Sequence

from .contestants import Contestant
from .results import Results, Spread, Summary
from .solvers import PHASES
from .targets import Row, Targets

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


def target_cell(row: Row, with_limit: bool) -> str:
    if math.isnan(row.measured):
        return row.verdict
    verdict = {"met": " met", "missed": " **missed**"}.get(row.verdict, "")
    return f"{row.measured:{row.form}}{verdict}" + (f" ({limit(row)})" if with_limit else "")


def limit(row: Row) -> str:
    return ("≥ " if row.at_least else "≤ ") + f"{row.limit:{'.0%' if '%' in row.form else 'g'}}"


def target_tables(results: Results) -> list[str]:
    """One line a target. The small matrices, and the mean, have a table of their own."""
    rows = Targets(results).rows()
    grid: dict[str, dict[str, Row]] = {}
    rest = []
    for row in rows:
        if row.matrix in results.matrices:
            grid.setdefault(row.target, {})[row.matrix] = row
        else:
            rest.append([row.target, text(row.matrix), limit(row), target_cell(row, False)])
    lines = []
    for target, cells in grid.items():
        limits = {limit(row) for row in cells.values()}
        varies = len(limits) > 1
        shown = [target_cell(cells[m], varies) if m in cells else "" for m in results.matrices]
        lines.append([target, "in brackets" if varies else limits.pop(), *shown])
    verdicts = [row.verdict for row in rows]
    return [
        "### Targets",
        ", ".join(f"{verdicts.count(v)} {v}" for v in sorted(set(verdicts))) + ".",
        table(["target", "limit", *map(text, results.matrices)], lines),
        table(["target", "matrix", "limit", "measured"], rest),
    ]


def run_line(matrix: str, who: Contestant, figures: Figures) -> list[str]:
    phases = {phase: cell(figures, phase, 1, phase in ("factor", "invert")) for phase in PHASES}
    if "invert_extrapolated" in figures:
        phases["invert"] = cell(figures, "invert_extrapolated") + " extrapolated"
    return [
        text(matrix),
        who.name,
        str(figures["factor"].runs),
        *phases.values(),
        cell(figures, "end_to_end", with_range=True),
        f"{figures['efficiency'].median:.0%}" if "efficiency" in figures else "",
        f"{figures['tasks'].median:,.0f}" if "tasks" in figures else "",
        cell(figures, "submit"),
        cell(figures, "bytes_sent", 1e6) if who.ranks > 1 else "",
        cell(figures, "peak_memory_bytes", 1e9),
    ]


def run_table(summary: Summary, matrices: Iterable[str]) -> str:
    header = ["matrix", "contestant", "runs", *PHASES, "all", "efficiency", "tasks", "submission"]
    lines = [
        run_line(matrix, who, figures)
        for wanted in matrices
        for (matrix, who), figures in summary.items()
        if matrix == wanted
    ]
    return table([*header, "sent, MB", "peak, GB"], lines)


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


def markdown(results: Results, plots: list[str]) -> str:
    summary, rate = results.summary(), results.dgemm()
    parts = [
        f"{results.machine}. One core's dgemm (OpenBLAS kernel {results.kernel}): "
        f"{rate.median:.1f} Gflop/s, from {rate.low:.1f} to {rate.high:.1f}."
        + ("" if results.complete else " **The benchmark stopped before its last run.**")
    ]
    parts += problems(results) + ([] if results.rank_counts else target_tables(results))
    parts += [f"![{plot.split('/')[-1].removesuffix('.png')}]({plot})" for plot in plots]
    parts += ["### Runs", "Medians in seconds, with the least and the most in brackets."]
    parts += [run_table(summary, results.matrices)]
    others = [m for m in dict.fromkeys(m for m, _ in summary) if m not in results.matrices]
    if others:
        folded = "<details><summary>The smaller matrices</summary>"
        parts += [folded, run_table(summary, others), "</details>"]
    parts += ["### Agreement", "The largest relative differences.", agreement_table(results)]
    return "\n\n".join(parts) + "\n"
