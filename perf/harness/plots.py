"""The results as pictures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from . import reference
from .contestants import Contestant
from .results import Results, Spread, Summary
from .solvers import PHASES

COLOURS = ("#999999", "#0072b2", "#e69f00", "#cc79a7", "#009e73")
COLUMNS = 3

Entries = dict[Contestant, dict[str, Spread]]
Panel = Callable[[Any, str, Entries], None]


def having(entries: Entries, figure: str) -> Entries:
    return {who: figures for who, figures in entries.items() if figure in figures}


def bars(axes: Any, entries: Entries, figure: str, unit: float, form: str) -> None:
    """Medians, with whiskers from the least to the most."""
    for who, figures in having(entries, figure).items():
        median, low, high = (value / unit for value in figures[figure][:3])
        whiskers = [[median - low], [high - median]]
        bar = axes.barh(who.name, median, xerr=whiskers, color=COLOURS[who.ours])
        axes.bar_label(bar, fmt=form, padding=2, fontsize=8)
    axes.invert_yaxis()
    axes.margins(x=0.15)


def phases(axes: Any, matrix: str, entries: Entries) -> None:
    names = [who.name + ("" if "extract" in entries[who] else " *") for who in entries]
    ends = [0.0] * len(entries)
    for phase, colour in zip(PHASES, COLOURS, strict=True):
        widths = [
            figures[phase].median
            if phase in (figures if "extract" in figures else PHASES[:2])
            else 0
            for figures in entries.values()
        ]
        axes.barh(names, widths, left=ends, color=colour, label=phase)
        ends = [end + width for end, width in zip(ends, widths, strict=True)]
    axes.invert_yaxis()
    axes.set_xlim(0, 1.05 * max(ends))
    axes.set_xlabel("seconds (* without inversion)")


def efficiency(axes: Any, matrix: str, entries: Entries) -> None:
    bars(axes, entries, "efficiency", 0.01, "%.0f")
    if goal := reference.MATRICES.get(matrix):
        axes.axvline(100 * goal.efficiency, color="black", linestyle=":", label="target")
    axes.set_xlabel("inversion, % of the dgemm rate")


def memory(axes: Any, matrix: str, entries: Entries) -> None:
    bars(axes, entries, "peak_memory_bytes", 1e9, "%.2f")
    axes.set_xlabel("peak memory of all ranks, GB")


def scaling(axes: Any, matrix: str, entries: Entries) -> None:
    """Each solver's line takes its fastest variant at each rank count."""
    lines: dict[str, dict[int, Spread]] = {}
    for who, figures in having(entries, "invert").items():
        line = lines.setdefault(
            who.solver + " complex" * who.complex + " superlu" * who.superlu, {}
        )
        line[who.ranks] = min(figures["invert"], line.get(who.ranks, figures["invert"]))
    for name, line in lines.items():
        ranks = sorted(line)
        times = [line[count] for count in ranks]
        whiskers = [[t.median - t.low for t in times], [t.high - t.median for t in times]]
        axes.errorbar(ranks, [t.median for t in times], whiskers, marker="o", label=name)
    counts = sorted({who.ranks for who in entries})
    if lines:
        start, time = min(next(iter(lines.values())).items())
        axes.plot(counts, [time.median * start / count for count in counts], "k:", label="ideal")
    axes.set(xscale="log", yscale="log", xlabel="ranks", ylabel="inversion, seconds")
    axes.set_xticks(counts, [str(count) for count in counts])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def draw(panel: Panel, summary: Summary, matrices: list[str], path: Path) -> None:
    columns = min(COLUMNS, len(matrices))
    rows = -(-len(matrices) // columns)
    entries = {m: {who: f for (name, who), f in summary.items() if name == m} for m in matrices}
    height = 3.5 if panel is scaling else 1.3 + 0.19 * max(map(len, entries.values()))
    figure = Figure(figsize=(4.6 * columns + 1.4, height * rows), layout="constrained")
    legend: dict[str, Any] = {}
    for place, matrix in enumerate(matrices, 1):
        axes = figure.add_subplot(rows, columns, place)
        panel(axes, matrix, entries[matrix])
        axes.set_title(matrix, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        figure.get_layout_engine().set(rect=(0, 0, 1 - 1.4 / figure.get_figwidth(), 1))
        figure.legend(legend.values(), legend.keys(), loc="upper right", frameon=False)
    figure.savefig(path, dpi=80)


def draw_all(results: Results, folder: Path) -> list[str]:
    """The names of the files."""
    summary = results.summary()
    matrices = [m for m in results.matrices if any(name == m for name, _ in summary)]
    if not matrices:
        return []
    panels: list[Panel] = [phases, efficiency, memory]
    if results.rank_counts:
        panels.insert(0, scaling)
    for panel in panels:
        draw(panel, summary, matrices, folder / f"{panel.__name__}.png")
    return [f"{panel.__name__}.png" for panel in panels]
