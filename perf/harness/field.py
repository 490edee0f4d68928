"""Who takes part in the race, and how each is started."""

import re
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .cliquetrees import from_cliquetrees
from .machine import ROOT, Exited, Json, Machine, RunError, last_json, squarest

# What follows "Time for " in the output of PEXSI's run_pselinv.
PEXSI_PHASES = (
    "converting to SuperLU format",
    "performing the symbolic factorization",
    "total factorization",
    "total selected inversion",
    "converting PMatrix to DistSparseMatrix (2nd format)",
)


class Entrant(NamedTuple):
    """run(matrix, scratch) gives "seconds" by call, some "results", and perhaps its "kernel"."""

    name: str
    run: Callable[[Path, Path], Json]
    rival: bool = False


def from_python(
    machine: Machine, solver: str, threads: int, cap: float, matrix: Path, scratch: Path
) -> Json:
    """A first call that is stopped counts with the cap, which is less than its time."""
    python = machine.build / ("venv" if solver == "python" else "rivals") / "bin" / "python"
    settings = {
        "PYTHONPATH": ROOT / "perf",
        "OPENBLAS_NUM_THREADS": threads,
        "MKL_NUM_THREADS": threads,
    }
    if solver.startswith("cholmod"):
        # It asks OpenMP for four threads, whose spinning starves those of the BLAS.
        settings["OMP_THREAD_LIMIT"] = 1
    command = [python, "-P", "-m", "harness.entrant"]
    try:
        return last_json(machine.run([*command, solver, matrix, threads, cap], scratch, **settings))
    except Exited as error:
        if error.code not in (-signal.SIGALRM, 128 + signal.SIGALRM):
            raise
        return {"seconds": {"first": cap}, "results": {}, "stopped": True}


def from_cpp(machine: Machine, threads: int, matrix: Path, _scratch: Path) -> Json:
    return last_json(machine.run([machine.peer("calls"), matrix, threads]))


def from_tool(machine: Machine, ranks: int, threads: int, matrix: Path, scratch: Path) -> Json:
    report = machine.invert(matrix, ranks, threads, ["--entries", "diagonal"], scratch)
    seconds = report["seconds"]
    return {
        "seconds": {"first": seconds["total"] - seconds["read"]},
        "results": {"trace": report["trace"][0], "log_det": report["log_abs_det"]},
        "factor_rate": report["flops"]["factor"] / seconds["factor"],
    }


def pexsi_seconds(output: str) -> float:
    # It exits with 0 even after an exception.
    if "|N - Tr[" not in output:
        raise RunError("run_pselinv stopped early: " + " ".join(output.split())[-300:])
    times = {name: float(time) for name, time in re.findall(r"Time for (.*) is (\S+)", output)}
    try:
        return sum(times[phase] for phase in PEXSI_PHASES)
    except KeyError as missing:
        raise RunError(f"run_pselinv printed no time for {missing}") from None


def from_pexsi(
    machine: Machine, program: Path, ranks: int, half: bool, matrix: Path, scratch: Path
) -> Json:
    rows, columns = squarest(ranks).split("x")
    command = [program, "-H", matrix, "-colperm", "METIS_AT_PLUS_A", "-Diag", 1]
    command += ["-r", rows, "-c", columns, *["-SS", 1] * half]
    output = machine.run(
        [*machine.launch(ranks, 1), *command],
        scratch,
        OPENBLAS_NUM_THREADS=1,
        OMP_NUM_THREADS=1,
    )
    seconds = pexsi_seconds(output)
    trace = float(np.fromfile(scratch / "diag", "<f8", offset=4).sum())
    return {"seconds": {"first": seconds}, "results": {"trace": trace}}


def ours(machine: Machine, cores: int, suffix: str = "") -> list[Entrant]:
    return [
        Entrant(f"C++{suffix}", partial(from_cpp, machine, cores)),
        Entrant(f"the tool{suffix}", partial(from_tool, machine, 1, cores)),
    ]


def all_entrants(
    machine: Machine,
    cores: int,
    ranks: list[int],
    pexsi: Path | None,
    julia: Path | None,
    cap: float,
) -> list[Entrant]:
    """A rival comes once for each of its settings."""

    def rival(name: str, solver: str, threads: int) -> Entrant:
        return Entrant(name, partial(from_python, machine, solver, threads, cap), rival=True)

    field = [Entrant("Python", partial(from_python, machine, "python", cores, 0))]
    field += ours(machine, cores)
    field += [Entrant(f"{r} ranks", partial(from_tool, machine, r, 1)) for r in ranks]
    for threads in sorted({1, cores}):
        field += [rival("CHOLMOD", "cholmod-supernodal", threads)]
        field += [rival("PARDISO", "pardiso", threads)]
    field += [rival("simplicial CHOLMOD", "cholmod-simplicial", 1)]
    field += [rival("selinv", "selinv", cores)]
    if julia:
        runs = (partial(from_cliquetrees, julia, threads) for threads in sorted({1, cores}))
        field += [Entrant("CliqueTrees in Julia", run, rival=True) for run in runs]
    if pexsi:
        run = partial(from_pexsi, machine, pexsi, max(ranks, default=cores))
        field += [Entrant("PEXSI", partial(run, half), rival=True) for half in (False, True)]
    return field
