"""Who takes part. A name reads like `starpu-2r1t-complex`: 2 ranks of 1 thread."""

import itertools
from dataclasses import dataclass, replace

# Solvers that take real matrices with both triangles: symmetric ones, but for MUMPS's LU.
PEERS = ("cholmod", "mumps", "pexsi", "python", "selinv")


@dataclass(frozen=True)
class Contestant:
    solver: str  # One of our engines, "refactor", or one of the PEERS.
    ranks: int
    threads: int
    complex: bool = False
    superlu: bool = False
    grid_rows: int = 0  # PEXSI's, as is the next.
    symmetric_storage: bool = False
    other: bool = False  # From the commit that --against names.
    form: str = ""  # One of the FORMS, which it takes in place of the matrix itself.

    def other_commit(self) -> "Contestant":
        return replace(self, other=True)

    @property
    def name(self) -> str:
        grid = f"{self.grid_rows}x{self.ranks // self.grid_rows}" if self.grid_rows else ""
        parts = [self.solver, f"{self.ranks}r{self.threads}t", grid, self.form]
        parts += ["complex" * self.complex, "superlu" * self.superlu]
        parts += ["sym" * self.symmetric_storage, "other" * self.other]
        return "-".join(part for part in parts if part)


class Cast:
    """The contestants that the comparisons speak of."""

    def __init__(self, cores: int) -> None:
        self.threads = Contestant("starpu", 1, cores)
        self.shifted = Contestant("starpu", 1, cores, complex=True)
        self.ranks = Contestant("starpu", cores, 1)
        self.mpi = Contestant("mpi", cores, 1)
        self.refactor = Contestant("refactor", 1, cores)
        self.python = Contestant("python", 1, cores)
        self.selinv = Contestant("selinv", 1, cores)


def pexsi_variants(ranks: int, threads: int) -> list[Contestant]:
    """The squarest grid, both ways round, with and without symmetric storage."""
    short = max(rows for rows in range(1, ranks + 1) if ranks % rows == 0 and rows * rows <= ranks)
    return [
        Contestant("pexsi", ranks, threads, grid_rows=rows, symmetric_storage=storage)
        for rows in sorted({short, ranks // short})
        for storage in (False, True)
    ]


def factorizers(cores: int) -> list[Contestant]:
    direct = [("cholmod", 1, cores), ("mumps", cores, 1), ("mumps", 1, cores)]
    return [Contestant(*fields) for fields in direct]


def our_variants(engines: list[str], layouts: list[tuple[int, int]]) -> list[Contestant]:
    choices = itertools.product((False, True), (False, True), layouts, engines)
    return [
        Contestant(engine, ranks, threads, complex=shifted, superlu=superlu)
        for superlu, shifted, (ranks, threads), engine in choices
    ]
