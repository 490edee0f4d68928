"""Holds each answer against the first of its kind for the same matrix."""

import argparse
from dataclasses import dataclass, field

from .machine import RunError


def add_tolerance_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance", type=float, default=1e-8, help="for agreement (default: 1e-8)"
    )


@dataclass
class Referee:
    tolerance: float
    standard: dict[str, complex] = field(default_factory=dict)

    def hold(self, results: dict[str, complex]) -> None:
        """Fails on a larger relative difference, or a NaN. What is new becomes the standard."""
        for name, value in results.items():
            first = self.standard.setdefault(name, value)
            # A logarithm near zero is no more exact for that.
            difference = abs(value - first) / (max(abs(first), name.startswith("log")) or 1)
            if not difference <= self.tolerance:
                raise RunError(f"{name} differs by {difference:.1e}")
