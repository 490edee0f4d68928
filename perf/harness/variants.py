"""The ways of scheduling one inversion, and what is measured of each."""

import argparse
import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

from .gantt import Timeline
from .machine import Json
from .results import Spread


class Variant(NamedTuple):
    """The fields are named after the tool's options."""

    engine: str
    scheduler: str  # Empty for the mpi engine.
    priority: str
    tree: str

    def options(self) -> list[str]:
        return [f"--{name}={value}" for name, value in self._asdict().items() if value]


def all_variants(options: argparse.Namespace, schedulers: list[str]) -> list[Variant]:
    choices = itertools.product(options.engines, schedulers, options.priorities, options.trees)
    variants = (
        Variant(engine, scheduler * (engine == "starpu"), priority, tree)
        for engine, scheduler, priority, tree in choices
    )
    return list(dict.fromkeys(variants))


class Sample(NamedTuple):
    report: Json
    timeline: Timeline


@dataclass
class Entry:
    variant: Variant
    samples: list[Sample] = field(default_factory=list)
    error: str = ""

    def makespan(self) -> Spread:
        return Spread.of([sample.report["makespan_seconds"] for sample in self.samples])

    def typical(self) -> Sample:
        """The run with the median makespan; the faster of the middle two."""
        ordered = sorted(self.samples, key=lambda sample: sample.report["makespan_seconds"])
        return ordered[(len(ordered) - 1) // 2]
