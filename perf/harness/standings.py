"""The race's runs as one table and one plot."""

import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from .machine import Json
from .markup import markdown, milliseconds

SMALL_ROWS = 5000
CALLS = {
    "first": "First call",
    "refactor": "Refactorization",
    "solve": "One solve",
    "solves": "64 solves",
    "samples": "64 samples",
    "cycle": "Factorize, solve and sample",
}
HEADINGS = ["The best rival's time / ours", *CALLS.values()]


class Ratio(NamedTuple):
    """The best rival's time over ours."""

    value: float
    seconds: float  # Ours.
    rival: str
    bound: bool  # The rival was stopped.

    def __str__(self) -> str:
        return f"{'over ' * self.bound}{self.value:.2f} {self.rival.split()[-1][0]}"


@dataclass
class Standings:
    runs: list[Json]  # Each has its "matrix", "rows", "entrant", "place" in the field and "rival".
    peak: float = 1  # Gflop/s.

    def ratios(self, ours: str, call: str) -> dict[str, Ratio]:
        """By matrix. Small ones count for the last call alone, and large ones for the others."""
        times: dict[str, dict[int, list[Json]]] = defaultdict(lambda: defaultdict(list))
        for run in self.runs:
            if call in run["seconds"] and (run["rows"] <= SMALL_ROWS) == (call == "cycle"):
                times[run["matrix"]][run["place"]].append(run)
        found = {}
        for matrix, by_place in times.items():
            medians = [
                (statistics.median(run["seconds"][call] for run in runs), runs[0])
                for runs in by_place.values()
            ]
            own = [time for time, run in medians if run["entrant"] == ours]
            rivals = [(t, r["entrant"], "stopped" in r) for t, r in medians if r["rival"]]
            if own and rivals:
                time, rival, stopped = min(rivals)
                found[matrix] = Ratio(time / own[0], own[0], rival, stopped)
        return found

    def interfaces(self) -> list[str]:
        return list(dict.fromkeys(run["entrant"] for run in self.runs if not run["rival"]))

    def summary(self, ours: str) -> list[object]:
        cells: list[object] = [f"From {ours}: geometric mean, and worst"]
        for call in CALLS:
            values = [ratio.value for ratio in self.ratios(ours, call).values()]
            cells.append(
                values and f"{statistics.geometric_mean(values):.2f}, {min(values):.2f}" or ""
            )
        return cells

    def resources(self, matrix: str) -> list[str]:
        """Of our first call. Like the peak, they are those of the quietest moment."""

        def figures(entrant: str, key: str) -> list[float]:
            return [r[key] for r in self.runs if (r["entrant"], r["matrix"]) == (entrant, matrix)]

        rates, serial = figures("the tool", "factor_rate"), figures("C++", "serial_share")
        return [
            f"{max(rates) / 1e9 / self.peak:.0%}" if rates else "",
            f"{min(serial):.0%}" if serial else "",
            f"{max(figures('C++', 'bytes')) / 1e6:,.0f}" if serial else "",
        ]

    def table(self) -> str:
        """With each matrix for the first of our interfaces."""
        rows = [[*self.summary(ours), "", "", ""] for ours in self.interfaces()]
        by_call = [self.ratios(self.interfaces()[0], call) for call in CALLS]
        for matrix, order in {run["matrix"]: run["rows"] for run in self.runs}.items():
            cells = (found.get(matrix) for found in by_call)
            times = (
                f"{ratio}, {milliseconds(ratio.seconds)} ms" if ratio else "" for ratio in cells
            )
            large = self.resources(matrix) if order > SMALL_ROWS else [""] * 3
            rows.append([f"`{matrix}`, {order:,} rows", *times, *large])
        return markdown([*HEADINGS, "Share of the peak", "Serial share", "MB"], rows)

    def plot(self, path: Path) -> None:
        ours = self.interfaces()[0]
        axes = Figure(figsize=(8, 3.2), layout="constrained").add_subplot()
        for place, call in enumerate(CALLS):
            if values := [ratio.value for ratio in self.ratios(ours, call).values()]:
                axes.plot(values, [place] * len(values), "o", color="#0072b2", alpha=0.45)
                axes.plot(statistics.geometric_mean(values), place, "k|", markersize=22, mew=2)
        axes.axvline(1, color="#999999", zorder=0)
        axes.set_yticks(range(len(CALLS)), CALLS.values())
        axes.set(xscale="log", ylim=(len(CALLS) - 0.5, -0.5))
        ticks = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
        axes.set_xlabel("times as fast; each dot is a matrix, and the bar their geometric mean")
        axes.set_title(f"StarInv from {ours}, against the fastest rival for each matrix and call")
        axes.spines[["top", "right"]].set_visible(False)
        axes.figure.savefig(path, dpi=90)
