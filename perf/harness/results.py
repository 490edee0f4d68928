"""The measured runs, their medians, and the JSON file that holds them."""

import json
import math
import statistics
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from .contestants import Contestant
from .machine import RunError
from .solvers import PHASES


class Spread(NamedTuple):
    median: float
    low: float
    high: float
    runs: int

    @staticmethod
    def of(values: list[float]) -> "Spread":
        return Spread(statistics.median(values), min(values), max(values), len(values))


@dataclass
class Run:
    matrix: str
    contestant: Contestant
    figures: dict[str, float] = field(default_factory=dict)
    ordering: str = ""
    differences: dict[str, float] = field(default_factory=dict)
    error: str = ""  # A failure or a disagreement; the figures then count nowhere.
    declined: str = ""


Summary = dict[tuple[str, Contestant], dict[str, Spread]]


@dataclass
class Results:
    machine: str
    cores: int
    matrices: list[str]  # Those that were asked for.
    rank_counts: list[int] = field(default_factory=list)  # Of a strong-scaling study.
    against: str = ""  # The other commit.
    parts: list[str] = field(default_factory=list)  # Empty if the contestants were picked.
    notes: list[str] = field(default_factory=list)
    rows: dict[str, int] = field(default_factory=dict)
    peak: float = 0  # The highest Gflop/s of all cores at once that was seen.
    instructions: str = ""  # With which it was reached.
    kernel: str = ""
    complete: bool = False
    runs: list[Run] = field(default_factory=list)

    def only_pivoting(self) -> bool:
        return set(self.parts) == {"pivoting"}

    def counted(self) -> dict[tuple[str, Contestant], list[Run]]:
        """The runs that count, without those at a tenth of the size."""
        return {key: runs for key, runs in self.sound().items() if key[0] in self.matrices}

    def sound(self) -> dict[tuple[str, Contestant], list[Run]]:
        groups: dict[tuple[str, Contestant], list[Run]] = {}
        for run in self.runs:
            if not (run.error or run.declined):
                groups.setdefault((run.matrix, run.contestant), []).append(run)
        return groups

    def summary(self) -> Summary:
        summary = {}
        for key, runs in self.sound().items():
            samples: dict[str, list[float]] = {}
            for run in runs:
                for name, value in (run.figures | self.derived(run)).items():
                    samples.setdefault(name, []).append(value)
            summary[key] = {name: Spread.of(values) for name, values in samples.items()}
        return summary

    def derived(self, run: Run) -> dict[str, float]:
        figures, who = run.figures, run.contestant
        if "extract" not in figures:
            return {}
        found = {"end_to_end": sum(figures.get(phase, 0) for phase in PHASES)}
        found["factor_and_invert"] = figures.get("factor", 0) + figures.get("invert", 0)
        peak = 1e9 * self.peak * who.ranks * who.threads / self.cores
        for phase in ("factor", "invert"):
            if flops := figures.get(f"{phase}_flops"):
                found[f"{phase}_efficiency"] = flops / (figures[phase] * peak)
        return found

    def save(self, path: Path) -> None:
        medians = [
            {"matrix": matrix, "contestant": contestant.name}
            | {name: spread._asdict() for name, spread in figures.items()}
            for (matrix, contestant), figures in self.summary().items()
        ]
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps({"medians": medians} | asdict(self), indent=1) + "\n")
        partial.replace(path)

    @staticmethod
    def load(path: Path) -> "Results":
        try:
            fields = json.loads(path.read_text())
            del fields["medians"]
            runs = [
                Run(**run | {"contestant": Contestant(**run["contestant"])})
                for run in fields.pop("runs")
            ]
            return Results(**fields, runs=runs)
        except (ValueError, KeyError, TypeError) as error:
            raise RunError(f"{path} holds no benchmark results: {error}") from None


class Medians:
    """Looks up figures. Those of a missing run are NaN."""

    def __init__(self, results: Results) -> None:
        self.matrices = results.matrices
        self.summary = results.summary()

    def of(self, matrix: str, who: Contestant | None, figure: str) -> float:
        spread = self.summary.get((matrix, who), {}).get(figure) if who else None
        return spread.median if spread else math.nan

    def ratio(self, matrix: str, top: Contestant, bottom: Contestant, figure: str) -> float:
        return self.of(matrix, top, figure) / self.of(matrix, bottom, figure)

    def stopped(self, matrix: str, who: Contestant) -> bool:
        """Whether the median call is only a lower bound, since half or more were stopped."""
        figures = self.summary.get((matrix, who), {})
        return (
            "stopped_after" in figures and 2 * figures["stopped_after"].runs >= figures["call"].runs
        )

    def matrices_of(self, who: Contestant) -> list[str]:
        return [matrix for matrix in self.matrices if (matrix, who) in self.summary]

    def fastest(self, matrix: str, solver: str, *phases: str) -> Contestant | None:
        """Of a solver's variants, in these phases or else from analysis to extraction."""
        ran = [who for name, who in self.summary if name == matrix and who.solver == solver]
        figures = phases or ("end_to_end",)
        return min(ran, key=lambda who: sum(self.of(matrix, who, f) for f in figures), default=None)


def geometric_mean(values: list[float]) -> float:
    """NaN if any value is."""
    return math.exp(statistics.fmean(map(math.log, values)))
