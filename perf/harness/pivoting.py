"""The part `pivoting`: pairs of runs on one pattern."""

from dataclasses import dataclass, replace

from .contestants import Cast, Contestant

BOTH = ("sheet", "grid2d")


@dataclass(frozen=True)
class Pair:
    name: str
    first: Contestant
    second: Contestant
    families: tuple[str, ...]
    timed: str = "factor_and_invert"
    with_tenth: bool = False  # Also at a tenth of the rows.


def pairs(cores: int) -> list[Pair]:
    cast = Cast(cores)
    definite = cast.threads
    general = replace(definite, form="general")

    def against_mumps(layout: str, ours: Contestant, families: tuple[str, ...]) -> Pair:
        name, mumps = f"our LU / MUMPS's, on {layout}", replace(ours, solver="mumps")
        return Pair(name, ours, mumps, families, "factor")

    return [
        Pair("general / symmetric", general, definite, BOTH),
        Pair(
            "k-point / complex symmetric",
            replace(cast.shifted, form="kpoint"),
            cast.shifted,
            ("grid2d",),
        ),
        Pair(
            "indefinite / definite",
            replace(definite, form="indefinite"),
            definite,
            BOTH,
        ),
        Pair(
            "bordered / unbordered",
            replace(definite, form="bordered"),
            definite,
            ("grid2d",),
            with_tenth=True,
        ),
        against_mumps("ranks", replace(cast.ranks, form="general"), BOTH),
        against_mumps("threads", general, ("sheet",)),
        Pair("`lu` / `superlu`", general, replace(general, superlu=True), ("sheet",)),
    ]
