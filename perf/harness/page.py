"""The sweep's page. It has no script and refers to no other file."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from numpy.typing import NDArray

from .gantt import Timeline, colour_of, data_url
from .variants import PARTS, Entry, split_of

MOST_LABELLED = 16  # Workers in a chart, or ranks in a table.
MOST_CHARTED = 64  # Workers.
PART_COLOURS = dict(zip(PARTS.values(), ("#0072b2", "#c9c9c9", "#d55e00"), strict=True))


class Chart(NamedTuple):
    place: int
    labelled: list[tuple[int, int]]  # Ranks and workers.
    url: str
    height: int


def chart(place: int, timeline: Timeline, seconds: float) -> Chart:
    shown = np.linspace(0, len(timeline.workers) - 1, MOST_CHARTED).round().astype(int)
    workers = [timeline.workers[at] for at in np.unique(shown)]
    url = data_url(np.array([timeline.pixels(worker, seconds) for worker in workers]))
    if len(workers) > MOST_LABELLED:
        return Chart(place, [workers[0], workers[-1]], url, 3 * len(workers))
    return Chart(place, workers, url, 18 * len(workers))


def round_ticks(end: float, most: int) -> list[float]:
    """From 0 to at most `end`, in at most `most` steps of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power * most >= end)
    return [round(k * step, 12) for k in range(int(end / step + 1e-9) + 1)]


def varied_options(entries: list[Entry]) -> list[str]:
    """The mpi engine's lack of a policy does not count as a difference."""
    names = entries[0].variant if entries else []
    return [name for name in names if len({entry.variant[name] for entry in entries} - {""}) > 1]


def traffic(entries: list[Entry]) -> list[tuple[NDArray[Any], list[int]]]:
    """Each distinct matrix of megabytes, and the places of the entries that have it."""
    found: dict[bytes, tuple[NDArray[Any], list[int]]] = {}
    for place, entry in enumerate(entries, 1):
        if (report := entry.typical().report).get("traffic"):
            sent = np.zeros((report["ranks"], report["ranks"]))
            for pair in report["traffic"]:
                sent[pair["from"], pair["to"]] = pair["bytes"] / 1e6
            found.setdefault(sent.round(2).tobytes(), (sent, []))[1].append(place)
    return list(found.values())


def heat_map(sent: NDArray[Any]) -> str:
    return data_url(
        np.dstack([np.full((*sent.shape, 3), (0, 0.45, 0.7)), sent / (sent.max() or 1)])
    )


def render(matrix: str, setting: str, entries: list[Entry]) -> str:
    ranked = [entry for entry in entries if entry.samples and not entry.error]
    ranked.sort(key=lambda entry: entry.makespan().median)
    timelines = {place: t for place, e in enumerate(ranked, 1) if (t := e.typical().timeline)}
    seconds = max((timeline.length() for timeline in timelines.values()), default=0) or 1
    steps = sorted({step for timeline in timelines.values() for step in timeline.steps()})

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = "{:.2%}".format
    environment.globals.update(round_ticks=round_ticks, split_of=split_of, heat_map=heat_map)
    page: str = environment.get_template("page.html.jinja").render(
        matrix=matrix,
        setting=setting,
        ranked=ranked,
        failed=[entry for entry in entries if entry.error],
        varied=varied_options(ranked),
        parts=list(PARTS),
        part_colours=PART_COLOURS,
        longest=max((sum(split_of(entry.typical().report)) for entry in ranked), default=0),
        charts=[chart(place, timeline, seconds) for place, timeline in timelines.items()],
        charted_seconds=seconds,
        step_colours={step: colour_of(step) for step in steps},
        traffic=traffic(ranked),
        most_charted=MOST_CHARTED,
        most_labelled=MOST_LABELLED,
    )
    return page
