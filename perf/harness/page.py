"""The sweep's page. It has no script and refers to no other file."""

from pathlib import Path

import numpy as np

from .gantt import Timeline, colour_of, data_url
from .machine import Json
from .markup import Markup, legend, row, table, tag, time_axis
from .ranking import ranking
from .variants import Entry

MOST_LABELLED = 16  # Workers in a chart, or ranks in a table.
MOST_CHARTED = 64  # Workers.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def chart(place: int, entry: Entry, timeline: Timeline, seconds: float) -> Markup:
    shown = np.linspace(0, len(timeline.workers) - 1, MOST_CHARTED).round().astype(int)
    workers = [timeline.workers[at] for at in np.unique(shown)]
    pixels = np.array([timeline.pixels(worker, seconds) for worker in workers])
    labels = [f"rank {rank}, worker {worker}" for rank, worker in workers]
    if len(labels) > MOST_LABELLED:
        labels = [labels[0], labels[-1]]
    height = f"height:{len(workers) * (18 if len(workers) <= MOST_LABELLED else 3)}px"
    return tag(
        "figure",
        tag("figcaption", tag("b", f"{place}. "), tag("code", entry.command())),
        tag("div", *(tag("span", label) for label in labels), class_="workers"),
        tag("img", src=data_url(pixels), alt="tasks by worker and time", style=height),
        time_axis(seconds, 10),
        id=f"run{place}",
    )


def charts(entries: list[Entry]) -> list[Markup]:
    drawn = [
        (place, entry, timeline)
        for place, entry in enumerate(entries, 1)
        if (timeline := entry.typical().timeline)
    ]
    if not drawn:
        return []
    seconds = max(timeline.length() for _, _, timeline in drawn) or 1
    steps = sorted({step for _, _, timeline in drawn for step in timeline.steps()})
    note = (
        "All on one scale, from the start of the first task. A slice takes the colour of the step "
        "that fills most of it, and is the paler the more its worker idles. "
        f"Of over {MOST_CHARTED} workers, that many are shown, evenly spaced."
    )
    keys = legend({step: colour_of(step) for step in steps})
    return [tag("h2", "Gantt charts"), tag("p", note), keys, *(chart(*d, seconds) for d in drawn)]


def traffic_matrix(report: Json) -> Markup:
    ranks = report["ranks"]
    sent = np.zeros((ranks, ranks))
    for pair in report["traffic"]:
        sent[pair["from"], pair["to"]] = pair["bytes"] / 1e6
    shade = sent / (sent.max() or 1)
    if ranks > MOST_LABELLED:
        pixels = np.dstack([np.full((ranks, ranks, 3), (0, 0.45, 0.7)), shade])
        picture = tag(
            "img", src=data_url(pixels), alt="bytes by sender and receiver", class_="heat"
        )
        return tag("div", picture, tag("p", f"The darkest is {sent.max():,.2f} MB."))

    def cell(i: int, j: int) -> Markup:
        colour = f"background:rgba(0,114,178,{0.5 * shade[i, j]:.2f})"
        return tag("td", f"{sent[i, j]:,.2f}", style=colour)

    rows = (tag("tr", tag("th", i), *(cell(i, j) for j in range(ranks))) for i in range(ranks))
    return table(["from \\ to", *range(ranks)], rows, "traffic")


def communication(entries: list[Entry]) -> list[Markup]:
    places: dict[Markup, list[str]] = {}
    for place, entry in enumerate(entries, 1):
        if (report := entry.typical().report).get("traffic"):
            places.setdefault(traffic_matrix(report), []).append(str(place))
    if not places:
        return []
    parts = [tag("h2", "Communication"), tag("p", "Megabytes, from a row's rank to a column's.")]
    for matrix, numbers in places.items():
        parts.append(tag("div", tag("h3", "# " + ", ".join(numbers)), matrix, class_="panel"))
    return parts


def render(matrix: str, setting: str, entries: list[Entry]) -> str:
    ranked = [entry for entry in entries if entry.samples and not entry.error]
    ranked.sort(key=lambda entry: entry.makespan().median)
    body = [tag("h1", f"Scheduling of {matrix}"), tag("p", setting)]
    if ranked:
        body += ranking(ranked)
    if failed := [row(tag("code", e.command()), e.error) for e in entries if e.error]:
        body += [tag("h2", "Failed"), table(["options", "cause"], failed, "failed")]
    body += charts(ranked) + communication(ranked)
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", content=POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", f"Scheduling of {matrix}"),
        tag("style", Markup(Path(__file__).with_suffix(".css").read_text())),
    ]
    return "<!doctype html>\n" + tag("html", tag("head", *head), tag("body", *body), lang="en")
