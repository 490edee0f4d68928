"""The measured runs, their medians, and the JSON file that holds them."""

import json
import statistics
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from . import reference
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
    dgemm_gflops: float  # Just before the run.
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
    tenths: dict[str, str]
    small: list[str]
    rank_counts: list[int]  # Of a strong-scaling study.
    kernel: str = ""
    complete: bool = False
    runs: list[Run] = field(default_factory=list)

    def dgemm(self) -> Spread:
        return Spread.of([run.dgemm_gflops for run in self.runs])

    def summary(self) -> Summary:
        samples: dict[tuple[str, Contestant], dict[str, list[float]]] = {}
        usual_rate = self.dgemm().median if self.runs else 0
        for run in self.runs:
            if run.error or run.declined:
                continue
            lists = samples.setdefault((run.matrix, run.contestant), {})
            for name, value in (run.figures | derived(run, usual_rate)).items():
                lists.setdefault(name, []).append(value)
        return {
            key: {name: Spread.of(values) for name, values in lists.items()}
            for key, lists in samples.items()
        }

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


def derived(run: Run, usual_rate: float) -> dict[str, float]:
    """A dgemm rate below the usual one is noise, which must not raise an efficiency."""
    figures, who = run.figures, run.contestant
    if "extract" not in figures:
        return {}
    found = {
        "end_to_end": sum(figures.get(phase, 0) for phase in PHASES),
        "factor_and_invert": figures["factor"] + figures["invert"],
    }
    flops = figures.get("invert_flops")
    if run.matrix in reference.MATRICES:
        flops = reference.MATRICES[run.matrix].gflop * (4e9 if who.complex else 1e9)
    if flops is not None:
        peak = who.ranks * who.threads * 1e9 * max(run.dgemm_gflops, usual_rate)
        found["efficiency"] = flops / (figures["invert"] * peak)
    return found
