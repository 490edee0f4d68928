"""Tests this node's devices, and times StarInv on one core, all cores, and all with the GPUs."""

import argparse
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from . import csc
from .generators import generate
from .machine import ROOT, Json, Machine, RunError, describe, exit_code, last_json, positive
from .markup import markdown

# The sizes of fem3d on a node that is fast enough for them, without and with GPUs.
SMALL, LARGE = 40, 60
SPARE_SECONDS = 30  # For a matrix and its check, which nothing interrupts.
TOLERANCE = 1e-9
CHECKED_COLUMNS = 2


class Setting(NamedTuple):
    cores: int
    gpus: bool = False
    engine: str = "starpu"
    policy: str = ""

    def options(self) -> list[object]:
        """With GPUs, the tool leaves a core to each one's thread."""
        words: list[object] = ["--engine", self.engine]
        words += ["--devices", "auto"] if self.gpus else ["--threads", self.cores]
        return words + ["--scheduler", self.policy] * bool(self.policy)


@dataclass
class Row:
    size: int
    setting: Setting
    report: Json | None = None
    error: float = 0
    failure: str = ""

    def seconds(self, *phases: str) -> float:
        return float(sum(self.report["seconds"][phase] for phase in phases)) if self.report else 0

    def numeric(self) -> float:
        return self.seconds("factor", "invert")

    def whole(self) -> float:
        return self.seconds("analyze", "factor", "invert", "check", "extract")

    def gflops(self) -> float:
        flops = self.report["flops"] if self.report else {}
        return float(flops["factor"] + flops["invert"]) / 1e9 / self.numeric()


class Node(NamedTuple):
    cores: int
    peak: Json  # Of all cores.
    gpus: int
    cublas: Json | None


def flops_of(size: int) -> float:
    return 8.8e12 * (size / 48) ** 6


def bytes_of(size: int) -> float:
    """Twice the factor, which leaves room for the matrix and the workspaces."""
    return 9e9 * (size / 48) ** 4


def largest_size(most: int, gflops: float, seconds: float) -> int:
    """That runs in about this time at 60% of this peak, in the memory that is free."""
    free = re.search(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())
    memory = 1024 * int(free[1]) if free else 0
    affordable = 0.6e9 * gflops * seconds
    fitting = [s for s in range(most + 1) if flops_of(s) <= affordable and bytes_of(s) <= memory]
    return max(3, *fitting)


def plan(node: Node, seconds: float) -> list[Row]:
    """Half of the time goes to these runs, and the rest to tests, matrices and checks."""
    cores = node.cores
    on_cores = [Setting(cores), Setting(cores, engine="mpi")]
    on_cores += [Setting(cores, policy=policy) for policy in ("dmdas", "lws")]
    # The run on one core takes as long as `cores` of the others.
    share = (0.3 if node.gpus else 0.5) * seconds / (cores + len(on_cores))
    small = largest_size(SMALL, node.peak["gflops"], share)
    rows = [Row(small, setting) for setting in dict.fromkeys([Setting(1), *on_cores])]
    if node.gpus:
        large = largest_size(LARGE, node.peak["gflops"], 0.2 * seconds)
        rows += [Row(small, Setting(cores, True)), Row(small, Setting(cores, True, "mpi"))]
        rows += [Row(large, Setting(cores, True, policy=policy)) for policy in ("", "dmdas")]
        rows += [Row(large, Setting(cores))] * (large != small)
    return rows


def inverse_entry(a: sp.csc_matrix, column: int) -> float:
    """inv(A)(j,j) by conjugate gradients. Its error is of the order of the residual's square."""
    residual = np.zeros(a.shape[0])
    residual[column] = 1
    direction, entry, square = residual.copy(), 0.0, 1.0
    while square > 1e-15:
        product = a.T @ direction
        step = square / (direction @ product)
        entry += step * square
        residual -= step * product
        square, before = float(residual @ residual), square
        direction = residual + square / before * direction
    return float(entry)


class Problem:
    """A matrix, and what its diagonal is held against: SciPy, and the first run's."""

    def __init__(self, size: int, scratch: Path) -> None:
        a = generate("fem3d", size)
        self.size, self.path = size, scratch / "a.csc"
        csc.write(self.path, a)
        self.columns = np.random.default_rng(1).choice(a.shape[0], CHECKED_COLUMNS)
        self.expected = np.array([inverse_entry(a, column) for column in self.columns])
        self.first: np.ndarray | None = None

    def error_of(self, diagonal: np.ndarray) -> float:
        if self.first is None:
            self.first = diagonal
        ratios = np.concatenate([diagonal[self.columns] / self.expected, diagonal / self.first])
        return float(np.max(np.abs(ratios - 1)))


def measure(row: Row, problem: Problem, machine: Machine, timeline: Path | None) -> None:
    output = problem.path.with_name("diagonal.csc")
    command = [machine.starinv, "invert", problem.path, "--quiet", "--report", "-"]
    command += ["--entries", "diagonal", "--output", output]
    traced = ["--timeline", timeline] if timeline else []
    try:
        row.report = machine.report([*command, *row.setting.options(), *traced])
        row.error = problem.error_of(csc.read(output).diagonal())
        if not row.error <= TOLERANCE:
            row.failure = "wrong result"
    except RunError as error:
        row.failure = str(error)


def peak_of(machine: Machine, cores: int) -> Json:
    return last_json(machine.run([machine.peer("peak"), cores]))


def examine(machine: Machine) -> Node:
    probe = [machine.starinv, "invert", ROOT / "examples" / "laplacian.mtx", "--report", "-", "-q"]
    cores = machine.report(probe)["threads"]
    workers = machine.report([*probe, "--devices", "auto"])["workers"]
    devices = [worker["device"] for worker in workers if worker["device"] != "cpu"]
    cublas = last_json(machine.run([machine.peer("cublas")])) if "cuda" in devices else None
    return Node(cores, peak_of(machine, cores), len(devices), cublas)


def run_device_tests(machine: Machine) -> tuple[bool, str]:
    try:
        output = machine.run([machine.build / "tests" / "test_devices", "--gtest_brief=1"])
    except RunError as error:
        return False, f"FAILED, {error}"
    counts = re.findall(r"\[ +(PASSED|SKIPPED) +\] (\d+) test", output)
    return True, ", ".join(f"{number} {outcome.lower()}" for outcome, number in counts)


def table(rows: list[Row], node: Node) -> str:
    def cells(row: Row) -> list[object]:
        cores, gpus, engine, policy = row.setting
        workers = f"{cores} core{'s' * (cores > 1)}" + f", {node.gpus} GPU" * gpus
        if row.report is None:
            return [f"fem3d:{row.size}", workers, engine, policy, *[""] * 5, row.failure]
        times = [row.seconds("analyze"), row.seconds("factor"), row.seconds("invert"), row.whole()]
        return [
            *(f"fem3d:{row.size}", workers, engine, row.report["factorization"]["scheduler"]),
            *(f"{seconds:.2f}" for seconds in times),
            f"{row.gflops():,.0f}",
            f"{row.error:.0e} {row.failure}".strip(),
        ]

    header: list[object] = [
        "matrix",
        "workers",
        "engine",
        "policy",
        "analysis, s",
        "factorization, s",
    ]
    header += ["inversion, s", "to extraction, s", "Gflop/s", "error"]
    return markdown(header, [cells(row) for row in rows])


def gains(rows: list[Row], node: Node) -> Iterator[str]:
    done = {(row.size, row.setting): row for row in rows if row.report and not row.failure}
    for size in sorted({row.size for row in rows}):
        settings = (Setting(1), Setting(node.cores), Setting(node.cores, True))
        one, cores, gpus = (done.get((size, setting)) for setting in settings)
        if one and cores and node.cores > 1:
            yield (
                f"fem3d:{size}: {node.cores} cores gain {one.whole() / cores.whole():.1f} times "
                f"over one from analysis to extraction, and their factorization and inversion "
                f"reach {cores.gflops() / node.peak['gflops']:.0%} of the peak."
            )
        if cores and gpus:
            rate = node.cublas["gflops"] if node.cublas else 0
            yield (
                f"fem3d:{size}: the GPUs gain {cores.numeric() / gpus.numeric():.1f} times over "
                "the cores in factorization and inversion"
                + (f", and reach {gpus.gflops() / rate:.0%} of cuBLAS's rate." if rate else ".")
            )


def report(options: argparse.Namespace) -> int:
    deadline = time.monotonic() + options.seconds

    def machine() -> Machine:
        return Machine(options.build.resolve(), None, max(1, int(deadline - time.monotonic())))

    node = examine(machine())
    print("Testing the devices", file=sys.stderr)
    passed, tests = run_device_tests(machine())
    rows = plan(node, min(options.seconds, 1.25 * (deadline - time.monotonic())))
    by_default = [row for row in rows if row.setting == Setting(node.cores, node.gpus > 0)]
    options.output.mkdir(parents=True, exist_ok=True)
    timeline = options.output.resolve() / "timeline.json"
    with tempfile.TemporaryDirectory() as scratch:
        problem = None
        for number, row in enumerate(rows, 1):
            if time.monotonic() > deadline - SPARE_SECONDS:
                row.failure = "no time was left"
                continue
            print(f"Run {number} of {len(rows)}, on fem3d:{row.size}", file=sys.stderr)
            if problem is None or problem.size != row.size:
                problem = Problem(row.size, Path(scratch))
            # A slow spell of the machine can only lower the peak, which would flatter us.
            again = peak_of(machine(), node.cores)
            node = node._replace(peak=max(node.peak, again, key=lambda peak: peak["gflops"]))
            measure(row, problem, machine(), timeline if row is by_default[-1] else None)

    gpus = f"{node.gpus} GPUs." if node.gpus else "No GPU."
    if node.cublas:
        gpus = "{gpus} x {name}: cuBLAS's dgemm runs at {gflops:,.0f} Gflop/s.".format(
            **node.cublas
        )
    lines = [
        f"{describe()}. The peak of {node.cores} cores is {node.peak['gflops']:,.0f} Gflop/s "
        f"({node.peak['instructions']}). {gpus}",
        f"Device tests: {tests}.\n",
        table(rows, node),
        *gains(rows, node),
    ]
    print(*lines, sep="\n")
    (options.output / "report.md").write_text("\n".join(lines) + "\n")
    print(f"Wrote report.md and {timeline.name} in {options.output}", file=sys.stderr)
    return 0 if passed and not any(row.failure for row in rows) else 1


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("node-report", description=__doc__)
    add = parser.add_argument
    add("--output", type=Path, default=Path("node-report"), help="a folder (default: node-report)")
    add(
        "--seconds", type=positive, default=450, help="to which the sizes are fitted (default: 450)"
    )
    add("--build", type=Path, required=True, help=argparse.SUPPRESS)
    add("--libraries", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.libraries:  # For the programs alone: this Python has loaded its own.
        os.environ["LD_LIBRARY_PATH"] = options.libraries
    os.environ.pop("OMP_NUM_THREADS", None)  # The report is about the whole node.
    return exit_code(lambda: report(options))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
