"""Times the density matrix by poles and by ScaLAPACK, on growing chains and sheets."""

import argparse
import json
import math
import os
import statistics
import sys
import tempfile
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

from . import csc
from .generators import LATTICES, generate
from .machine import (
    RELEASE_BUILD,
    ROOT,
    Json,
    Machine,
    RunError,
    add_machine_options,
    describe,
    exit_code,
    last_json,
    positive,
)

DEFAULT_ROWS = {"chain": [500, 1000, 2000, 4000], "sheet": [1000, 2000, 4000, 6000]}
TEMPERATURE = 1e-3  # About 300 K in hartree.
ELECTRONS_A_ROW = 4 / 13  # Carbon in a double-zeta polarised basis.
AGREEMENT = 1e-7
# All of the solver's call. Like ScaLAPACK's time, they leave out reading and the start of MPI.
PHASES = ("analyze", "inertia", "factor", "invert", "check", "extract")
DRIVERS = ["pdsyevd", "pdsyevr"]
# Once the drivers take this long, the slower has shown itself and is left out.
TRIAL_SECONDS = 2


@dataclass
class Point:
    rows: int
    starinv_seconds: float
    scalapack_seconds: float
    driver: str
    poles: int
    factorizations: int
    difference: float  # Relative, of the band energies.

    @property
    def speedup(self) -> float:
        return self.scalapack_seconds / self.starinv_seconds


def metal(name: str, rows: int) -> tuple[sp.csc_matrix, sp.csc_matrix]:
    """H with a gapless spectrum of about [-1, 1], and S with one of about [0.5, 1.5]."""
    lower = sp.tril(generate(name, LATTICES[name].size_for(rows)), -1, format="csc")
    n = lower.shape[0]
    random = np.random.default_rng(2)

    def symmetric(radius: float) -> sp.csc_matrix:
        lower.data = random.normal(0, radius / (2 * math.sqrt(2 * lower.nnz / n)), lower.nnz)
        return lower + lower.T

    onsite = sp.diags(random.uniform(-0.1, 0.1, n))
    return sp.csc_matrix(symmetric(1) + onsite), sp.csc_matrix(symmetric(0.5) + sp.identity(n))


def scalapack(machine: Machine, cores: int, folder: Path, electrons: int, driver: str) -> Json:
    """Of h.csc and s.csc in the folder."""
    command = [machine.peer("scalapack"), "h.csc", "s.csc", electrons, TEMPERATURE, driver]
    output = machine.run([*machine.launch(cores, 1), *command], folder, OPENBLAS_NUM_THREADS=1)
    return last_json(output) | {"driver": driver}


@dataclass
class Race:
    options: argparse.Namespace
    scratch: Path

    def series(self, name: str) -> list[Point]:
        points, drivers = [], DRIVERS
        for rows in sorted(set(getattr(self.options, name))):
            point = self.measure(name, rows, drivers)
            if point.scalapack_seconds > TRIAL_SECONDS:
                drivers = [point.driver]
            points.append(point)
            print(name, asdict(point), file=sys.stderr)
        return points

    def measure(self, name: str, rows: int, drivers: list[str]) -> Point:
        h, s = metal(name, rows)
        csc.write(self.scratch / "h.csc", h)
        csc.write(self.scratch / "s.csc", s)
        electrons = round(ELECTRONS_A_ROW * h.shape[0])
        machine, cores = Machine.of(self.options), self.options.cores
        ours, theirs = [], []
        for _ in range(self.options.repeats):
            ours.append(self.starinv(electrons))
            theirs += [scalapack(machine, cores, self.scratch, electrons, d) for d in drivers]
        difference = max(abs(a["band_energy"] / b["band_energy"] - 1) for a in ours for b in theirs)
        if not difference <= AGREEMENT:
            raise RunError(f"{name} of {rows} rows: the band energies differ by {difference:.1e}")
        seconds, driver = min(
            (statistics.median(run["seconds"] for run in theirs if run["driver"] == d), d)
            for d in drivers
        )
        own = statistics.median(sum(run["seconds"][phase] for phase in PHASES) for run in ours)
        counts = ours[0]["poles"], ours[0]["factorizations"]
        return Point(h.shape[0], own, seconds, driver, *counts, difference)

    def starinv(self, electrons: int) -> Json:
        machine, cores = Machine.of(self.options), self.options.cores
        ranks = self.options.pole_groups
        command = [machine.starinv, "density", "h.csc", "--overlap", "s.csc", "--quiet"]
        state = ["--electrons", electrons, "--temperature", TEMPERATURE]
        layout = ["--threads", cores // ranks, "--pole-groups", ranks]
        line = [*machine.launch(ranks, cores // ranks), *command, *state, *layout, "--report", "-"]
        return dict(json.loads(machine.run(line, self.scratch)))


def crossover(points: list[Point]) -> int | None:
    """The rows from which the poles stay ahead, interpolated on logarithmic axes."""
    if points[-1].speedup < 1:
        return None
    for before, after in reversed(list(pairwise(points))):
        if before.speedup < 1:
            part = math.log(before.speedup) / math.log(before.speedup / after.speedup)
            return round(before.rows * math.exp(part * math.log(after.rows / before.rows)))
    return points[0].rows


def verdict(points: list[Point]) -> str:
    rows = crossover(points)
    return f"behind up to {points[-1].rows:,} rows" if rows is None else f"ahead from {rows:,} rows"


def table(series: dict[str, list[Point]]) -> str:
    lines = ["| matrix | rows | StarInv, s | ScaLAPACK, s | driver | speed-up | poles |"]
    lines.append("|---|--:|--:|--:|---|--:|--:|")
    lines += [
        f"| {name} | {p.rows:,} | {p.starinv_seconds:.2f} | {p.scalapack_seconds:.2f} "
        f"| {p.driver} | {p.speedup:.2f} | {p.poles} |"
        for name, points in series.items()
        for p in points
    ]
    verdicts = [f"- {name}: StarInv is {verdict(points)}." for name, points in series.items()]
    return "\n".join([*lines, "", *verdicts, ""])


def draw(series: dict[str, list[Point]], path: Path) -> None:
    figure = Figure(figsize=(4.6 * len(series), 3.6), layout="constrained")
    for place, (name, points) in enumerate(series.items(), 1):
        axes = figure.add_subplot(1, len(series), place)
        rows = [point.rows for point in points]
        axes.loglog(rows, [point.starinv_seconds for point in points], "o-", label="StarInv")
        axes.loglog(rows, [point.scalapack_seconds for point in points], "s-", label="ScaLAPACK")
        axes.set(title=f"{name}: {verdict(points)}", xlabel="rows", ylabel="seconds")
        axes.set_xticks(rows, [f"{count:,}" for count in rows])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False)
    figure.savefig(path, dpi=80)


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("perf/diagonalization", description=__doc__)
    for name, rows in DEFAULT_ROWS.items():
        parser.add_argument(
            f"--{name}", type=positive, nargs="*", default=rows, help=f"rows (default: {rows})"
        )
    cores = len(os.sched_getaffinity(0))
    parser.add_argument("--cores", type=positive, default=cores, help="for each solver")
    parser.add_argument(
        "--pole-groups", type=positive, help="StarInv's ranks, each a group (default: the cores)"
    )
    parser.add_argument("--repeats", type=positive, default=1, help="the median counts")
    parser.add_argument(
        "--output", type=Path, default=ROOT / "build" / "diagonalization", help="a folder"
    )
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    options = parser.parse_args(arguments)
    options.pole_groups = options.pole_groups or options.cores
    if options.cores % options.pole_groups != 0:
        parser.error("the pole groups must divide the cores")
    if not any(getattr(options, name) for name in DEFAULT_ROWS):
        parser.error("no size is left to run")
    return options


def compare(options: argparse.Namespace) -> int:
    folder = options.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        race = Race(options, Path(scratch))
        series = {name: race.series(name) for name in DEFAULT_ROWS if getattr(options, name)}
    results = {
        "machine": describe(),
        "cores": options.cores,
        "pole_groups": options.pole_groups,
    } | {
        name: {"crossover_rows": crossover(points), "points": [asdict(p) for p in points]}
        for name, points in series.items()
    }
    (folder / "diagonalization.json").write_text(json.dumps(results, indent=1) + "\n")
    draw(series, folder / "diagonalization.png")
    print(f"{describe()}.\n\n{table(series)}")
    print(f"The figures and the plot are in {folder}", file=sys.stderr)
    return 0


def main(arguments: list[str]) -> int:
    return exit_code(lambda: compare(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
