"""Each speed target beside its measured figure, which is NaN where a run is missing."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

from . import reference
from .contestants import Contestant
from .results import Results


@dataclass(frozen=True)
class Row:
    target: str
    matrix: str
    measured: float
    limit: float
    at_least: bool
    binding: bool  # Whether the matrix and the cores are those for which the target is set.
    form: str = ".2f"

    @property
    def verdict(self) -> str:
        if math.isnan(self.measured):
            return "not measured"
        if not self.binding:
            return "not judged"
        met = self.measured >= self.limit if self.at_least else self.measured <= self.limit
        return "met" if met else "missed"


class Targets:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.summary = results.summary()
        self.threads = Contestant("starpu", 1, results.cores)
        self.ranks = Contestant("starpu", results.cores, 1)
        self.mpi = Contestant("mpi", results.cores, 1)

    def median(self, matrix: str, who: Contestant, figure: str) -> float:
        spread = self.summary.get((matrix, who), {}).get(figure)
        return spread.median if spread else math.nan

    def best(self, matrix: str, figure: str, *solvers: str) -> float:
        """The least over all variants of these solvers, provided that each solver ran."""
        ran = [who for name, who in self.summary if name == matrix and who.solver in solvers]
        if {who.solver for who in ran} != set(solvers):
            return math.nan
        return min(self.median(matrix, who, figure) for who in ran)

    def ratio(self, matrix: str, top: Contestant, bottom: Contestant, figure: str) -> float:
        return self.median(matrix, top, figure) / self.median(matrix, bottom, figure)

    def own(self, matrix: str, figure: str) -> float:
        return self.median(matrix, self.threads, figure)

    def binds(self, matrix: str) -> bool:
        return self.results.cores == reference.CORES and matrix in reference.MATRICES

    def each(
        self, target: str, limit: float, measure: Callable[[str], float], at_least: bool = False
    ) -> list[Row]:
        return [
            Row(target, matrix, measure(matrix), limit, at_least, self.binds(matrix))
            for matrix in self.results.matrices
        ]

    def absolute(self) -> list[Row]:
        efficiency, memory = [], []
        for matrix in self.results.matrices:
            if goal := reference.MATRICES.get(matrix):
                binds = self.binds(matrix)
                share = self.own(matrix, "efficiency")
                gb = self.own(matrix, "peak_memory_bytes") / 1e9
                efficiency += [
                    Row("Efficiency", matrix, share, goal.efficiency, True, binds, ".1%")
                ]
                memory += [
                    Row("Peak memory on 1 rank, GB", matrix, gb, goal.memory_gb, False, binds)
                ]
        return efficiency + memory

    def against_pexsi(self) -> list[Row]:
        target = "Analysis to extraction: PEXSI / ours"
        rows = self.each(
            target,
            reference.OVER_PEXSI_EACH,
            lambda m: self.best(m, "end_to_end", "pexsi") / self.own(m, "end_to_end"),
            at_least=True,
        )
        mean = math.exp(statistics.fmean(math.log(row.measured) for row in rows))
        binds = rows[0].binding and set(self.results.matrices) == set(reference.MATRICES)
        rows.append(Row(target, "geometric mean", mean, reference.OVER_PEXSI_MEAN, True, binds))
        return rows + self.each(
            "Inversion: mpi engine / PEXSI without its set-up",
            reference.MPI_TO_PEXSI,
            lambda m: (
                self.median(m, self.mpi, "invert") / self.best(m, "invert_without_setup", "pexsi")
            ),
        )

    def against_factorizers(self) -> list[Row]:
        rows = self.each(
            "LDLᵀ: ours / the faster of CHOLMOD and MUMPS",
            reference.FACTOR_TO_PEERS,
            lambda m: self.own(m, "factor") / self.best(m, "factor", "cholmod", "mumps"),
        )
        target = "About 10,000 rows: factorization and inversion / CHOLMOD's factorization"
        binds = self.results.cores == reference.CORES
        for matrix in self.results.small:
            ratio = self.own(matrix, "factor_and_invert") / self.best(matrix, "factor", "cholmod")
            rows.append(Row(target, matrix, ratio, reference.SMALL_TO_CHOLMOD, False, binds))
        return rows

    def against_ourselves(self) -> list[Row]:
        shifted = Contestant("starpu", 1, self.results.cores, complex=True)
        pairs = [
            ("Inversion: ranks / threads", reference.RANKS_TO_THREADS, self.ranks, self.threads),
            ("Inversion: StarPU / mpi engine", reference.STARPU_TO_MPI, self.ranks, self.mpi),
            ("Inversion: complex / real", reference.COMPLEX_TO_REAL, shifted, self.threads),
        ]
        rows = [
            Row(target, m, self.ratio(m, top, bottom, "invert"), limit, False, self.binds(m))
            for target, limit, top, bottom in pairs
            for m in self.results.matrices
        ]
        rows += self.each(
            "Factorization and inversion: complex / real",
            reference.COMPLEX_TO_REAL,
            lambda m: self.ratio(m, shifted, self.threads, "factor_and_invert"),
        )
        return rows + self.each(
            "Extraction / factorization and inversion",
            reference.EXTRACTION_SHARE,
            lambda m: self.own(m, "extract") / self.own(m, "factor_and_invert"),
        )

    def grown(self, matrix: str, *figures: str) -> float:
        tenth = self.results.tenths.get(matrix, "")
        before = sum(self.own(tenth, figure) for figure in figures)
        return sum(self.own(matrix, figure) for figure in figures) / before

    def growth(self) -> list[Row]:
        rows = self.each(
            "From a tenth: growth of factorization and inversion time / of flops",
            reference.GROWTH,
            lambda m: (
                self.grown(m, "factor_and_invert") / self.grown(m, "factor_flops", "invert_flops")
            ),
        )
        rows += self.each(
            "From a tenth: growth of memory / of the factor",
            reference.GROWTH,
            lambda m: self.grown(m, "peak_memory_bytes") / self.grown(m, "factor_nnz"),
        )
        four, one = Contestant("starpu", 4, 1), Contestant("starpu", 1, 1)
        spread = self.each(
            "Largest rank's memory: 4 ranks / 1 rank",
            reference.MEMORY_ON_FOUR_RANKS,
            lambda m: self.ratio(m, four, one, "largest_rank_memory_bytes"),
        )
        return rows + [r for r in spread if r.matrix.split(":")[0] == reference.FOUR_RANK_MATRIX]

    def rows(self) -> list[Row]:
        others = self.against_pexsi() + self.against_factorizers()
        return self.absolute() + others + self.against_ourselves() + self.growth()
