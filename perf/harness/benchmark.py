"""Runs StarInv, MUMPS, CHOLMOD and PEXSI in turn, checks that they agree, and compares them."""

import argparse
import math
import os
import shutil
import sys
import tempfile
from pathlib import Path

from . import matrices, plots, reference, tables
from .agreement import add_tolerance_option
from .generators import LATTICES
from .machine import Machine, RunError, add_machine_options, describe, exit_code, positive
from .plan import Job, make_plan
from .results import Results
from .runner import Runner
from .solvers import Solvers

QUICK_SECONDS = 95
BEGIN, END = "<!-- begin benchmark -->\n", "<!-- end benchmark -->"


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what runs").add_argument
    add("--quick", action="store_true", help="a tenth of the rows, once each: under 2 minutes")
    add("--full", action="store_true", help="every contestant on every matrix")
    add("--contestants", nargs="+", metavar="GLOB", help="those of --full, like 'mpi-*' 'mumps*'")
    add("--repeats", type=positive, help="for all (default: 3 for the main ones, else 1)")
    add("--small", action="store_true", help="add matrices of 10,000 rows, as without MATRIX")
    add("--cores", type=positive, default=reference.CORES, help="for each contestant (default: 2)")
    add("--ranks", type=positive, nargs="+", help="strong scaling over these rank counts")
    add("--threads", type=positive, default=1, help="a rank, under --ranks (default: 1)")
    add("--pexsi", type=Path, metavar="PATH", help="PEXSI's run_pselinv, for real matrices")
    add("--mumps-cap", type=float, metavar="SECONDS", help="for inverse entries (default: 1)")
    add("--time-limit", type=positive, metavar="SECONDS", help="start no run after this time")
    add("--dry-run", action="store_true", help="generate the matrices and list the runs")


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("perf/benchmark", description=__doc__)
    parser.add_argument(
        "matrices",
        nargs="*",
        metavar="MATRIX",
        help=f"a file, or NAME[:SIZE] for one of {', '.join(LATTICES)} (default: all five)",
    )
    add_plan_options(parser)
    add_tolerance_option(parser)
    add_machine_options(parser)
    add = parser.add_argument_group("results").add_argument
    add("-o", "--output", type=Path, help="the folder (default: benchmark in the build folder)")
    add("--redraw", action="store_true", help="only make tables and plots from its results.json")
    add("--publish", type=Path, metavar="PAGE", help="also put them between this page's marks")
    options = parser.parse_args(arguments)
    if options.pexsi and not (options.pexsi.is_file() and os.access(options.pexsi, os.X_OK)):
        parser.error(f"{options.pexsi} is not a program")
    if options.mumps_cap is None:
        options.mumps_cap = 0.1 if options.quick else 1
    if not options.mumps_cap >= 0:
        parser.error("--mumps-cap takes seconds from 0 up")
    options.output = (options.output or options.build / "benchmark").resolve()
    options.small |= not (options.matrices or options.ranks)
    if options.quick:
        options.repeats = options.repeats or 1
        options.time_limit = options.time_limit or QUICK_SECONDS
    return options


def choose_sources(options: argparse.Namespace) -> list[matrices.Source]:
    sources = [matrices.parse(text) for text in options.matrices or LATTICES]
    if options.quick:
        sources = [(s.tenth() or s) if s.label in LATTICES else s for s in sources]
    if len({source.label for source in sources}) < len(sources):
        raise RunError("two matrices have the same name")
    return sources


def empty_results(sources: list[matrices.Source], options: argparse.Namespace) -> Results:
    return Results(
        describe(),
        options.cores,
        matrices=[source.label for source in sources],
        tenths={source.label: tenth.label for source in sources if (tenth := source.tenth())},
        small=[source.label for source in matrices.small_sources() if options.small],
        rank_counts=options.ranks or [],
    )


def measure(plan: list[Job], results: Results, options: argparse.Namespace) -> None:
    pexsi = options.pexsi.resolve() if options.pexsi else None
    solvers = Solvers(Machine.of(options), pexsi, options.mumps_cap)
    results_file = options.output / "results.json"
    options.output.mkdir(parents=True, exist_ok=True)
    # Beside the results, because all nodes of a cluster must see it.
    with tempfile.TemporaryDirectory(dir=options.output) as scratch:
        runner = Runner(solvers, results, results_file, Path(scratch), options.tolerance)
        try:
            runner.run_all(plan, options.time_limit or math.inf)
        except KeyboardInterrupt:
            results.save(results_file)
            present(results, options.output)
            raise
    results.save(results_file)


def present(results: Results, folder: Path) -> list[str]:
    if not results.runs:
        raise RunError("nothing was measured")
    names = plots.draw_all(results, folder)
    page = tables.markdown(results, names)
    (folder / "results.md").write_text(page)
    print(page)
    print(f"The results are in {folder}", file=sys.stderr)
    return names


def publish(results: Results, folder: Path, names: list[str], page: Path) -> None:
    """The plots go into a folder with the page's name."""
    before, begin, rest = page.read_text().partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise RunError(f"{page} lacks the lines {BEGIN.strip()} and {END}")
    page.with_suffix("").mkdir(exist_ok=True)
    for name in names:
        shutil.copy(folder / name, page.with_suffix(""))
    figures = tables.markdown(results, [f"{page.stem}/{name}" for name in names])
    page.write_text(f"{before}{begin}\n{figures}\n{end}{after}")


def benchmark(options: argparse.Namespace) -> int:
    if options.redraw:
        results = Results.load(options.output / "results.json")
    else:
        sources = choose_sources(options)
        plan = make_plan(sources, options)
        for job in plan:
            job.source.path(Machine.of(options))
            if options.dry_run:
                trial = f", if the fastest on {job.trial.label}" if job.trial else ""
                print(f"{job.source.label:12} {job.contestant.name:28} x{job.repeats}{trial}")
        if options.dry_run:
            return 0
        results = empty_results(sources, options)
        measure(plan, results, options)
    names = present(results, options.output)
    if options.publish:
        publish(results, options.output, names, options.publish)
    failures = sum(bool(run.error) for run in results.runs)
    if failures:
        print(f"error: {failures} of the runs failed or disagreed", file=sys.stderr)
    return 1 if failures else 0


def main(arguments: list[str]) -> int:
    return exit_code(lambda: benchmark(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
