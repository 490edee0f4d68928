"""Ranks ways of scheduling one matrix, measured or simulated, in one HTML page."""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from . import matrices, page
from .agreement import Referee, add_tolerance_option
from .gantt import Timeline
from .machine import (
    RELEASE_BUILD,
    ROOT,
    Json,
    Machine,
    RunError,
    add_machine_options,
    describe,
    exit_code,
    positive,
)
from .variants import Entry, Sample, all_variants, arguments_of

USUAL_POLICIES = ["eager", "lws", "prio", "dmdas"]  # The simulator has models of these.
MOST_WORKERS_WITH_TIMELINE = 256


def parse_options(arguments: list[str]) -> argparse.Namespace:
    epilog = (
        "Arguments after -- go to starinv invert or simulate, as in: -- --grid 1x4 --subtrees off"
    )
    parser = argparse.ArgumentParser("perf/sweep", description=__doc__, epilog=epilog)
    add = parser.add_argument
    add("matrix", help="a file, or NAME[:SIZE] for one of the benchmark's matrices")
    add("-o", "--output", type=Path, help="the page (default: build/sweep.html)")
    add("--priorities", nargs="+", help="names or files (default: all names)")
    add(
        "--schedulers",
        nargs="+",
        help=f"names, plug-ins or 'all' (default: our own, {', '.join(USUAL_POLICIES)})",
    )
    add("--engines", nargs="+", help="(default: all)")
    add("--trees", nargs="+", help="(default: the tool's default)")
    add("--mappings", nargs="+", help="names or files (default: the tool's default)")
    add("--block-sizes", nargs="+", help="(default: the tool's default)")
    add(
        "--vary",
        nargs="+",
        action="append",
        default=[],
        metavar=("OPTION", "VALUE"),
        help="any other option of the tool, as in: --vary sums ordered commuting",
    )
    add("--ranks", type=positive, default=2, help="(default: 2)")
    add("--threads", type=positive, default=1, help="a rank (default: 1)")
    add("--repeats", type=positive, help="(default: 3, or 1 if simulated)")
    add("--simulate", action="store_true", help="run in the simulator")
    add("--flop-rate", type=float, default=4e10, help="of a simulated worker (default: 4e10)")
    add_tolerance_option(parser)
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options = parser.parse_args(arguments[:end])
    options.passed_on = arguments[end + 1 :]
    if short := [words[0] for words in options.vary if len(words) < 2]:
        parser.error(f"--vary {short[0]} needs values")
    options.repeats = options.repeats or (1 if options.simulate else 3)
    folder = ROOT / "build" if options.build == RELEASE_BUILD else options.build
    options.output = options.output or folder / "sweep.html"
    return options


def choose_words(name: str, asked: list[str] | None, machine: Machine) -> list[str]:
    """Those asked for, or else all that the option takes."""
    words = machine.option(name).words
    if unknown := [word for word in asked or [] if word not in words]:
        raise RunError(f"there is no {name} '{unknown[0]}'; choose from {', '.join(words)}")
    return asked or words


def choose_schedulers(asked: list[str] | None, machine: Machine) -> list[str]:
    """The table lists our own policy first."""
    if asked and "all" not in asked:
        return asked
    known = [name for name in machine.option("scheduler").words if name != "auto"]
    if asked is None:
        return known[:1] + USUAL_POLICIES
    return known + [name for name in asked if name != "all"]


def choose_axes(options: argparse.Namespace, machine: Machine) -> dict[str, list[str]]:
    """The values to try, by the name of the tool's option."""
    axes = {
        "engine": choose_words("engine", options.engines, machine),
        "scheduler": choose_schedulers(options.schedulers, machine),
        "priority": options.priorities or machine.option("priority").words,
        "tree": options.trees and choose_words("tree", options.trees, machine),
        "mapping": options.mappings,
        "block-size": options.block_sizes,
    }
    axes |= {name: values for name, *values in options.vary}
    return {name: values for name, values in axes.items() if values}


def setting_of(options: argparse.Namespace, axes: dict[str, list[str]]) -> str:
    """What all variants have in common."""
    where = f"Measured on {describe()}. Runs of each variant: {options.repeats}."
    if options.simulate:
        where = f"Simulated, at {options.flop_rate / 1e9:g} Gflop/s a worker."
    layout = f"Ranks: {options.ranks}. Threads a rank: {options.threads}."
    fixed = arguments_of({name: values[0] for name, values in axes.items() if len(values) == 1})
    return " ".join([where, layout, *fixed, *options.passed_on])


@dataclass
class Sweep:
    options: argparse.Namespace
    matrix: Path
    scratch: Path
    referee: Referee

    def measure(self, arguments: list[object]) -> Json:
        options = self.options
        report = Machine.of(options).invert(
            self.matrix, options.ranks, options.threads, arguments, self.scratch
        )
        self.referee.hold({"trace": complex(*report["trace"]), "log_det": report["log_abs_det"]})
        return report

    def simulate(self, arguments: list[object]) -> Json:
        options = self.options
        arguments = [*arguments, "--flop-rate", options.flop_rate]
        report = Machine.of(options).simulate(
            self.matrix, options.ranks, options.threads, arguments
        )
        if report["ranks"] != options.ranks:
            raise RunError(f"the grid has {report['ranks']} ranks, but --ranks is {options.ranks}")
        return report

    def sample(self, entry: Entry) -> Sample:
        options, trace = self.options, self.scratch / "timeline.json"
        run = self.simulate if options.simulate else self.measure
        arguments: list[object] = [*arguments_of(entry.variant), *options.passed_on]
        if options.simulate and options.ranks * options.threads > MOST_WORKERS_WITH_TIMELINE:
            return Sample(run(arguments))
        report = run([*arguments, "--timeline", trace])
        return Sample(report, Timeline.of(json.loads(trace.read_text()), report["workers"]))

    def run(self, entries: list[Entry]) -> None:
        """In rounds, so that a slow spell of the machine falls on all variants alike."""
        for _ in range(self.options.repeats):
            for entry in entries:
                if entry.error:
                    continue
                try:
                    entry.samples.append(self.sample(entry))
                    state = f"{entry.samples[-1].report['makespan_seconds']:.4f} s"
                except RunError as error:
                    entry.error = str(error).partition(" -----")[0]  # Then comes mpirun's advice.
                    state = f"FAILED: {entry.error}"
                print(entry.command(), state, file=sys.stderr)


def sweep(options: argparse.Namespace) -> int:
    machine, source = Machine.of(options), matrices.parse(options.matrix)
    matrix = source.path(machine)
    if options.output.is_dir() or options.output.resolve() == matrix:
        raise RunError(f"the page cannot replace {options.output}")
    axes = choose_axes(options, machine)
    entries = [Entry(variant) for variant in all_variants(axes)]
    # Beside the page, because all nodes of a cluster must see it.
    with tempfile.TemporaryDirectory(dir=options.output.resolve().parent) as scratch:
        try:
            Sweep(options, matrix, Path(scratch), Referee(options.tolerance)).run(entries)
        finally:
            text = page.render(source.label, setting_of(options, axes), entries)
            options.output.write_text(text, "utf-8", errors="replace")
            print(f"The page is {options.output}", file=sys.stderr)
    return 1 if any(entry.error for entry in entries) else 0


def main(arguments: list[str]) -> int:
    return exit_code(lambda: sweep(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
