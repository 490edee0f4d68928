"""Each speed target beside its measured figure, which is NaN where a run is missing."""

import math
from dataclasses import dataclass

from . import reference
from .contestants import Cast
from .generators import IRREGULAR, LATTICES, family_of
from .pivoting import FIGURES, Pair, pairs
from .results import Medians, Results, geometric_mean


@dataclass(frozen=True)
class Row:
    target: str
    matrix: str
    measured: float
    limit: float
    at_least: bool
    binding: bool  # Whether the matrix, the cores and the commit are those of the target.
    form: str = ".2f"
    bound: bool = False  # The rival was stopped, so the true figure is higher.

    @property
    def verdict(self) -> str:
        if math.isnan(self.measured):
            return "not measured"
        met = self.measured >= self.limit if self.at_least else self.measured <= self.limit
        if not self.binding or (self.bound and not met):
            return "not judged"
        return "met" if met else "missed"


class Targets:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.medians = Medians(results)
        self.cast = Cast(results.cores)
        self.fields = {"real": self.cast.threads, "complex": self.cast.shifted}
        self.lattices = [m for m in results.matrices if family_of(m) in LATTICES]
        self.other = results.against or "another commit"

    def binds(self, matrix: str) -> bool:
        return self.results.cores == reference.CORES and matrix in LATTICES | IRREGULAR

    def binds_to_release(self, matrix: str) -> bool:
        return self.binds(matrix) and self.results.against == reference.RELEASE

    def refactorized(self) -> list[str]:
        ran = self.medians.matrices_of(self.cast.refactor)
        return [m for m in self.results.matrices if m in IRREGULAR or m in ran]

    def over_release(self) -> list[Row]:
        return [
            Row(
                f"Analysis to extraction, {field}: {self.other} / now",
                matrix,
                self.medians.ratio(matrix, who.other_commit(), who, "end_to_end"),
                reference.OVER_RELEASE[family_of(matrix)],
                at_least=True,
                binding=self.binds_to_release(matrix),
            )
            for field, who in self.fields.items()
            for matrix in self.lattices
        ]

    def share_of_peak(self) -> list[Row]:
        return [
            Row(
                f"{name}, {field}: share of the peak",
                matrix,
                self.medians.of(matrix, who, f"{phase}_efficiency"),
                reference.SHARE_OF_PEAK[phase],
                at_least=True,
                binding=self.binds(matrix),
                form=".1%",
            )
            for phase, name in (("invert", "Inversion"), ("factor", "Factorization"))
            for field, who in self.fields.items()
            for matrix in self.lattices
            if family_of(matrix) in reference.ARITHMETIC_BOUND
        ]

    def refactorization(self) -> list[Row]:
        target, who = f"Refactorization to diagonal: {self.other} / now", self.cast.refactor

        def gain(matrix: str) -> float:
            return self.medians.ratio(matrix, who.other_commit(), who, "refactor")

        rows = [
            Row(target, m, gain(m), reference.REFACTORIZATION_EACH, True, self.binds_to_release(m))
            for m in self.refactorized()
        ]
        if not set(IRREGULAR) <= set(self.results.matrices):
            return rows
        mean = geometric_mean([gain(matrix) for matrix in IRREGULAR])
        decay = self.medians.of("decay", who, "refactor") / self.medians.of("spde", who, "refactor")
        return [
            *rows,
            Row(
                f"{target}, geometric mean",
                "the seven",
                mean,
                reference.REFACTORIZATION_MEAN,
                at_least=True,
                binding=self.binds_to_release("decay"),
            ),
            Row(
                "Refactorization to diagonal: decay / spde",
                "decay",
                decay,
                reference.DECAY_TO_SPDE,
                at_least=False,
                binding=self.binds("decay"),
            ),
        ]

    def over_selinv(self) -> list[Row]:
        ran = self.medians.matrices_of(self.cast.python)
        return [
            Row(
                f"One call from Python, {name} start-up: selinv / ours",
                matrix,
                self.medians.ratio(matrix, self.cast.selinv, self.cast.python, figure),
                reference.OVER_SELINV,
                at_least=True,
                binding=self.binds(family_of(matrix))
                and family_of(matrix) in IRREGULAR
                and self.results.rows.get(matrix, 0) >= 0.99 * reference.LEAST_ROWS,
                bound=self.medians.stopped(matrix, self.cast.selinv),
            )
            for figure, name in (("first_call", "with"), ("call", "after"))
            for matrix in self.results.matrices
            if family_of(matrix) in IRREGULAR or matrix in ran
        ]

    def on_ranks(self) -> list[Row]:
        cast = self.cast
        pairs = [
            ("ranks / threads", cast.threads, reference.RANKS_TO_THREADS),
            ("StarPU / mpi engine", cast.mpi, reference.STARPU_TO_MPI),
        ]
        return [
            Row(
                f"{name}: {pair}",
                matrix,
                self.medians.ratio(matrix, cast.ranks, rival, figure),
                limit,
                at_least=False,
                binding=self.binds(matrix),
            )
            for pair, rival, limit in pairs
            for figure, name in (("end_to_end", "Analysis to extraction"), ("invert", "Inversion"))
            for matrix in self.lattices
        ]

    def memory(self) -> list[Row]:
        runs = [(field, who, self.lattices) for field, who in self.fields.items()]
        runs.append(("refactorization", self.cast.refactor, self.refactorized()))
        return [
            Row(
                f"Peak memory, {name}: now / {self.other}",
                matrix,
                self.medians.ratio(matrix, who, who.other_commit(), "peak_memory_bytes"),
                reference.MEMORY_TO_RELEASE,
                at_least=False,
                binding=self.binds_to_release(matrix),
                form=".3f",
            )
            for name, who, matrices in runs
            for matrix in matrices
        ]

    def pairs_that_ran(self) -> list[tuple[Pair, str]]:
        """Each with a matrix."""
        ran = dict.fromkeys((run.matrix, run.contestant) for run in self.results.runs)
        return [
            (pair, matrix)
            for pair in pairs(self.results.cores)
            for matrix, who in ran
            if who == pair.first and family_of(matrix) in pair.families
        ]

    def pivoting(self) -> list[Row]:
        return [
            Row(
                f"{FIGURES[figure]}: {pair.name}",
                matrix,
                self.medians.ratio(matrix, pair.first, pair.second, figure),
                limit,
                at_least=False,
                binding=self.binds(
                    "grid2d" if pair.with_tenth and matrix == reference.SMALLER_BORDERED else matrix
                ),
            )
            for pair, matrix in self.pairs_that_ran()
            for figure, limit in pair.limits.items()
        ]

    def without_pivoting(self) -> list[Row]:
        speed = self.over_release() + self.share_of_peak() + self.refactorization()
        return speed + self.over_selinv() + self.on_ranks() + self.memory()

    def rows(self) -> list[Row]:
        return ([] if self.results.only_pivoting() else self.without_pivoting()) + self.pivoting()
