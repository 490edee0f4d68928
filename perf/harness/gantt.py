"""Timelines as pictures, whose size does not depend on the number of tasks."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imsave
from numpy.typing import NDArray

from .machine import Json

WIDTH = 1000
COLOURS = {
    "gemm": "#0072b2",
    "subtree": "#009e73",
    "broadcast": "#e69f00",
    "reduce": "#cc79a7",
    "diagonal": "#d55e00",
    "transpose": "#56b4e9",
}
OTHER_COLOUR = "#555555"


def colour_of(step: str) -> str:
    return COLOURS.get(step, OTHER_COLOUR)


def busy_until(times: NDArray[Any], spans: NDArray[Any]) -> NDArray[Any]:
    """The time spent inside (start, end) spans before each of `times`."""

    def since(points: NDArray[Any]) -> NDArray[Any]:
        points = np.sort(points)
        passed = np.searchsorted(points, times)
        return np.asarray(passed * times - np.concatenate([[0], np.cumsum(points)])[passed])

    return np.asarray(since(spans[:, 0]) - since(spans[:, 1]))


@dataclass
class Timeline:
    workers: list[tuple[int, int]]  # Rank and worker.
    spans: dict[tuple[tuple[int, int], str], NDArray[Any]]  # Seconds, by worker and step.

    @staticmethod
    def of(trace: Json, workers: Sequence[Json]) -> "Timeline":
        """The inversion's tasks, from the start of the first."""
        tasks = [event for event in trace["traceEvents"] if event.get("cat") == "inversion"]
        origin = min((task["ts"] for task in tasks), default=0)
        spans: dict[tuple[tuple[int, int], str], list[tuple[float, float]]] = {}
        for task in tasks:
            start = task["ts"] - origin
            key = ((task["pid"], task["tid"]), task["name"])
            spans.setdefault(key, []).append((start, start + task["dur"]))
        return Timeline(
            [(worker["rank"], worker["worker"]) for worker in workers],
            {key: 1e-6 * np.array(pairs) for key, pairs in spans.items()},
        )

    def steps(self) -> list[str]:
        return sorted({step for _, step in self.spans})

    def length(self) -> float:
        return max((float(spans.max()) for spans in self.spans.values()), default=0)

    def pixels(self, worker: tuple[int, int], seconds: float) -> NDArray[Any]:
        """One RGBA row: the step that fills most of each slice, as opaque as the slice is busy."""
        steps = self.steps() or [""]
        edges = np.linspace(0, seconds, WIDTH + 1)
        none = np.empty((0, 2))
        busy = np.diff([busy_until(edges, self.spans.get((worker, s), none)) for s in steps])
        colours = np.array([to_rgb(colour_of(step)) for step in steps])[busy.argmax(axis=0)]
        return np.column_stack([colours, np.clip(busy.sum(axis=0) / edges[1], 0, 1)])


def data_url(pixels: NDArray[Any]) -> str:
    """Of rows of RGBA values from 0 to 1."""
    png = io.BytesIO()
    imsave(png, pixels, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
