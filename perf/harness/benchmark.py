"""Races StarInv's calls against the fastest rival for each matrix, and checks that all agree."""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

from . import commits, csc, matrices
from .agreement import Referee, add_tolerance_option
from .field import Entrant, all_entrants, ours
from .generators import FAMILIES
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
from .pages import warm_up
from .publish import with_figures
from .standings import Standings

LARGE = (
    *("chain:2000", "sheet:14", "fem3d:18", "grid3d:36", "grid2d:500", "roads", "poses", "bundle"),
    *("pedigree:30000", "social:12000", "spde:50000", "spacetime:10000"),
)
SMALL = ("grid2d:7", "spde:150", "grid2d:22", "chain:100", "roads:2000", "spde:4500")
# A simplicial factorization of more takes minutes, and never wins.
MOST_SIMPLICIAL_FLOPS = 3e9


def parse_options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser("perf/benchmark", description=__doc__)
    add = parser.add_argument
    families = ", ".join(FAMILIES)
    add("matrices", nargs="*", metavar="MATRIX", help=f"a file, or NAME[:SIZE] of {families}")
    add("--against", metavar="COMMIT", help="build that commit apart, and run it too")
    add("--pexsi", type=Path, metavar="PATH", help="PEXSI's run_pselinv, as a further rival")
    add("--julia", type=Path, metavar="PATH", help="one with CliqueTrees.jl and AMD.jl, as another")
    add("--entrants", nargs="+", metavar="NAME", help="only these, like Python C++ CHOLMOD")
    add("--repeats", type=positive, default=3, help="rounds (default: 3)")
    add("--cores", type=positive, default=2, help="for each entrant (default: 2)")
    add("--ranks", type=positive, nargs="+", default=[], help="also the tool on so many ranks")
    add("--selinv-cap", type=positive, default=3, help="seconds for its call (default: 3)")
    add("-o", "--output", type=Path, help="the folder (default: benchmark in the build folder)")
    add("--redraw", action="store_true", help="only make the table and plot from its results.json")
    add("--publish", action="store_true", help="also into docs/performance.md")
    add_tolerance_option(parser)
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    options = parser.parse_args(arguments)
    options.output = (options.output or options.build / "benchmark").resolve()
    return options


def choose_sources(options: argparse.Namespace) -> list[matrices.Source]:
    if options.matrices:
        return [matrices.parse(text) for text in options.matrices]
    return [*map(matrices.parse, LARGE), *matrices.public_sources(), *map(matrices.parse, SMALL)]


def choose_field(options: argparse.Namespace, machine: Machine) -> list[Entrant]:
    pexsi = options.pexsi.resolve() if options.pexsi else None
    cores, ranks = options.cores, options.ranks
    field = all_entrants(machine, cores, ranks, pexsi, options.julia, options.selinv_cap)
    if options.against:
        commit = commits.resolve(options.against)
        field += ours(commits.built(commit, machine), options.cores, f" of {commit}")
    if unknown := set(options.entrants or ()) - {entrant.name for entrant in field}:
        raise RunError(f"there is no entrant {', '.join(unknown)}")
    return [entrant for entrant in field if entrant.name in (options.entrants or [entrant.name])]


def race(options: argparse.Namespace, results: Json, scratch: Path) -> None:
    """In rounds, so that a slow spell of the machine falls on all entrants alike."""
    machine = Machine.of(options)
    field = choose_field(options, machine)
    files = {s.label: matrices.for_peers(s, machine, scratch) for s in choose_sources(options)}
    analyses = {
        label: machine.report([machine.starinv, "analyze", file, "-q", "--report", "-"])
        for label, file in files.items()
    }
    referees = {label: Referee(options.tolerance) for label in files}
    for _ in range(options.repeats):
        peak = last_json(machine.run([machine.peer("peak"), options.cores]))
        results["peak"] = max(results["peak"], peak["gflops"])
        for label, file in files.items():
            analysis = analyses[label]
            for place, (name, run, rival) in enumerate(field):
                if "simplicial" in name and analysis["flops"]["factor"] > MOST_SIMPLICIAL_FLOPS:
                    continue
                warm_up(analysis["predicted_memory_bytes"])
                try:
                    found = run(file, scratch)
                    referees[label].hold(found["results"])
                except RunError as error:
                    results["failures"].append(f"{name} on {label}: {error}")
                    continue
                who = {"entrant": name, "place": place, "rival": rival}
                results["runs"].append(found | who | {"matrix": label, "rows": csc.shape(file)[0]})
                times = ", ".join(f"{call} {time:.3g}" for call, time in found["seconds"].items())
                print(f"{label:14} {name:20} {times}", file=sys.stderr)
                (options.output / "results.json").write_text(json.dumps(results))


def present(results: Json, options: argparse.Namespace) -> None:
    if not results["runs"]:
        raise RunError("nothing was measured: " + "; ".join(results["failures"]))
    standings = Standings(results["runs"], results["peak"])
    kernels = {run["entrant"]: run["kernel"] for run in results["runs"] if "kernel" in run}
    used = ", ".join(f"{kernel} for {name}" for name, kernel in kernels.items())
    conditions = f"{results['machine']}, with a peak of {results['peak']:.0f} Gflop/s."
    page = f"{conditions} The kernels are {used}.\n\n{standings.table()}"
    print(page)
    (options.output / "results.md").write_text(page)
    standings.plot(options.output / "race.png")
    if not options.publish:
        return
    published = ROOT / "docs" / "performance.md"
    published.write_text(with_figures(published, {"benchmark": page}))
    shutil.copy(options.output / "race.png", ROOT / "docs" / "images")


def benchmark(options: argparse.Namespace) -> int:
    results: Json = {"machine": describe(), "peak": 0, "runs": [], "failures": []}
    if options.redraw:
        results = json.loads((options.output / "results.json").read_text())
    else:
        options.output.mkdir(parents=True, exist_ok=True)
        # Beside the results, because all nodes of a cluster must see it.
        with tempfile.TemporaryDirectory(dir=options.output) as scratch:
            race(options, results, Path(scratch))
    present(results, options)
    for failure in results["failures"]:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if results["failures"] else 0


def main(arguments: list[str]) -> int:
    return exit_code(lambda: benchmark(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
