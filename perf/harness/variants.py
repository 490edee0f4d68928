"""The ways of scheduling one inversion, and what is measured of each."""

import itertools
import statistics
from dataclasses import dataclass, field
from typing import NamedTuple

from .gantt import Timeline
from .machine import Json

Variant = dict[str, str]  # Values by the names of the tool's options. An empty one is not passed.

# The parts of the workers' time: the report's key without `_seconds`, and the name on a page.
PARTS = {"work": "work", "waiting": "waiting for data", "overhead": "runtime overhead"}


class Spread(NamedTuple):
    median: float
    low: float
    high: float
    runs: int


def arguments_of(variant: Variant) -> list[str]:
    return [f"--{name}={value}" for name, value in variant.items() if value]


def all_variants(axes: dict[str, list[str]]) -> list[Variant]:
    """Every combination of the values of some options. The mpi engine has no policy."""
    variants = []
    for values in itertools.product(*axes.values()):
        variant = dict(zip(axes, values, strict=True))
        if variant.get("engine") == "mpi":
            variant["scheduler"] = ""
        if variant not in variants:
            variants.append(variant)
    return variants


def split_of(report: Json) -> list[float]:
    """The seconds of the mean worker in each of PARTS. They add up to the makespan."""
    return [report[f"{part}_seconds"] / len(report["workers"]) for part in PARTS]


class Sample(NamedTuple):
    report: Json
    timeline: Timeline | None = None


@dataclass
class Entry:
    variant: Variant
    samples: list[Sample] = field(default_factory=list)
    error: str = ""

    def command(self) -> str:
        return " ".join(arguments_of(self.variant))

    def makespan(self) -> Spread:
        """Its median is that of typical()."""
        times = [sample.report["makespan_seconds"] for sample in self.samples]
        return Spread(statistics.median_low(times), min(times), max(times), len(times))

    def typical(self) -> Sample:
        """The run with the median makespan; the faster of the middle two."""
        ordered = sorted(self.samples, key=lambda sample: sample.report["makespan_seconds"])
        return ordered[(len(ordered) - 1) // 2]
