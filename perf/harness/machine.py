"""Starting programs, and describing the machine that they run on."""

import argparse
import json
import math
import os
import platform
import re
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
# As prepare_release() of scripts/setup.sh leaves it.
RELEASE_BUILD = Path(os.environ.get("STARINV_BUILD") or ROOT / "build" / "release")
DEFAULT_LAUNCHER = "mpirun --oversubscribe -n {ranks}"

Json = dict[str, Any]


class RunError(Exception):
    """A program failed, or an input is unusable."""


class Exited(RunError):
    """A program ended with a code other than 0."""

    def __init__(self, code: int, cause: str) -> None:
        super().__init__(f"exit code {code}: {cause}")
        self.code = code


def exit_code(command: Callable[[], int]) -> int:
    try:
        return command()
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1 up")
    return int(text)


def add_machine_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("machine")
    group.add_argument(
        "--launcher",
        help="what starts MPI programs, with {ranks} and {threads} filled in "
        f"(default: '{DEFAULT_LAUNCHER}', and none for one rank)",
    )
    group.add_argument(
        "--timeout", type=positive, default=900, help="seconds for one run (default: 900)"
    )
    group.add_argument("--build", type=Path, default=ROOT / "build", help="the build folder")


class Option(NamedTuple):
    """A row of the library's table of options."""

    default: str
    words: list[str]


@dataclass(frozen=True)
class Machine:
    build: Path
    launcher: str | None
    timeout: int

    @staticmethod
    def of(options: argparse.Namespace) -> "Machine":
        return Machine(options.build.resolve(), options.launcher, options.timeout)

    @property
    def starinv(self) -> Path:
        return self.build / "starinv"

    def option(self, name: str) -> Option:
        for line in self.run([self.starinv, "--options"]).splitlines():
            listed, default, words, _ = line.split("\t")
            if listed == name:
                return Option(default, words.split("|") if words else [])
        raise RunError(f"{self.starinv} has no option {name}")

    def peer(self, name: str) -> Path:
        return self.build / "perf" / name

    def launch(self, ranks: int, threads: int) -> list[str]:
        if self.launcher is None and ranks == 1:
            return []
        # Open MPI would confine all threads of a rank to one core.
        default = DEFAULT_LAUNCHER + (" --bind-to none" if threads > 1 else "")
        template = default if self.launcher is None else self.launcher
        return shlex.split(
            template.replace("{ranks}", str(ranks)).replace("{threads}", str(threads))
        )

    def run(
        self, command: Sequence[object], folder: Path | None = None, **environment: object
    ) -> str:
        """The standard output."""
        settings = {"OMPI_ALLOW_RUN_AS_ROOT": 1, "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": 1} | environment
        # SIGTERM lets a launcher end its ranks; subprocess's own time-out would orphan them.
        limit = ["timeout", "--foreground", "--kill-after=10", str(self.timeout)]
        done = subprocess.run(
            limit + [str(word) for word in command],
            cwd=folder,
            env=with_full_width() | {name: str(value) for name, value in settings.items()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
        )
        if done.returncode == 124:
            raise RunError(f"not finished after {self.timeout} s")
        if done.returncode != 0:
            cause = " ".join((done.stderr or done.stdout).split())[:400]
            raise Exited(done.returncode, cause)
        return done.stdout

    def report(self, command: Sequence[object]) -> Json:
        """Of a command that prints it."""
        return dict(json.loads(self.run(command)))

    def invert(
        self,
        matrix: Path,
        ranks: int,
        threads: int,
        options: Sequence[object],
        scratch: Path,
        wrapper: Sequence[object] = (),
    ) -> Json:
        """Runs the tool, and gives its report."""
        report = scratch / "report.json"
        command = [self.starinv, "invert", matrix, "--quiet", "--threads", threads, *options]
        self.run([*self.launch(ranks, threads), *wrapper, *command, "--report", report])
        return dict(json.loads(report.read_text()))

    def simulate(self, matrix: Path, ranks: int, threads: int, options: Sequence[object]) -> Json:
        """The same in the simulator, on the squarest grid unless the options have one."""
        command = [self.starinv, "simulate", matrix, "--quiet", "--threads", threads, *options]
        if not any(str(word).partition("=")[0] == "--grid" for word in options):
            command += ["--grid", squarest(ranks)]
        return self.report([*command, "--report", "-"])


def squarest(ranks: int) -> str:
    rows = max(rows for rows in range(1, math.isqrt(ranks) + 1) if ranks % rows == 0)
    return f"{rows}x{ranks // rows}"


def last_json(output: str) -> Json:
    lines = [line for line in output.splitlines() if line.startswith("{")]
    if not lines:
        raise RunError("the program printed no result")
    return dict(json.loads(lines[-1]))


def with_full_width() -> dict[str, str]:
    """Our environment, less what holds OpenBLAS to a narrower kernel than the processor has."""
    narrowing = "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"
    settings = {name: value for name, value in os.environ.items() if name not in narrowing}
    if "avx512bw" in Path("/proc/cpuinfo").read_text().split():
        settings["OPENBLAS_CORETYPE"] = "SkylakeX"  # Version 0.3.21 does not know all such.
    return settings


def describe() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    name = model[1] if model else platform.machine()
    return f"{name}, {len(os.sched_getaffinity(0))} cores, {memory / 1e9:.0f} GB"
