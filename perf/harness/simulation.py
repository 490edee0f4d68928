"""Holds the simulator against real runs, and repeats the paper's experiments with it."""

import argparse
import itertools
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from . import scaling, validation
from .machine import RELEASE_BUILD, Machine, add_machine_options, exit_code, positive
from .validation import print_heading, print_row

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
        "layouts": varied("subtrees", "no subtrees")
        | {f"{word} mapping": ["--mapping", word] for word in ("skewed", "cyclic")},
    }


@dataclass
class Experiment:
    title: str
    seconds: Curves
    bounds: Curves


def experiment(name: str, options: argparse.Namespace, machine: Machine, path: Path) -> Experiment:
    common = [*scaling.write_paper_matrix(name, path), "--flop-rate", options.flop_rate]
    common += options.more
    title = scaling.title_of(name)
    print(f"\n{title}: simulated seconds of the inversion\n")
    print_heading("ranks", *options.ranks)
    reports = {}
    variants = {key: words for panel in panels_of(machine).values() for key, words in panel.items()}
    for variant, words in variants.items():
        reports[variant] = [
            machine.simulate(path, ranks, 1, [*common, *words]) for ranks in options.ranks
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
    figure = Figure(figsize=(4.2 * len(panels), 4 * len(experiments)), layout="constrained")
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
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_yticks([], minor=True)
        row[0].set_ylabel("simulated seconds")
    for axes in rows[-1]:
        axes.legend(fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    figure.savefig(path, dpi=80)


def paper(options: argparse.Namespace, machine: Machine, scratch: Path) -> int:
    done = [experiment(name, options, machine, scratch / f"{name}.mtx") for name in scaling.PAPER]
    output = options.output or machine.build / "simulation.png"
    plot(done, options.ranks, machine, output)
    print(f"Wrote {output}", file=sys.stderr)
    return 0


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="perf/simulation", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="validate|scaling|paper")
    check = commands.add_parser("validate", help="on an idle machine; exits with 1 beyond a limit")
    validation.add_options(check)
    job = commands.add_parser("scaling", help="strong scaling of the whole job")
    job.add_argument("--parts", nargs="+", choices=scaling.PARTS, default=list(scaling.PARTS))
    job.set_defaults(command=scaling.run)
    study = commands.add_parser("paper", help="the inversion by list, tree and layout")
    study.add_argument("-o", "--output", type=Path, help="plots (default: in the build folder)")
    study.add_argument("more", nargs="*", help="after --, options for starinv simulate")
    study.set_defaults(command=paper)
    for command in (job, study):
        command.add_argument("--ranks", type=positive, nargs="+", default=[64, 256, 1024, 4096])
        command.add_argument("--flop-rate", default="4e10", help="of a worker (default: 4e10)")
    for command in (check, job, study):
        add_machine_options(command)
        command.set_defaults(build=RELEASE_BUILD)
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    with tempfile.TemporaryDirectory() as scratch:
        return int(options.command(options, Machine.of(options), Path(scratch)))


if __name__ == "__main__":
    sys.exit(exit_code(main))
