"""The part `pivoting`: pairs of runs on one pattern, and the limits on their ratios."""

from dataclasses import dataclass, replace

from . import reference
from .contestants import Cast, Contestant

BOTH = ("sheet", "grid2d")
FIGURES = {
    "factor_and_invert": "Factorization and inversion",
    "factor": "Factorization",
    "peak_memory_bytes": "Peak memory",
}


@dataclass(frozen=True)
class Pair:
    name: str
    first: Contestant
    second: Contestant
    families: tuple[str, ...]
    limits: dict[str, float]  # On first / second, by figure.
    timed: str = "factor_and_invert"
    with_tenth: bool = False  # Also at a tenth of the rows.


def pairs(cores: int) -> list[Pair]:
    cast = Cast(cores)
    definite = cast.threads
    general = replace(definite, form="general")
    general_limits = dict.fromkeys(
        ("factor_and_invert", "peak_memory_bytes"), reference.GENERAL_TO_SYMMETRIC
    )

    def against_mumps(layout: str, ours: Contestant, families: tuple[str, ...]) -> Pair:
        name, mumps = f"our LU / MUMPS's, on {layout}", replace(ours, solver="mumps")
        return Pair(name, ours, mumps, families, {"factor": reference.LU_TO_MUMPS}, "factor")

    return [
        Pair("general / symmetric", general, definite, BOTH, general_limits),
        Pair(
            "k-point / complex symmetric",
            replace(cast.shifted, form="kpoint"),
            cast.shifted,
            ("grid2d",),
            general_limits,
        ),
        Pair(
            "indefinite / definite",
            replace(definite, form="indefinite"),
            definite,
            BOTH,
            {"factor_and_invert": reference.INDEFINITE_TO_DEFINITE},
        ),
        Pair(
            "bordered / unbordered",
            replace(definite, form="bordered"),
            definite,
            ("grid2d",),
            {"factor_and_invert": reference.BORDERED_TO_UNBORDERED},
            with_tenth=True,
        ),
        against_mumps("ranks", replace(cast.ranks, form="general"), BOTH),
        against_mumps("threads", general, ("sheet",)),
        Pair("`lu` / `superlu`", general, replace(general, superlu=True), ("sheet",), {}),
    ]
