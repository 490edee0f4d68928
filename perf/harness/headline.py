"""The few tables that are published, as Markdown."""

import math
from collections.abc import Callable

from .contestants import Cast, Contestant
from .generators import LATTICES, family_of
from .pivoting import Pair, pairs
from .results import Medians, Results, geometric_mean
from .tables import digits, table, text

Line = tuple[str, Callable[[str], float]]
AGAINST_COMMIT = "commit.png", "refactorization.png"


def setting(results: Results) -> str:
    counts = sorted({len(runs) for runs in results.counted().values()})
    repeats = " to ".join(dict.fromkeys(map(str, counts[:1] + counts[-1:]))) or "0"
    sentences = [
        f"{results.machine}. Medians of {repeats} interleaved runs each.",
        f"The peak is {results.peak:.0f} Gflop/s ({results.instructions}).",
        f"Our product kernel is `{results.kernel}`." if results.kernel else "",
        "" if results.complete else "**The benchmark stopped before its last run.**",
        *map(text, results.notes),
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def across(title: str, matrices: list[str], lines: list[Line], ratios: list[Line]) -> str:
    """A column for each matrix. Lines without any figure are left out."""
    rows = []
    for name, figure in lines + ratios:
        values = [figure(matrix) for matrix in matrices]
        if all(map(math.isnan, values)):
            continue
        is_ratio = (name, figure) in ratios
        values += [geometric_mean(values) if is_ratio else math.nan] * bool(ratios)
        rows.append([name, *("" if math.isnan(value) else digits(value) for value in values)])
    header = [title, *map(text, matrices), *["geometric mean"] * bool(ratios)]
    return table(header, rows) if rows else ""


def lattices_of(results: Results) -> list[str]:
    """Or else any matrices that the tool ran on."""
    ran = Medians(results).matrices_of(Cast(results.cores).threads)
    return [matrix for matrix in ran if family_of(matrix) in LATTICES] or ran


def main_table(results: Results) -> str:
    medians, cast, cores = Medians(results), Cast(results.cores), results.cores

    def seconds(who: Contestant) -> Callable[[str], float]:
        return lambda matrix: medians.of(matrix, who, "end_to_end")

    def pexsi(matrix: str) -> float:
        return medians.of(matrix, medians.fastest(matrix, "pexsi"), "end_to_end")

    lines: list[Line] = [
        (f"StarInv, 1 rank of {cores} threads, s", seconds(cast.threads)),
        (f"StarInv, {cores} ranks, s", seconds(cast.ranks)),
        (f"PEXSI, {cores} ranks, s", pexsi),
    ]
    ratios: list[Line] = [
        ("PEXSI / StarInv, rank for rank", lambda m: pexsi(m) / seconds(cast.ranks)(m)),
        ("PEXSI's ranks / our threads", lambda m: pexsi(m) / seconds(cast.threads)(m)),
    ]
    return across("Analysis to extraction", lattices_of(results), lines, ratios)


def page_fault_table(results: Results) -> str:
    medians, ours = Medians(results), Cast(results.cores).ranks
    matrices = [m for m in lattices_of(results) if medians.fastest(m, "pexsi")]

    def both(name: str, figure: str, unit: float) -> list[Line]:
        return [
            (f"{name}: StarInv", lambda m: medians.of(m, ours, figure) / unit),
            (f"{name}: PEXSI", lambda m: medians.of(m, medians.fastest(m, "pexsi"), figure) / unit),
        ]

    lines = both("Peak memory, GB", "peak_memory_bytes", 1e9)
    lines += both("Page faults, thousands", "page_faults", 1e3)
    lines += both("System time, s", "system_seconds", 1)
    return across(f"Whole processes, summed over {results.cores} ranks", matrices, lines, [])


def pairs_that_ran(results: Results) -> list[tuple[Pair, str]]:
    """Each with a matrix."""
    ran = dict.fromkeys((run.matrix, run.contestant) for run in results.runs)
    return [
        (pair, matrix)
        for pair in pairs(results.cores)
        for matrix, who in ran
        if who == pair.first and family_of(matrix) in pair.families
    ]


def pivoting_table(results: Results) -> str:
    medians = Medians(results)

    def both(pair: Pair, matrix: str, figure: str, unit: float) -> str:
        values = [medians.of(matrix, who, figure) for who in (pair.first, pair.second)]
        return " / ".join("failed" if math.isnan(v) else digits(v / unit) for v in values)

    def line(pair: Pair, matrix: str) -> list[str]:
        cells = [text(matrix), both(pair, matrix, pair.timed, 1)]
        if pair.timed == "factor":  # Our peak is that of an inversion, which the rival lacks.
            return [f"{pair.name}, factorization alone", *cells, ""]
        return [pair.name, *cells, both(pair, matrix, "peak_memory_bytes", 1e9)]

    header = ["Factorization and inversion", "matrix", "seconds", "peak memory, GB"]
    return table(header, (line(*ran) for ran in pairs_that_ran(results)))


def picture(name: str, plots: dict[str, str], folder: str) -> str:
    return f"![{plots[name]}]({folder}{name})" if name in plots else ""


def joined(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part) + "\n"


def readme(results: Results, plots: dict[str, str], folder: str) -> str:
    """`plots` has the description of each file, and `folder` is the way to them."""
    return joined(picture("headline.png", plots, folder), main_table(results), setting(results))


def failures(results: Results) -> str:
    failed = sum(bool(run.error) for run in results.runs)
    return f"**{failed} runs failed or disagreed**, and count nowhere." if failed else ""


def times_section(results: Results, plots: dict[str, str], folder: str) -> str:
    others = [name for name in plots if name not in ("headline.png", "selinv.png", *AGAINST_COMMIT)]
    return joined(
        setting(results),
        failures(results),
        main_table(results),
        picture("headline.png", plots, folder),
        page_fault_table(results),
        *(picture(name, plots, folder) for name in others),
    )


def sections(results: Results, plots: dict[str, str], folder: str) -> dict[str, str]:
    """Those that the run has figures for, by the names of their marks in docs/performance.md."""
    found, above = {}, (setting(results), failures(results))
    if not results.only_pivoting():
        found["benchmark"] = times_section(results, plots, folder)
    if "selinv.png" in plots:
        found["selinv"] = joined(*above, picture("selinv.png", plots, folder))
    if pairs_that_ran(results):
        found["pivoting"] = joined(*above, pivoting_table(results))
    return found
