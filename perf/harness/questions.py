"""Times few entries, constraints, solves and sandwiches, each beside the plain run."""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

import starinv

from . import csc, matrices
from .forms import in_form
from .machine import RELEASE_BUILD, Machine, add_machine_options, exit_code, positive
from .validation import print_heading, print_row

Work = Callable[[], object]


class Table:
    def __init__(self, options: argparse.Namespace) -> None:
        self.machine, self.repeats = Machine.of(options), options.repeats
        print_heading("question", "matrix", "seconds", "beside", "seconds", "ratio")

    def matrix(self, name: str) -> Any:
        return csc.read(matrices.parse(name).path(self.machine)).copy()

    def compare(
        self,
        name: str,
        plain: tuple[str, Work],
        questions: dict[str, Work],
        before: Work = lambda: None,
        less: Work = lambda: None,
    ) -> None:
        """Medians of interleaved runs after the first, each without the time of `less`."""

        def seconds_of(work: Work) -> float:
            before()
            start = time.perf_counter()
            work()
            return time.perf_counter() - start

        works = [less, plain[1], *questions.values()]
        rounds = [[seconds_of(work) for work in works] for _ in range(1 + self.repeats)]
        common, *medians = (statistics.median(times) for times in zip(*rounds[1:], strict=True))
        base, *others = (median - common for median in medians)
        for question, time_ in zip(questions, others, strict=True):
            print_row(
                question, name, f"{time_:.3g}", plain[0], f"{base:.3g}", f"{time_ / base:.2f}"
            )


def few_entries(table: Table) -> None:
    a = table.matrix("spde")
    analysis = starinv.Analysis(a)
    factors: list[starinv.Factorization] = []

    def variances(count: int) -> Work:
        rows = breadth_first_order(a, a.shape[0] // 2)[0][:count]
        positions = sp.csc_matrix((np.ones(count), (rows, rows)), a.shape)
        return lambda: factors.pop().entries(positions, overwrite=True)

    table.compare(
        "spde",
        ("all variances", lambda: factors.pop().invert(overwrite=True).diagonal()),
        {"one entry": variances(1), "1,000 neighbours": variances(1000)},
        before=lambda: factors.append(analysis.factorize(a)),
    )


def constraints(table: Table) -> None:
    for name in "spde", "grid2d":
        a = table.matrix(name)
        ramp = np.linspace(-1, 1, a.shape[0])
        plain = partial(starinv.inverse_diagonal, a)
        asked: dict[str, Work] = {
            "1 dense constraint": partial(plain, constraints=np.ones_like(ramp)),
            "3 dense constraints": partial(plain, constraints=np.vander(ramp, 3).T),
        }
        table.compare(name, ("none, whole call", plain), asked)


def solves(table: Table) -> None:
    name = "spde:35000"
    factor = starinv.factorize(a := table.matrix(name))
    b = np.random.default_rng(0).standard_normal((a.shape[0], 200))
    asked: dict[str, Work] = {
        "200 solves": partial(factor.solve, b),
        "200 samples": partial(factor.sample, 200, 0),
    }
    table.compare(name, ("one solve", partial(factor.solve, b[:, 0])), asked)


def sandwiches(table: Table) -> None:
    for name in "chain", "sheet:9", "spde", "roads":
        a = table.matrix(name)
        for label, outer in (name, a), (f"{name}, general", in_form(a, "general")):
            asked: dict[str, Work] = {
                "sandwich": partial(starinv.selected_sandwich, outer, a),
                "derivative": partial(starinv.selected_inverse_derivative, outer, outer),
            }
            plain = "inverse", partial(starinv.selected_inverse, outer)
            table.compare(label, plain, asked, less=partial(starinv.Analysis, outer))


PARTS = {part.__name__: part for part in (few_entries, constraints, solves, sandwiches)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="perf/questions", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--repeats", type=positive, default=3, help="default: 3")
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    options = parser.parse_args()
    table = Table(options)
    for part in options.parts:
        PARTS[part](table)
    return 0


if __name__ == "__main__":
    sys.exit(exit_code(main))
