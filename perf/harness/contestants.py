"""Who takes part. A name reads like `starpu-2r1t-complex`: 2 ranks of 1 thread."""

import itertools
from dataclasses import dataclass

PEERS = ("cholmod", "mumps", "pexsi")


@dataclass(frozen=True)
class Contestant:
    solver: str  # One of our engines, or of the PEERS.
    ranks: int
    threads: int
    complex: bool = False
    superlu: bool = False
    grid_rows: int = 0  # PEXSI's, as is the next.
    symmetric_storage: bool = False

    @property
    def ours(self) -> bool:
        return self.solver not in PEERS

    @property
    def name(self) -> str:
        grid = f"{self.grid_rows}x{self.ranks // self.grid_rows}" if self.grid_rows else ""
        parts = [self.solver, f"{self.ranks}r{self.threads}t", grid]
        parts += ["complex" * self.complex, "superlu" * self.superlu]
        return "-".join(part for part in [*parts, "sym" * self.symmetric_storage] if part)


def pexsi_variants(ranks: int, threads: int) -> list[Contestant]:
    """The squarest grid, both ways round, with and without symmetric storage."""
    short = max(rows for rows in range(1, ranks + 1) if ranks % rows == 0 and rows * rows <= ranks)
    return [
        Contestant("pexsi", ranks, threads, grid_rows=rows, symmetric_storage=storage)
        for rows in sorted({short, ranks // short})
        for storage in (False, True)
    ]


def peers(cores: int) -> list[Contestant]:
    direct = [("cholmod", 1, cores), ("mumps", cores, 1), ("mumps", 1, cores)]
    return [Contestant(*fields) for fields in direct] + pexsi_variants(cores, 1)


def our_variants(engines: list[str], layouts: list[tuple[int, int]]) -> list[Contestant]:
    choices = itertools.product((False, True), (False, True), layouts, engines)
    return [
        Contestant(engine, ranks, threads, complex=shifted, superlu=superlu)
        for superlu, shifted, (ranks, threads), engine in choices
    ]
