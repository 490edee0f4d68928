"""Holds the simulator against real runs: times, rankings, and times across a slow link."""

import argparse
import itertools
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import matrices
from .link import EAGER_LIMIT, linked_hosts, require_namespaces
from .machine import Json, Machine, RunError, describe, positive
from .pages import warm_up

TOLERANCE = 0.15
LINK_TOLERANCE = 0.25
PHASES = ("factor", "invert")
MATRICES = ("sheet:18", "fem3d:22", "grid3d:44")
RANKED_MATRIX = "grid3d:34"
LINKED_MATRIX = "sheet:14"
RANKED_REPEATS = 5  # Fewer would tell too little of the noise.
BANDWIDTHS = (3e7, 1e8)
SHAPES = {"1 core": (1, 1), "2 cores": (1, 2), "2 ranks": (2, 1)}  # Ranks and threads.
WARM_BYTES = 6e8  # About what the largest run takes.
TINY_TASKS = ("--block-size", "32")


@dataclass
class Case:
    """One run, repeated for real and in the simulator."""

    matrix: Path
    ranks: int
    threads: int
    options: Sequence[object] = ()
    cluster: Sequence[object] = ()
    real: list[Json] = field(default_factory=list)
    simulated: list[Json] = field(default_factory=list)

    def run_once(self, machine: Machine, scratch: Path) -> None:
        # The estimate's solves count as factorization, and are not simulated.
        options = ["--estimate", "off", *self.options]
        warm_up(WARM_BYTES)
        real = machine.invert(self.matrix, self.ranks, self.threads, options, scratch)
        options += ["--phases", "all", *self.cluster]
        warm_up(WARM_BYTES)
        simulated = machine.simulate(self.matrix, self.ranks, self.threads, options)
        for key in ("tasks", "messages", "bytes_sent"):
            if (real[key], real["factorization"][key]) != (
                simulated[key],
                simulated["factorization"][key],
            ):
                raise RunError(f"{self.matrix.name}: the simulation differs in its {key}")
        self.real.append(real["seconds"])
        self.simulated.append(simulated["seconds"])

    def measured(self, phase: str) -> float:
        return float(statistics.median(run[phase] for run in self.real))

    def predicted(self, phase: str) -> float:
        return float(statistics.median(run[phase] for run in self.simulated))

    def noise(self, phase: str) -> float:
        return float(max(run[phase] for run in self.real) - min(run[phase] for run in self.real))

    def error(self, phase: str) -> float:
        return self.predicted(phase) / self.measured(phase) - 1


def print_row(*cells: object) -> None:
    print("|", " | ".join(str(cell) for cell in cells), "|", flush=True)


def print_heading(*cells: object) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def decided_pairs(cases: dict[str, Case]) -> Iterator[tuple[str, str]]:
    """The faster and the slower inversion, wherever the gap exceeds the noise of both."""
    for (fast, one), (slow, other) in itertools.permutations(cases.items(), 2):
        gap = other.measured("invert") - one.measured("invert")
        if gap > max(one.noise("invert"), other.noise("invert")):
            yield fast, slow


def misranked(cases: dict[str, Case]) -> list[str]:
    return [
        f"{fast} beats {slow}, but not in the simulation"
        for fast, slow in decided_pairs(cases)
        if cases[fast].predicted("invert") >= cases[slow].predicted("invert")
    ]


@dataclass
class Validation:
    """Each part prints a table, and returns what it found wrong."""

    options: argparse.Namespace
    machine: Machine
    scratch: Path

    def repeat(self, cases: Sequence[Case], machine: Machine, least: int = 1) -> None:
        """Real and simulated runs alternate, so that a slow spell of the machine falls on both."""
        for _, case in itertools.product(range(max(least, self.options.repeats)), cases):
            case.run_once(machine, self.scratch)

    def path(self, name: str) -> Path:
        return matrices.parse(name).path(self.machine)

    @staticmethod
    def print_times_heading(*labels: str) -> None:
        print_heading(*labels, "factorization, s", "simulated", "inversion, s", "simulated")

    @staticmethod
    def judge(labels: Sequence[str], case: Case, tolerance: float) -> list[str]:
        cells = [(f"{case.measured(p):.2f}", f"{case.error(p):+.0%}") for p in PHASES]
        print_row(*labels, *itertools.chain(*cells))
        return [
            f"{', '.join(labels)}: {phase} is off by {case.error(phase):+.0%}"
            for phase in PHASES
            if abs(case.error(phase)) > tolerance
        ]

    def times(self) -> list[str]:
        self.print_times_heading("matrix", "on")
        faults = []
        for name, shape in itertools.product(self.options.matrices, SHAPES):
            case = Case(self.path(name), *SHAPES[shape])
            self.repeat([case], self.machine)
            faults += self.judge([name, shape], case, TOLERANCE)
        return faults

    def ranking(self) -> list[str]:
        def varied(option: str, words: Sequence[str], *more: str) -> dict[str, Case]:
            path = self.path(self.options.ranked)
            return {w: Case(path, *SHAPES["2 ranks"], [f"--{option}", w, *more]) for w in words}

        engines = self.machine.option("engine").words
        contests = {
            "list": varied("priority", self.machine.option("priority").words),
            "block size": varied("block-size", ["32", "64", "256"]),
            "engine": varied("engine", engines),
            "engine, tiny tasks": varied("engine", engines, *TINY_TASKS),
        }
        # All lists have the same tasks, so timing those anew for each would only add noise.
        for case in contests["list"].values():
            case.cluster = ["--flop-rate", "4e10"]
        print_heading("choice", "variant", "inversion, s", "noise, s", "simulated, s")
        faults = []
        decided = 0
        for choice, cases in contests.items():
            self.repeat(list(cases.values()), self.machine, RANKED_REPEATS)
            for name, case in cases.items():
                figures = (case.measured("invert"), case.noise("invert"), case.predicted("invert"))
                print_row(choice, name, *(f"{seconds:.3f}" for seconds in figures))
            decided += len(list(decided_pairs(cases)))
            faults += [f"{choice}: {fault}" for fault in misranked(cases)]
        print(f"\nOf {decided} pairs whose gap exceeds the noise, {len(faults)} are misranked.")
        return faults if decided else ["no gap exceeds the noise, so no ranking was checked"]

    def link(self) -> list[str]:
        self.print_times_heading("link", "engine")
        faults = []
        for bandwidth in BANDWIDTHS:
            with linked_hosts(self.machine, bandwidth, self.scratch) as hosts:
                for engine in self.machine.option("engine").words:
                    options = ["--engine", engine]
                    cluster = ["--bandwidth", bandwidth, "--eager-limit", EAGER_LIMIT]
                    case = Case(self.path(self.options.linked), 2, 1, options, cluster)
                    self.repeat([case], hosts)
                    labels = [f"{bandwidth / 1e6:g} MB/s", engine]
                    faults += self.judge(labels, case, LINK_TOLERANCE)
        return faults


PARTS = {"times": Validation.times, "ranking": Validation.ranking, "link": Validation.link}


def validate(options: argparse.Namespace, machine: Machine, scratch: Path) -> int:
    if "link" in options.parts:
        require_namespaces()
    print(f"{describe()}; medians of {options.repeats}")
    faults = []
    for part in options.parts:
        print()
        faults += PARTS[part](Validation(options, machine, scratch))
    print("", *(faults or ["All is within its limit."]), sep="\n")
    return int(bool(faults))


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("matrices", nargs="*", default=MATRICES, help="whose times are compared")
    parser.add_argument("--ranked", default=RANKED_MATRIX, help="the matrix of the rankings")
    parser.add_argument("--linked", default=LINKED_MATRIX, help="the matrix that crosses the link")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--repeats", type=positive, default=3, help="medians of this many runs")
    parser.set_defaults(command=validate)
