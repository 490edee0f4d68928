"""Runs a plan in rounds, so that a slow spell of the machine falls on all contestants alike."""

import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from .agreement import Referee, disagreement
from .contestants import PEERS, Cast
from .machine import RunError, last_json
from .matrices import Source, for_peers
from .pages import warm_up
from .plan import Job
from .results import Medians, Results, Run
from .solvers import PHASES, Declined, Outcome, Solvers


@dataclass
class Runner:
    solvers: Solvers
    results: Results
    results_file: Path
    scratch: Path
    tolerance: float
    referees: dict[tuple[Source, str, bool], Referee] = field(
        default_factory=lambda: defaultdict(Referee)
    )
    peer_files: dict[Source, Path | None] = field(default_factory=dict)

    def run_all(self, plan: list[Job], time_limit: float) -> None:
        start = time.monotonic()
        for repeat in range(max(job.repeats for job in plan)):
            for job in plan:
                if repeat >= job.repeats or not self.qualifies(job):
                    continue
                elapsed = time.monotonic() - start
                if elapsed > time_limit:
                    print("The time limit leaves out the remaining runs.", file=sys.stderr)
                    return
                run = self.measure(job, first=repeat == 0)
                self.results.runs.append(run)
                self.results.save(self.results_file)
                print(f"{elapsed:4.0f} s  {progress(run)}", file=sys.stderr)
        self.results.complete = True

    def qualifies(self, job: Job) -> bool:
        """The variants share their analysis, whose noise therefore stays out of the choice."""
        if job.trial is None:
            return True
        phases = ("factor", "invert", "extract")
        fastest = Medians(self.results).fastest(job.trial.label, job.contestant.solver, *phases)
        return fastest == job.contestant

    def measure_peak(self) -> None:
        machine = self.solvers.machine
        peak = last_json(machine.run([machine.peer("peak"), self.results.cores]))
        self.results.peak = max(self.results.peak, peak["gflops"])
        self.results.instructions = peak["instructions"]

    def measure(self, job: Job, first: bool) -> Run:
        if not self.results.peak or job.contestant == Cast(self.results.cores).threads:
            self.measure_peak()
        if earlier := self.results.sound().get((job.source.label, job.contestant)):
            warm_up(earlier[-1].figures["peak_memory_bytes"])
        run = Run(job.source.label, job.contestant)
        try:
            with tempfile.TemporaryDirectory(
                dir=self.scratch, ignore_cleanup_errors=True
            ) as folder:
                outcome = self.solve(job, Path(folder), first)
        except Declined as reason:
            run.declined = str(reason)
        except RunError as error:
            run.error = str(error)
        except (OSError, ValueError, KeyError) as error:
            run.error = f"its output is unusable: {error!r}"
        else:
            run.figures, run.ordering = outcome.figures, outcome.ordering
            if "n" in run.figures:
                self.results.rows[run.matrix] = int(run.figures["n"])
            if outcome.kernel and not job.contestant.other:
                self.results.kernel = outcome.kernel
            referee = self.referees[job.source, job.contestant.form, job.contestant.complex]
            run.differences = referee.differences(outcome)
            run.error = disagreement(run.differences, self.tolerance)
            if job.contestant.complex:
                referee.entries = None  # Only MUMPS, which runs real, is held against them.
        return run

    def solve(self, job: Job, folder: Path, first: bool) -> Outcome:
        machine, source = self.solvers.machine, job.source
        if job.contestant.solver not in PEERS or not source.file:
            path = source.path(machine, job.contestant.form)
            return self.solvers.solve(job.contestant, path, folder, first)
        if source not in self.peer_files:
            converted = self.scratch / f"{len(self.peer_files)}.csc"
            self.peer_files[source] = for_peers(source, machine, converted)
        if (matrix := self.peer_files[source]) is None:
            raise Declined("not real symmetric")
        return self.solvers.solve(job.contestant, matrix, folder, first)


def progress(run: Run) -> str:
    names = (*PHASES, "refactor", "call", "first_call", "stopped_after")
    times = ", ".join(f"{name} {run.figures[name]:.3g}" for name in names if name in run.figures)
    state = f"FAILED: {run.error}" if run.error else run.declined or times
    return f"{run.matrix:14} {run.contestant.name:28} {state}"
