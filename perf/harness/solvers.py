"""One run of one contestant, with its figures under common names."""

import re
import signal
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import csc
from .contestants import PEERS, Contestant
from .forms import confirm
from .machine import ROOT, Exited, Json, Machine, RunError, last_json

PHASES = ("analyze", "factor", "invert", "check", "extract")
SHIFT = "0.01i"
MUMPS_ENTRY = np.dtype([("row", "<i4"), ("column", "<i4"), ("value", "<f8")])

# What follows "Time for " in the output of run_pselinv.
PEXSI_LINES = {
    "read": ["reading H and S"],
    "analyze": ["converting to SuperLU format", "performing the symbolic factorization"],
    "factor": ["total factorization"],
    "invert": ["total selected inversion"],
    "extract": ["converting PMatrix to DistSparseMatrix (2nd format)"],
}


class Declined(Exception):
    """The solver is not made for this matrix."""


@dataclass
class Outcome:
    figures: dict[str, float]  # Phases are in seconds.
    ordering: str
    trace: complex | None = None
    log_abs_det: float | None = None
    diagonal: NDArray[Any] | None = None
    entries: sp.csc_matrix | None = None  # Ours, on the pattern of A.
    sample: NDArray[Any] = field(default_factory=lambda: np.empty(0, MUMPS_ENTRY))
    kernel: str = ""


def figures_of(report: Json) -> dict[str, float]:
    seconds = report["seconds"]
    figures = {phase: seconds[phase] for phase in ("read", *PHASES, "submit")}
    copied = ("n", "factor_nnz", "bytes_sent", "trace_error", "row_error")
    return figures | {
        **{key: report[key] for key in copied},
        "tasks": sum(report["tasks"].values()),
        "factor_flops": report["flops"]["factor"],
        "invert_flops": report["flops"]["invert"],
    }


def pexsi_figures(output: str) -> dict[str, float]:
    # It exits with 0 even after an exception.
    if "|N - Tr[" not in output:
        raise RunError("run_pselinv stopped early: " + " ".join(output.split())[-300:])
    times = {name: float(time) for name, time in re.findall(r"Time for (.*) is (\S+)", output)}
    try:
        return {phase: sum(times[line] for line in lines) for phase, lines in PEXSI_LINES.items()}
    except KeyError as missing:
        raise RunError(f"run_pselinv printed no time for {missing}") from None


def accounting(scratch: Path) -> list[object]:
    """Goes before a command, and makes each rank append what it used to a file."""
    return ["time", "--quiet", "--append", "--format=%M %R %S", "--output", scratch / "usage"]


def usage(scratch: Path) -> dict[str, float]:
    """Summed over the ranks."""
    kilobytes, faults, seconds = np.loadtxt(scratch / "usage", ndmin=2).sum(axis=0)
    return {"peak_memory_bytes": 1024 * kilobytes, "page_faults": faults, "system_seconds": seconds}


def with_diagonal(figures: dict[str, float], path: Path) -> Outcome:
    diagonal = np.fromfile(path, "<c16")
    return Outcome(figures | {"n": len(diagonal)}, "", complex(diagonal.sum()), diagonal=diagonal)


@dataclass(frozen=True)
class Solvers:
    machine: Machine
    other_commit: Machine | None
    pexsi_program: Path | None
    mumps_cap: float
    selinv_cap: float
    checked: set[tuple[Contestant, Path]] = field(default_factory=set)

    def solve(self, who: Contestant, matrix: Path, scratch: Path, with_entries: bool) -> Outcome:
        if who.solver in PEERS:
            solvers = {"cholmod": self.cholmod, "mumps": self.mumps, "pexsi": self.pexsi}
            outcome = solvers.get(who.solver, self.one_call)(who, matrix, scratch)
        elif who.solver == "refactor":
            outcome = self.refactor(who, matrix, scratch)
        else:
            outcome = self.tool(who, matrix, scratch, with_entries)
        outcome.figures |= usage(scratch)
        return outcome

    def build_of(self, who: Contestant) -> Machine:
        return self.other_commit if who.other and self.other_commit else self.machine

    def tool(self, who: Contestant, matrix: Path, scratch: Path, with_entries: bool) -> Outcome:
        output = scratch / "inverse.csc"
        options: list[object] = ["--engine", who.solver]
        options += ["--factorizer", "superlu"] * who.superlu + ["--shift", SHIFT] * who.complex
        options += ["--output", output] * with_entries
        report = self.build_of(who).invert(
            matrix, who.ranks, who.threads, options, scratch, accounting(scratch)
        )
        confirm(who.form, report)
        outcome = Outcome(
            figures_of(report), report["ordering"], complex(*report["trace"]), report["log_abs_det"]
        )
        outcome.kernel = report.get("kernel", "")
        if with_entries:
            outcome.entries = csc.read(output)
            outcome.diagonal = outcome.entries.diagonal()
        return outcome

    def refactor(self, who: Contestant, matrix: Path, scratch: Path) -> Outcome:
        command = [self.build_of(who).peer("refactor"), matrix, who.threads, scratch / "diagonal"]
        output = self.machine.run([*accounting(scratch), *command])
        return with_diagonal(last_json(output), scratch / "diagonal")

    def one_call(self, who: Contestant, matrix: Path, scratch: Path) -> Outcome:
        """A call that is stopped counts with the cap, which is less than its time."""
        cap = self.selinv_cap if who.solver == "selinv" else 0
        command = [self.machine.build / "venv" / "bin" / "python", "-P", "-m", "harness.one_call"]
        arguments = [who.solver, matrix, who.threads, cap, scratch / "diagonal"]
        try:
            output = self.machine.run(
                [*accounting(scratch), *command, *arguments],
                scratch,
                PYTHONPATH=ROOT / "perf",
                OPENBLAS_NUM_THREADS=who.threads,
            )
        except Exited as error:
            if error.code != 128 + signal.SIGALRM:
                raise
            return Outcome(dict.fromkeys(("call", "first_call", "stopped_after"), cap), "")
        return with_diagonal(last_json(output), scratch / "diagonal")

    def start(self, who: Contestant, command: Sequence[object], scratch: Path) -> str:
        return self.machine.run(
            [*self.machine.launch(who.ranks, who.threads), *accounting(scratch), *command],
            scratch,
            OPENBLAS_NUM_THREADS=who.threads,
            OMP_NUM_THREADS=1,
            # CHOLMOD asks OpenMP for four threads, whose spinning starves those of the BLAS.
            OMP_THREAD_LIMIT=1,
        )

    def cholmod(self, who: Contestant, matrix: Path, scratch: Path) -> Outcome:
        command = [self.machine.peer("cholmod"), matrix, who.threads]
        result = last_json(self.start(who, command, scratch))
        if "declined" in result:
            raise Declined(result["declined"])
        ordering, log_abs_det = result.pop("ordering"), result.pop("log_abs_det")
        return Outcome(result, ordering, log_abs_det=log_abs_det)

    def mumps(self, who: Contestant, matrix: Path, scratch: Path) -> Outcome:
        method = "lu" if who.form == "general" else "ldlt"
        # Where only the factorization is timed, columns serve as a check, and once is enough.
        cap = -1 if (who, matrix) in self.checked else self.mumps_cap
        if who.form:
            self.checked.add((who, matrix))
        command = [self.machine.peer("mumps"), method, matrix, cap, scratch / "entries"]
        result = last_json(self.start(who, command, scratch))
        ordering = result.pop("ordering")
        return Outcome(result, ordering, sample=np.fromfile(scratch / "entries", MUMPS_ENTRY))

    def pexsi(self, who: Contestant, matrix: Path, scratch: Path) -> Outcome:
        command = [self.pexsi_program, "-H", matrix, "-colperm", "METIS_AT_PLUS_A", "-Diag", 1]
        command += ["-r", who.grid_rows, "-c", who.ranks // who.grid_rows]
        command += ["-SS", 1] * who.symmetric_storage
        figures = pexsi_figures(self.start(who, command, scratch))
        diagonal = np.fromfile(scratch / "diag", "<f8", offset=4)
        return Outcome(figures, "metis", complex(diagonal.sum()), diagonal=diagonal)
