"""Runs a plan in rounds, so that a slow spell of the machine falls on all contestants alike."""

import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from .agreement import Referee, disagreement
from .machine import RunError, last_json
from .matrices import Source, for_peers
from .plan import Job
from .results import Results, Run
from .solvers import PHASES, Declined, Outcome, Solvers


@dataclass
class Runner:
    solvers: Solvers
    results: Results
    results_file: Path
    scratch: Path
    tolerance: float
    referees: dict[tuple[Source, bool], Referee] = field(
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
        times = {
            who: figures["factor_and_invert"].median + figures["extract"].median
            for (matrix, who), figures in self.results.summary().items()
            if matrix == job.trial.label and who.solver == job.contestant.solver
        }
        return bool(times) and min(times, key=times.__getitem__) == job.contestant

    def measure(self, job: Job, first: bool) -> Run:
        machine = self.solvers.machine
        dgemm = last_json(machine.run([machine.peer("dgemm")], OPENBLAS_NUM_THREADS=1))
        self.results.kernel = dgemm["kernel"]
        run = Run(job.source.label, job.contestant, dgemm["gflops"])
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
            referee = self.referees[job.source, job.contestant.complex]
            run.differences = referee.differences(outcome)
            run.error = disagreement(run.differences, self.tolerance)
            if job.contestant.complex:
                referee.entries = None  # Only MUMPS, which runs real, is held against them.
        return run

    def solve(self, job: Job, folder: Path, first: bool) -> Outcome:
        machine, source = self.solvers.machine, job.source
        if job.contestant.ours:
            return self.solvers.ours(job.contestant, source.path(machine), folder, first)
        if source not in self.peer_files:
            converted = self.scratch / f"{len(self.peer_files)}.csc"
            self.peer_files[source] = for_peers(source, machine, converted)
        return self.solvers.peer(job.contestant, self.peer_files[source], folder)


def progress(run: Run) -> str:
    times = ", ".join(
        f"{phase} {run.figures[phase]:.3g}" for phase in PHASES if phase in run.figures
    )
    state = f"FAILED: {run.error}" if run.error else run.declined or times
    return f"{run.matrix:12} {run.contestant.name:24} {state}"
