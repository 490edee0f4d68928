"""The results as pictures. Each function gives a figure, or None if its runs are missing."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from .contestants import Cast
from .generators import family_of
from .headline import lattices_of
from .ratios import Series, over_commit, over_selinv
from .results import Medians, Results, Spread
from .solvers import PHASES

GREY, BLUE, ORANGE = "#999999", "#0072b2", "#e69f00"
PHASE_COLOURS = (GREY, BLUE, ORANGE, "#cc79a7", "#009e73")
PLAIN_NAMES = {
    "chain": "Chain of atoms",
    "sheet": "Sheet of atoms",
    "fem3d": "3D finite elements",
    "grid3d": "3D grid",
    "grid2d": "2D grid",
}


class Bar(NamedTuple):
    end: float
    label: str


def new_axes(title: str, height: float) -> Any:
    axes = Figure(figsize=(8, height), layout="constrained").add_subplot()
    axes.figure.suptitle(title, fontweight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def grouped_bars(
    title: str, series: dict[str, dict[str, Bar]], colours: list[str], origin: float
) -> Any:
    """For each name in the legend, a bar in each group."""
    groups = list(dict.fromkeys(group for bars in series.values() for group in bars))
    axes = new_axes(title, 1.4 + len(groups) * (0.12 + 0.22 * len(series)))
    thickness = 0.8 / len(series)
    for index, (name, bars) in enumerate(series.items()):
        places = [groups.index(group) - 0.4 + (index + 0.5) * thickness for group in bars]
        lengths = [bar.end - origin for bar in bars.values()]
        drawn = axes.barh(places, lengths, thickness, origin, color=colours[index], label=name)
        axes.bar_label(drawn, [bar.label for bar in bars.values()], padding=3)
    axes.set_yticks(range(len(groups)), groups, parse_math=False)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.12)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return axes


def headline(results: Results) -> Figure | None:
    medians, ours = Medians(results), Cast(results.cores).ranks
    series: dict[str, dict[str, Bar]] = {"StarInv": {}, "PEXSI": {}}
    for matrix in lattices_of(results):
        times = [
            medians.of(matrix, who, "end_to_end")
            for who in (ours, medians.fastest(matrix, "pexsi"))
        ]
        if not math.isnan(sum(times)):
            group = f"{PLAIN_NAMES.get(family_of(matrix), matrix)}\n{results.rows[matrix]:,} rows"
            for bars, time in zip(series.values(), times, strict=True):
                bars[group] = Bar(time, f"{time:.1f} s" if time >= 1 else f"{time:.2f} s")
    if not series["PEXSI"]:
        return None
    title = f"Time for a selected inversion on {results.cores} MPI ranks (shorter is better)"
    axes = grouped_bars(title, series, [BLUE, GREY], origin=0)
    axes.spines["bottom"].set_visible(False)
    axes.set_xticks([])
    return axes.figure


def ratios(title: str, found: Series) -> Figure | None:
    series = {
        name: {matrix: Bar(ratio.value, f"{ratio}×") for matrix, ratio in row.items()}
        for name, row in found.items()
    }
    if not series:
        return None
    axes = grouped_bars(title, series, [BLUE, ORANGE], origin=1)
    axes.axvline(1, color=GREY, linewidth=1, zorder=0)
    ends = [bar.end for bars in series.values() for bar in bars.values()]
    axes.set(xscale="log", xlim=(0.5 * min(1, *ends), 1.8 * max(1, *ends)))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.set_xlabel("times as fast, on a logarithmic scale; below 1 is slower")
    return axes.figure


def commit(results: Results) -> Figure | None:
    title = f"Analysis to extraction, against commit {results.against}"
    return ratios(title, over_commit(results, "end_to_end"))


def refactorization(results: Results) -> Figure | None:
    title = f"Refactorization to diagonal, against commit {results.against}"
    return ratios(title, over_commit(results, "refactor"))


def selinv(results: Results) -> Figure | None:
    return ratios("One call from Python, against selinv", over_selinv(results))


def phases(results: Results) -> Figure | None:
    medians, who, matrices = Medians(results), Cast(results.cores).threads, lattices_of(results)
    if not matrices:
        return None
    axes = new_axes(f"Where the time goes, on {results.cores} threads", 1.4 + 0.35 * len(matrices))
    ends = [0.0] * len(matrices)
    for phase, colour in zip(PHASES, PHASE_COLOURS, strict=True):
        widths = [medians.of(matrix, who, phase) for matrix in matrices]
        axes.barh(range(len(matrices)), widths, left=ends, color=colour, label=phase)
        ends = [end + width for end, width in zip(ends, widths, strict=True)]
    axes.set_yticks(range(len(matrices)), matrices, parse_math=False)
    axes.invert_yaxis()
    axes.set(xlim=(0, 1.05 * max(ends)), xlabel="seconds")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(PHASES), frameon=False)
    return axes.figure


def scaling_panel(axes: Any, lines: dict[str, dict[int, Spread]], counts: list[int]) -> None:
    for name, line in lines.items():
        ranks = sorted(line)
        times = [line[count] for count in ranks]
        whiskers = [[t.median - t.low for t in times], [t.high - t.median for t in times]]
        axes.errorbar(ranks, [t.median for t in times], whiskers, marker="o", label=name)
    start, time = min(next(iter(lines.values())).items())
    axes.plot(counts, [time.median * start / count for count in counts], "k:", label="ideal")
    axes.set(xscale="log", yscale="log", xlabel="ranks", ylabel="inversion, seconds")
    axes.set_xticks(counts, [str(count) for count in counts])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False)


def scaling(results: Results) -> Figure | None:
    """Each solver's line takes its fastest variant at each rank count."""
    panels: dict[str, dict[str, dict[int, Spread]]] = {}
    for (matrix, who), figures in results.summary().items():
        if "invert" in figures:
            name = who.solver + " complex" * who.complex + " superlu" * who.superlu
            line = panels.setdefault(matrix, {}).setdefault(name, {})
            line[who.ranks] = min(figures["invert"], line.get(who.ranks, figures["invert"]))
    if not (results.rank_counts and panels):
        return None
    columns = min(3, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.6 * columns, 3.5 * rows), layout="constrained")
    for place, (matrix, lines) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(matrix, parse_math=False)
        scaling_panel(axes, lines, sorted(results.rank_counts))
    return figure


PLOTS: dict[Callable[[Results], Figure | None], str] = {
    headline: "Seconds of StarInv and PEXSI on the same number of ranks",
    scaling: "Inversion time by the number of ranks",
    phases: "Seconds by phase",
    commit: "Speed-up over the other commit, from analysis to extraction",
    refactorization: "Speed-up of a refactorization over the other commit",
    selinv: "Speed-up over selinv",
}


def draw_all(results: Results, folder: Path) -> dict[str, str]:
    """The description of each file."""
    drawn = {}
    for plot, description in PLOTS.items():
        if figure := plot(results):
            figure.savefig(folder / f"{plot.__name__}.png", dpi=90)
            drawn[f"{plot.__name__}.png"] = description
    return drawn
