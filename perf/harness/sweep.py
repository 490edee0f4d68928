"""Compares priority lists, policies, engines and trees on one matrix, in one HTML page."""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from . import matrices, page
from .agreement import Referee, add_tolerance_option, disagreement
from .gantt import Timeline
from .machine import Machine, RunError, add_machine_options, describe, exit_code, positive
from .solvers import Outcome
from .variants import Entry, Sample, all_variants

USUAL_POLICIES = ["eager", "lws", "prio", "dmda"]


def parse_options(arguments: list[str]) -> argparse.Namespace:
    epilog = "Arguments after -- go to starinv invert, as in: -- --grid 1x4 --subtrees off"
    parser = argparse.ArgumentParser("perf/sweep", description=__doc__, epilog=epilog)
    add = parser.add_argument
    add("matrix", help="a file, or NAME[:SIZE] for one of the benchmark's matrices")
    add("-o", "--output", type=Path, help="the page (default: sweep.html in the build folder)")
    add("--priorities", nargs="+", help="names or files (default: all names)")
    add(
        "--schedulers",
        nargs="+",
        help=f"names, plug-ins or 'all' (default: our own, {', '.join(USUAL_POLICIES)})",
    )
    add("--engines", nargs="+", help="(default: all)")
    add("--trees", nargs="+", help="(default: the tool's default)")
    add("--ranks", type=positive, default=2, help="(default: 2)")
    add("--threads", type=positive, default=1, help="a rank (default: 1)")
    add("--repeats", type=positive, default=3, help="(default: 3)")
    add_tolerance_option(parser)
    add_machine_options(parser)
    end = arguments.index("--") if "--" in arguments else len(arguments)
    options = parser.parse_args(arguments[:end])
    options.passed_on = arguments[end + 1 :]
    options.output = options.output or options.build / "sweep.html"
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


@dataclass
class Sweep:
    options: argparse.Namespace
    matrix: Path
    scratch: Path
    referee: Referee = field(default_factory=Referee)

    def sample(self, entry: Entry) -> Sample:
        options, trace = self.options, self.scratch / "timeline.json"
        arguments = [*entry.variant.options(), "--timeline", trace, *options.passed_on]
        report = Machine.of(options).invert(
            self.matrix, options.ranks, options.threads, arguments, self.scratch
        )
        answer = Outcome({}, report["ordering"], complex(*report["trace"]), report["log_abs_det"])
        if wrong := disagreement(self.referee.differences(answer), options.tolerance):
            raise RunError(wrong)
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
                    entry.error = str(error)
                    state = f"FAILED: {error}"
                print(*entry.variant.options(), state, file=sys.stderr)


def sweep(options: argparse.Namespace) -> int:
    machine, source = Machine.of(options), matrices.parse(options.matrix)
    matrix = source.path(machine)
    if options.output.is_dir() or options.output.resolve() == matrix:
        raise RunError(f"the page cannot replace {options.output}")
    options.engines = choose_words("engine", options.engines, machine)
    options.trees = choose_words("tree", options.trees or [machine.option("tree").default], machine)
    options.priorities = options.priorities or machine.option("priority").words
    schedulers = choose_schedulers(options.schedulers, machine)
    entries = [Entry(variant) for variant in all_variants(options, schedulers)]
    layout = f"Ranks: {options.ranks}. Threads a rank: {options.threads}."
    setting = " ".join([f"{describe()}.", layout, *options.passed_on])
    # Beside the page, because all nodes of a cluster must see it.
    with tempfile.TemporaryDirectory(dir=options.output.resolve().parent) as scratch:
        try:
            Sweep(options, matrix, Path(scratch)).run(entries)
        finally:
            text = page.render(source.label, setting, entries)
            options.output.write_text(text, "utf-8", errors="replace")
            print(f"The page is {options.output}", file=sys.stderr)
    return 1 if any(entry.error for entry in entries) else 0


def main(arguments: list[str]) -> int:
    return exit_code(lambda: sweep(parse_options(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
