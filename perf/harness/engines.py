"""Times StarPU tasks against the hand-coded mpi engine, over task sizes and threads."""

import argparse
import os
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from . import matrices
from .machine import (
    RELEASE_BUILD,
    ROOT,
    Machine,
    add_machine_options,
    describe,
    exit_code,
    positive,
)
from .markup import markdown
from .publish import with_figures
from .variants import PARTS, Entry, Sample, arguments_of, split_of

PAGE = ROOT / "docs" / "performance.md"
ENGINES = ("starpu", "mpi")
FLOP_RATE = 4e10


class Team(NamedTuple):
    ranks: int
    threads: int

    def __str__(self) -> str:
        ranks = f"{self.ranks} rank{'s' * (self.ranks > 1)}"
        return f"{ranks}, {self.threads} thread{'s' * (self.threads > 1)}"


LARGE_TEAMS = [Team(1, 8), Team(1, 32), Team(16, 1), Team(16, 8)]

# By block size and team, an entry for each engine. The size "auto" has the default layout.
Figures = dict[tuple[str, Team], list[Entry]]


def empty_figures(sizes: list[str], teams: list[Team]) -> Figures:
    """Without merging and tiles, the block size alone decides the size of a task."""

    def entry(engine: str, size: str) -> Entry:
        plain = "auto" if size == "auto" else "off"
        layout = {"ordering": "scotch", "block-size": size, "merge": plain, "tiles": plain}
        return Entry({"engine": engine} | layout)

    return {(s, team): [entry(engine, s) for engine in ENGINES] for s in sizes for team in teams}


def measure(figures: Figures, machine: Machine, matrix: Path, repeats: int) -> None:
    """In rounds, so that a slow spell of the machine falls on both engines alike."""
    with tempfile.TemporaryDirectory(dir=machine.build) as scratch:
        for repeat in range(repeats):
            print(f"Measuring, round {repeat + 1} of {repeats}", file=sys.stderr)
            for (_, team), entries in figures.items():
                for entry in entries:
                    options = [*arguments_of(entry.variant), "--estimate=off"]
                    report = machine.invert(matrix, *team, options, Path(scratch))
                    entry.samples.append(Sample(report))


def simulate(figures: Figures, machine: Machine, matrix: Path) -> None:
    print("Simulating", file=sys.stderr)
    for (_, team), entries in figures.items():
        for entry in entries:
            options = [*arguments_of(entry.variant), "--flop-rate", FLOP_RATE]
            entry.samples.append(Sample(machine.simulate(matrix, *team, options)))


def busy_seconds_of_others() -> float:
    """Since some fixed time: the CPU time of the machine, less ours and our children's."""
    user, nice, system, _, _, _, _, steal = map(int, Path("/proc/stat").read_text().split()[1:9])
    ours = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    everyone = (user + nice + system + steal) / os.sysconf("SC_CLK_TCK")
    return everyone - sum(usage.ru_utime + usage.ru_stime for usage in ours)


def ms(seconds: float) -> str:
    return f"{1e3 * seconds:,.{1 if seconds < 0.02 else 0}f}"


def times_table(figures: Figures) -> str:
    sizes = list(dict.fromkeys(size for size, _ in figures))
    teams = list(dict.fromkeys(team for _, team in figures))

    def cell(entries: list[Entry]) -> str:
        tasks, by_hand = (entry.makespan().median for entry in entries)
        return f"{ms(tasks)} / {ms(by_hand)} = **{tasks / by_hand:.2f}**"

    def cells(size: str) -> list[object]:
        report = figures[size, teams[0]][1].typical().report
        tasks = sum(report["tasks"].values())
        mean = f"{1e6 * report['work_seconds'] / tasks:,.1f}"
        return [size, f"{tasks:,}", mean, *(cell(figures[size, team]) for team in teams)]

    return markdown(["block size", "tasks", "µs a task", *teams], [cells(size) for size in sizes])


def split_table(figures: Figures, size: str) -> str:
    rows: list[list[object]] = [
        [team, entry.variant["engine"], *map(ms, split_of(entry.typical().report))]
        for (own_size, team), entries in figures.items()
        for entry in entries
        if own_size == size
    ]
    return markdown(["", "engine", *PARTS.values()], rows)


def compare(options: argparse.Namespace) -> int:
    machine, source = Machine.of(options), matrices.parse(options.matrix)
    matrix = source.path(machine)
    if options.publish:
        with_figures(options.publish, {"measured": "", "simulated": ""})  # Fails before the work.
    sizes = [*map(str, sorted(set(options.block_sizes))), "auto"]
    teams = list(dict.fromkeys([Team(1, 1), Team(1, options.cores), Team(options.cores, 1)]))
    measured = empty_figures(sizes, teams)
    start, others = time.monotonic(), busy_seconds_of_others()
    measure(measured, machine, matrix, options.repeats)
    load = max(0, busy_seconds_of_others() - others) / (time.monotonic() - start)
    simulated = empty_figures(sizes, teams + LARGE_TEAMS)
    simulate(simulated, machine, matrix)

    sections = {
        "measured": (
            f"`{source.label}`, on {describe()}. Runs for each median: {options.repeats}.\n"
            f"Other programs kept {load:.2f} cores busy meanwhile.\n\n{times_table(measured)}\n"
            f"The mean worker's milliseconds at block size {sizes[0]}:\n\n"
            f"{split_table(measured, sizes[0])}"
        ),
        "simulated": (
            f"`{source.label}`, simulated at {FLOP_RATE / 1e9:.0f} Gflop/s a worker, with the "
            f"default network and costs.\n\n{times_table(simulated)}"
        ),
    }
    print(*sections.values(), sep="\n")
    if options.publish:
        options.publish.write_text(with_figures(options.publish, sections))
    return 0


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("perf/engines", description=__doc__)
    add = parser.add_argument
    add("matrix", nargs="?", default="sheet:10", help="a file, or NAME[:SIZE] (default: sheet:10)")
    sizes = [24, 48, 96, 192]
    add("--block-sizes", type=positive, nargs="+", default=sizes, help="(default: 24 48 96 192)")
    add("--cores", type=positive, default=2, help="as threads, and as ranks (default: 2)")
    add("--repeats", type=positive, default=3, help="(default: 3)")
    add("--publish", type=Path, nargs="?", const=PAGE, help="into docs/performance.md, or this")
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    return parser.parse_args(arguments)


def main(arguments: list[str]) -> int:
    return exit_code(lambda: compare(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
