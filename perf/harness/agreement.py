"""Holds each answer against the first of its kind for the same matrix."""

import argparse
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .solvers import Outcome


def add_tolerance_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance", type=float, default=1e-8, help="for agreement (default: 1e-8)"
    )


def relative(first: Any, second: Any) -> float:
    if np.shape(first) != np.shape(second):
        return float("inf")
    return float(np.max(np.abs(first - second)) / (np.max(np.abs(first)) or 1))


def column_difference(entries: sp.csc_matrix, sample: NDArray[Any]) -> float:
    """max over j of ‖MUMPS(:,j) - ours(:,j)‖₂ / ‖MUMPS(:,j)‖₂, on the sampled entries."""
    ours = np.asarray(entries[sample["row"] - 1, sample["column"] - 1]).ravel()
    errors = np.bincount(sample["column"], (ours - sample["value"]) ** 2)
    norms = np.bincount(sample["column"], sample["value"] ** 2)
    return float(np.sqrt(np.max(errors / np.where(norms == 0, 1, norms))))


@dataclass
class Referee:
    trace: complex | None = None
    log_abs_det: float | None = None
    diagonal: NDArray[Any] | None = None
    entries: sp.csc_matrix | None = None

    def differences(self, outcome: Outcome) -> dict[str, float]:
        """Relative differences from earlier answers. What is new becomes the standard."""
        found = {}
        if self.trace is not None and outcome.trace is not None:
            # The trace of an indefinite inverse can cancel.
            scale = abs(self.trace) if self.diagonal is None else np.abs(self.diagonal).sum()
            found["trace"] = float(abs(self.trace - outcome.trace) / (scale or 1))
        if self.log_abs_det is not None and outcome.log_abs_det is not None:
            scale = max(1, abs(self.log_abs_det))
            found["log_abs_det"] = abs(self.log_abs_det - outcome.log_abs_det) / scale
        if self.diagonal is not None and outcome.diagonal is not None:
            found["diagonal"] = relative(self.diagonal, outcome.diagonal)
        if self.entries is not None and len(outcome.sample) > 0:
            found["columns"] = column_difference(self.entries, outcome.sample)
        for name in ("trace", "log_abs_det", "diagonal", "entries"):
            if getattr(self, name) is None:
                setattr(self, name, getattr(outcome, name))
        return found


def disagreement(differences: dict[str, float], tolerance: float) -> str:
    """Empty if all agree. A NaN disagrees."""
    wrong = {name: value for name, value in differences.items() if not value <= tolerance}
    return ", ".join(f"{name} differs by {value:.1e}" for name, value in wrong.items())
