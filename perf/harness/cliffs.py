"""Times the factorization of matrices that need pivoting, beside MUMPS and SciPy's splu."""

import argparse
import json
import math
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from scipy.sparse.linalg import splu

import starinv

from . import csc
from .forms import FORMS, in_form
from .generators import generate
from .hard import FAMILIES, Hard
from .machine import (
    RELEASE_BUILD,
    Json,
    Machine,
    RunError,
    add_machine_options,
    exit_code,
    last_json,
    positive,
)
from .validation import print_heading, print_row

ORDERS_OF_SPLU = ("COLAMD", "MMD_AT_PLUS_A")
LATTICES = ("chain", 2000), ("sheet", 22), ("grid3d", 40), ("grid2d", 1000)


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times: list[float] = []
    while len(times) < repeats and sum(times) < 2:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_bytes() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def ours(hard: Hard) -> Json:
    a, keywords = hard.a.tocsc(), {"constraints": hard.constraints}
    starinv.factorize([[1.0]])
    Path("/proc/self/clear_refs").write_text("5")
    before = peak_bytes()
    attempts = starinv.factorize(a, **keywords).report["factorization"]["attempts"]
    memory = peak_bytes() - before
    first = least_seconds(lambda: starinv.factorize(a, **keywords))
    analysis = starinv.Analysis(a, **keywords)
    analysis.factorize(a)
    again = least_seconds(lambda: analysis.factorize(a))
    return {"first": first, "again": again, "attempts": attempts, "bytes": memory}


def one_run(hard: Hard, who: str) -> Json:
    if who in ORDERS_OF_SPLU:
        whole = hard.whole()
        return {"first": least_seconds(lambda: splu(whole, permc_spec=who))}
    return ours(hard if who == "ours" else Hard(hard.definite()))


def mumps(machine: Machine, hard: Hard) -> Json:
    whole = hard.whole()
    method = "ldlt" if (whole != whole.T).nnz == 0 else "lu"
    with tempfile.TemporaryDirectory() as folder:
        csc.write(Path(folder, "a.csc"), whole)
        command = [machine.peer("mumps"), method, "a.csc"]
        found = last_json(machine.run(command, Path(folder)))
    return {"first": found["analyze"] + found["factor"], "again": found["factor"]}


def row(machine: Machine, name: str, times: int) -> None:
    def in_process(who: str) -> Json:
        command = [sys.executable, "-P", "-m", "harness.cliffs", "--one", name, times, who]
        return last_json(machine.run(command))

    def or_never(run: Callable[[], Json]) -> Json:
        try:
            return run()
        except RunError:
            return {"first": math.inf, "again": math.inf}

    def milliseconds(*runs: float) -> str:
        return " / ".join("-" if math.isinf(run) else f"{1e3 * run:,.1f}" for run in runs)

    hard = FAMILIES[name](times)
    own, twin = in_process("ours"), in_process("definite")
    by_mumps = or_never(lambda: mumps(machine, hard))
    by_splu = min(or_never(partial(in_process, who))["first"] for who in ORDERS_OF_SPLU)
    print_row(
        name.replace("_", " "),
        f"{hard.whole().shape[0]:,}",
        own["attempts"],
        milliseconds(own["first"], own["again"]),
        milliseconds(twin["first"], twin["again"]),
        milliseconds(by_mumps["first"], by_mumps["again"]),
        milliseconds(by_splu),
        f"{own['bytes'] / 1e6:,.0f} / {twin['bytes'] / 1e6:,.0f}",
    )


def forms_row(name: str, size: int) -> None:
    def seconds(form: str) -> float:
        a = in_form(definite, form)
        analyses = [starinv.Analysis(a) for _ in range(3)]  # None has learnt an order.
        return least_seconds(lambda: analyses.pop().factorize(a).invert(overwrite=True))

    definite = generate(name, size)
    plain = seconds("")
    print_row(f"`{name}:{size}`", f"{plain:.2f}", *(f"{seconds(f) / plain:.2f}" for f in FORMS))


def main() -> int:
    parser = argparse.ArgumentParser(prog="perf/cliffs", description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--times", nargs="+", type=positive, default=[1, 10, 100])
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD, timeout=20)
    options = parser.parse_args()
    if options.one:
        name, times, who = options.one
        print(json.dumps(one_run(FAMILIES[name](int(times)), who)))
        return 0
    # A rival's dense factor must fail alone, and not take the machine with it.
    half = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    resource.setrlimit(resource.RLIMIT_DATA, (half, half))
    print("Milliseconds for a first call, with its analysis / for a further factorization.")
    print_heading(
        "family", "rows", "attempts", "StarInv", "its definite twin", "MUMPS", "splu", "MB / twin's"
    )
    for name in options.families:
        for times in options.times:
            row(Machine.of(options), name, times)
    print("\nFactorization and inversion of other forms, over those of the definite matrix.")
    print_heading("matrix", "definite, s", *FORMS)
    for name, size in LATTICES:
        forms_row(name, size)
    return 0


if __name__ == "__main__":
    sys.exit(exit_code(main))
