"""Holds the simulator against real runs, and repeats the paper's experiments with it."""

import argparse
import itertools
import json
import math
import statistics
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import scipy.io
import scipy.sparse as sp
from matplotlib.figure import Figure

from . import matrices
from .generators import Lattice, node_graph
from .machine import Json, Machine, add_machine_options, describe, exit_code, positive

TOLERANCE = 0.2

# With the order, and about the non-zeros, of the paper's DG_Graphene_2048 and DNA_715_64cell.
PAPER = {
    "sheet": Lattice(24, 2, unknowns=144, periodic=True),
    "chain": Lattice(35362, 1, unknowns=13, reach=18),
}

Curves = dict[str, list[float]]
Variants = dict[str, list[str]]  # The options of each, by its label.


def panels_of(machine: Machine) -> dict[str, Variants]:
    """In each panel, the defaults beside every other value of one option."""

    def varied(name: str, label: str) -> Variants:
        default, words = machine.option(name)
        others = {label.format(word): [f"--{name}", word] for word in words if word != default}
        return {"baseline": [], **others}

    return {
        "priority lists": varied("priority", "{}"),
        "trees": varied("tree", "{} tree"),
        "subtrees": varied("subtrees", "no subtrees"),
    }


def simulate(machine: Machine, matrix: Path, options: Sequence[object]) -> Json:
    command = [machine.starinv, "simulate", matrix, "--quiet", "--report", "-", *options]
    return dict(json.loads(machine.run(command)))


def print_row(*cells: object) -> None:
    print("|", " | ".join(str(cell) for cell in cells), "|", flush=True)


def print_heading(*cells: object) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def validate(options: argparse.Namespace, machine: Machine, scratch: Path) -> int:
    """Real and simulated runs alternate, so that a slow spell of the machine falls on both."""
    print(describe(), end="\n\n")
    print_heading("matrix", "cores", "measured, s", "simulated, s", "error")
    worst = 0.0
    for source in map(matrices.parse, options.matrices):
        path = source.path(machine)
        for cores in options.cores:
            real, simulated = [], []
            for _ in range(options.repeats):
                real.append(machine.invert(path, 1, cores, [], scratch)["seconds"]["invert"])
                simulated.append(simulate(machine, path, ["--threads", cores])["seconds"]["invert"])
            measured, predicted = statistics.median(real), statistics.median(simulated)
            error = predicted / measured - 1
            worst = max(worst, abs(error))
            print_row(source.label, cores, f"{measured:.2f}", f"{predicted:.2f}", f"{error:+.0%}")
    return int(worst > TOLERANCE)


@dataclass
class Experiment:
    title: str
    seconds: Curves
    bounds: Curves


def squarest(ranks: int) -> str:
    rows = max(rows for rows in range(1, math.isqrt(ranks) + 1) if ranks % rows == 0)
    return f"{rows}x{ranks // rows}"


def experiment(name: str, options: argparse.Namespace, machine: Machine, path: Path) -> Experiment:
    lattice = PAPER[name]
    graph = sp.tril(node_graph(lattice, lattice.full_size)).astype(float)
    scipy.io.mmwrite(path, graph, field="pattern", symmetry="symmetric")
    # One ordering for all grids, as in the paper.
    common = ["--ordering", "scotch", "--unknowns", lattice.unknowns]
    common += ["--flop-rate", options.flop_rate, *options.more]
    title = f"{name}, n = {lattice.rows(lattice.full_size):,}"
    print(f"\n{title}: simulated seconds of the inversion\n")
    print_heading("ranks", *options.ranks)
    reports = {}
    variants = {key: words for panel in panels_of(machine).values() for key, words in panel.items()}
    for variant, words in variants.items():
        reports[variant] = [
            simulate(machine, path, [*common, *words, "--grid", squarest(ranks)])
            for ranks in options.ranks
        ]
        print_row(variant, *(f"{run['makespan_seconds']:.3g}" for run in reports[variant]))
    baseline = reports["baseline"]
    bounds = {
        "work / workers": [run["work_seconds"] / len(run["workers"]) for run in baseline],
        "critical path": [run["critical_path_seconds"] for run in baseline],
    }
    for bound, values in bounds.items():
        print_row(bound, *(f"{value:.3g}" for value in values))
    seconds = {key: [run["makespan_seconds"] for run in runs] for key, runs in reports.items()}
    return Experiment(title, seconds, bounds)


def plot(experiments: list[Experiment], ranks: list[int], machine: Machine, path: Path) -> None:
    panels = panels_of(machine)
    priority, tree = (machine.option(name).default for name in ("priority", "tree"))
    figure = Figure(figsize=(4.2 * len(panels), 3.6 * len(experiments)), layout="constrained")
    figure.suptitle(f"Simulated inversion time (baseline: {priority} list, {tree} tree, subtrees)")
    rows = figure.subplots(len(experiments), len(panels), sharey="row", squeeze=False)
    for done, row in zip(experiments, rows, strict=True):
        for (topic, variants), axes in zip(panels.items(), row, strict=True):
            for variant, marker in zip(variants, itertools.cycle("osv^DP"), strict=False):
                axes.loglog(ranks, done.seconds[variant], marker=marker, label=variant)
            for (bound, values), style in zip(done.bounds.items(), (":", "--"), strict=True):
                axes.loglog(ranks, values, style, color="grey", label=bound)
            axes.set_xticks(ranks, [f"{count:,}" for count in ranks])
            axes.set_xticks([], minor=True)
            axes.set(title=f"{done.title}: {topic}", xlabel="ranks")
            axes.legend(fontsize=8, loc="lower left")
        row[0].set_ylabel("simulated seconds")
    figure.savefig(path, dpi=80)


def paper(options: argparse.Namespace, machine: Machine, scratch: Path) -> int:
    done = [experiment(name, options, machine, scratch / f"{name}.mtx") for name in PAPER]
    output = options.output or machine.build / "simulation.png"
    plot(done, options.ranks, machine, output)
    print(f"Wrote {output}", file=sys.stderr)
    return 0


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="perf/simulation", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="validate|paper")
    check = commands.add_parser("validate", help="on an idle machine; exits with 1 beyond 20%%")
    check.add_argument("matrices", nargs="*", default=["sheet", "fem3d", "grid3d"])
    check.add_argument("--cores", type=positive, nargs="+", default=[1, 2])
    check.add_argument("--repeats", type=positive, default=1, help="medians of this many runs")
    check.set_defaults(command=validate)
    study = commands.add_parser("paper", help="strong scaling, lists, trees and subtrees")
    study.add_argument("--ranks", type=positive, nargs="+", default=[64, 256, 1024, 4096])
    study.add_argument("--flop-rate", default="4e10", help="of a worker (default: 4e10)")
    study.add_argument("-o", "--output", type=Path, help="plots (default: build/simulation.png)")
    study.add_argument("more", nargs="*", help="after --, options for starinv simulate")
    study.set_defaults(command=paper)
    for command in (check, study):
        add_machine_options(command)
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    with tempfile.TemporaryDirectory() as scratch:
        return int(options.command(options, Machine.of(options), Path(scratch)))


if __name__ == "__main__":
    sys.exit(exit_code(main))
