"""Ratios of the medians of two contestants, on each matrix on which both have run."""

import math
from typing import NamedTuple

from .contestants import Cast, Contestant
from .results import Medians, Results


class Ratio(NamedTuple):
    value: float
    bound: bool  # The first contestant was stopped, so the true figure is higher.

    def __str__(self) -> str:
        return f"{'over ' * self.bound}{self.value:.2f}"


Series = dict[str, dict[str, Ratio]]  # By name and by matrix.


def between(
    results: Results, figure: str, pairs: dict[str, tuple[Contestant, Contestant]]
) -> Series:
    medians = Medians(results)
    series: Series = {}
    for name, (first, second) in pairs.items():
        for matrix in results.matrices:
            if not math.isnan(value := medians.ratio(matrix, first, second, figure)):
                series.setdefault(name, {})[matrix] = Ratio(value, medians.stopped(matrix, first))
    return series


def over_commit(results: Results, figure: str) -> Series:
    cast = Cast(results.cores)
    ours = {"real": cast.threads, "complex": cast.shifted, "on a kept analysis": cast.refactor}
    return between(results, figure, {name: (who.other_commit(), who) for name, who in ours.items()})


def over_selinv(results: Results) -> Series:
    cast = Cast(results.cores)
    pair = cast.selinv, cast.python
    first = between(results, "first_call", {"with start-up": pair})
    return first | between(results, "call", {"after start-up": pair})


def all_ratios(results: Results) -> Series:
    cast, other = Cast(results.cores), f"{results.against} / now"
    on_ranks = {
        "ranks / threads": (cast.ranks, cast.threads),
        "StarPU / mpi engine": (cast.ranks, cast.mpi),
    }
    groups = {
        f"Analysis to extraction, {other}": over_commit(results, "end_to_end"),
        f"Refactorization to diagonal, {other}": over_commit(results, "refactor"),
        f"Peak memory, {other}": over_commit(results, "peak_memory_bytes"),
        "One call from Python, selinv / ours": over_selinv(results),
        "Analysis to extraction": between(results, "end_to_end", on_ranks),
        "Inversion": between(results, "invert", on_ranks),
    }
    return {f"{g}: {name}": row for g, series in groups.items() for name, row in series.items()}
