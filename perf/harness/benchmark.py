"""Runs StarInv and its rivals in turn, checks that they agree, and compares them."""

import argparse
import math
import os
import sys
import tempfile
from pathlib import Path

from . import commits, headline, matrices, plots, tables
from .agreement import add_tolerance_option
from .generators import FAMILIES, IRREGULAR, LATTICES
from .machine import ROOT, Machine, RunError, add_machine_options, describe, exit_code, positive
from .plan import DEFAULT_PARTS, PARTS, Job, make_plan
from .publish import publish
from .results import Results
from .runner import Runner
from .solvers import Solvers

REPEATS = 3


def seconds(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a time from 0 up")
    return float(text)


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what runs").add_argument
    add("--against", metavar="COMMIT", help="build that commit apart, and run it too")
    add("--pexsi", type=Path, metavar="PATH", help="PEXSI's run_pselinv, for real matrices")
    add(
        "--parts", nargs="+", choices=PARTS, default=DEFAULT_PARTS, help="default: all but the last"
    )
    add("--quick", action="store_true", help="a tenth of the rows, once each")
    add("--full", action="store_true", help="every contestant on every matrix")
    add("--contestants", nargs="+", metavar="GLOB", help="those of --full, like 'mpi-*' 'mumps*'")
    add("--repeats", type=positive, help=f"for all alike (default: {REPEATS})")
    add("--cores", type=positive, default=2, help="for each contestant (default: 2)")
    add("--ranks", type=positive, nargs="+", help="strong scaling over these rank counts")
    add("--threads", type=positive, default=1, help="a rank, under --ranks (default: 1)")
    add("--mumps-cap", type=seconds, default=1, help="seconds for inverse entries (default: 1)")
    add("--selinv-cap", type=seconds, default=5, help="seconds for a call; 0 is none (default: 5)")
    add("--time-limit", type=positive, metavar="SECONDS", help="start no run after this time")
    add("--dry-run", action="store_true", help="build, generate the matrices and list the runs")


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("perf/benchmark", description=__doc__)
    parser.add_argument(
        "matrices",
        nargs="*",
        metavar="MATRIX",
        help=f"a file, or NAME[:SIZE] for one of {', '.join(FAMILIES)} (default: all)",
    )
    add_plan_options(parser)
    add_tolerance_option(parser)
    add_machine_options(parser)
    parser.set_defaults(build=ROOT / "build" / "release")
    add = parser.add_argument_group("results").add_argument
    add("-o", "--output", type=Path, help="the folder (default: benchmark in the build folder)")
    add("--redraw", action="store_true", help="only make tables and plots from its results.json")
    add("--publish", action="store_true", help="also into README.md and docs/performance.md")
    options = parser.parse_args(arguments)
    if options.pexsi and not (options.pexsi.is_file() and os.access(options.pexsi, os.X_OK)):
        parser.error(f"{options.pexsi} is not a program")
    options.output = (options.output or options.build / "benchmark").resolve()
    options.repeats = options.repeats or (1 if options.quick else REPEATS)
    return options


def choose_sources(options: argparse.Namespace) -> list[matrices.Source]:
    standard = not (options.matrices or options.ranks)
    sources = [
        matrices.parse(text) for text in options.matrices or (FAMILIES if standard else LATTICES)
    ]
    if options.quick:
        sources = [(s.tenth() or s) if s.label in FAMILIES else s for s in sources]
    if standard:
        lattices = [source for source in sources if source.name in LATTICES]
        irregular = [t for s in sources if s.name in IRREGULAR for t in matrices.with_smaller(s)]
        sources = lattices + irregular + matrices.public_sources()
    if len({source.label for source in sources}) < len(sources):
        raise RunError("two matrices have the same name")
    return sources


def empty_results(sources: list[matrices.Source], options: argparse.Namespace) -> Results:
    labels = [source.label for source in sources]
    results = Results(describe(), options.cores, labels, options.ranks or [])
    results.against = commits.resolve(options.against) if options.against else ""
    if not (options.full or options.contestants or options.ranks):
        results.parts = list(options.parts)
    absent = [name for name in matrices.PUBLIC if name not in labels]
    if absent and not (options.matrices or options.ranks):
        results.notes.append(f"Skipped, since not in ../shared/matrices: {', '.join(absent)}.")
    return results


def prepare(plan: list[Job], results: Results, options: argparse.Namespace) -> Solvers:
    machine = Machine.of(options)
    for note in results.notes:
        print(note, file=sys.stderr)
    for job in plan:
        job.source.path(machine, job.contestant.form)
    other = commits.built(results.against, machine) if results.against else None
    pexsi = options.pexsi.resolve() if options.pexsi else None
    return Solvers(machine, other, pexsi, options.mumps_cap, options.selinv_cap)


def list_runs(plan: list[Job]) -> None:
    for job in plan:
        trial = f", if the fastest on {job.trial.label}" if job.trial else ""
        print(f"{job.source.label:14} {job.contestant.name:28} x{job.repeats}{trial}")


def measure(
    plan: list[Job], solvers: Solvers, results: Results, options: argparse.Namespace
) -> None:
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


def present(results: Results, folder: Path) -> dict[str, str]:
    """Gives the plots."""
    if not results.runs:
        raise RunError("nothing was measured")
    drawn = {} if results.only_pivoting() else plots.draw_all(results, folder)
    page = "\n".join(headline.sections(results, drawn, "").values())
    gains = (headline.picture(name, drawn, "") for name in headline.AGAINST_COMMIT)
    (folder / "results.md").write_text(headline.joined(page, *gains, tables.markdown(results)))
    print(page)
    print(f"The full tables are in {folder / 'results.md'}", file=sys.stderr)
    return drawn


def benchmark(options: argparse.Namespace) -> int:
    if options.redraw:
        results = Results.load(options.output / "results.json")
    else:
        sources = choose_sources(options)
        plan, results = make_plan(sources, options), empty_results(sources, options)
        solvers = prepare(plan, results, options)
        if options.dry_run:
            list_runs(plan)
            return 0
        measure(plan, solvers, results, options)
    drawn = present(results, options.output)
    if options.publish:
        publish(results, drawn, options.output, ROOT)
    failures = sum(bool(run.error) for run in results.runs)
    if failures:
        print(f"error: {failures} of the runs failed or disagreed", file=sys.stderr)
    return 1 if failures else 0


def main(arguments: list[str]) -> int:
    return exit_code(lambda: benchmark(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
