"""The sweep's page. It has no script and refers to no other file."""

import html
import statistics
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .gantt import colour_of, data_url
from .machine import Json
from .variants import Entry

MOST_LABELLED = 16  # Workers in a chart, or ranks in a table.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """HTML. Any other text is escaped on its way into an element."""


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An attribute's trailing underscore is dropped, as in class_."""
    settings = "".join(
        f' {key.rstrip("_")}="{html.escape(str(value))}"' for key, value in attributes.items()
    )
    inside = "".join(c if isinstance(c, Markup) else html.escape(str(c)) for c in children)
    return Markup(f"<{name}{settings}>" + ("" if name in ("img", "meta") else f"{inside}</{name}>"))


def table(header: Iterable[object], rows: Iterable[Markup], kind: str) -> Markup:
    return tag("table", tag("tr", *(tag("th", name) for name in header)), *rows, class_=kind)


def row(*cells: object) -> Markup:
    return tag("tr", *(tag("td", cell) for cell in cells))


def ms(seconds: float) -> str:
    return f"{1e3 * seconds:,.1f}"


def ranking_row(place: int, entry: Entry, best: float) -> Markup:
    time, report = entry.makespan(), entry.typical().report
    workers = report["workers"]
    busy = statistics.fmean(worker["busy_seconds"] for worker in workers)
    return row(
        tag("a", place, href=f"#run{place}"),
        *(choice or "–" for choice in entry.variant),
        tag("b", ms(time.median)),
        f"{ms(time.low)}–{ms(time.high)} ({time.runs})",
        f"{time.median / best:.2f}",
        ms(report["lower_bound_seconds"]),
        ms(report["critical_path_seconds"]),
        f"{busy / report['makespan_seconds']:.0%}",
        ms(max(worker["submit_seconds"] for worker in workers)),
        f"{sum(report['tasks'].values()):,}",
        f"{report['bytes_sent'] / 1e6:,.2f}",
    )


def ranking(entries: list[Entry]) -> list[Markup]:
    header = ["#", "engine", "policy", "priority list", "tree", "makespan", "range (runs)"]
    header += ["/ best", "lower bound", "critical path", "busy", "submission", "tasks", "sent, MB"]
    best = entries[0].makespan().median
    rows = (ranking_row(place, entry, best) for place, entry in enumerate(entries, 1))
    note = (
        "The inversion in milliseconds, by median makespan. Where ranges overlap, the order is "
        "uncertain. The lower bound is max(critical path, work / workers). It, the columns after "
        "it and the charts are those of the median run."
    )
    return [tag("h2", "Ranking"), tag("p", note), table(header, rows, "ranking")]


def chart(place: int, entry: Entry, seconds: float) -> Markup:
    timeline = entry.typical().timeline
    workers = timeline.workers
    pixels = np.array([timeline.pixels(worker, seconds) for worker in workers])
    labels = [f"rank {rank}, worker {worker}" for rank, worker in workers]
    if len(labels) > MOST_LABELLED:
        labels = [labels[0], labels[-1]]
    height = f"height:{18 * min(len(workers), MOST_LABELLED)}px"
    return tag(
        "figure",
        tag("figcaption", tag("b", f"{place}. "), tag("code", " ".join(entry.variant.options()))),
        tag("div", *(tag("span", label) for label in labels), class_="workers"),
        tag("img", src=data_url(pixels), alt="tasks by worker and time", style=height),
        tag("div", *(tag("span", ms(seconds * k / 4) + " ms") for k in range(5)), class_="axis"),
        id=f"run{place}",
    )


def charts(entries: list[Entry]) -> list[Markup]:
    timelines = [entry.typical().timeline for entry in entries]
    seconds = max(timeline.length() for timeline in timelines) or 1
    steps = sorted({step for timeline in timelines for step in timeline.steps()})
    keys = (tag("span", s, class_="key", style=f"border-color:{colour_of(s)}") for s in steps)
    note = (
        "All on one scale, from the start of the first task. A slice takes the colour of the step "
        "that fills most of it, and is the paler the more its worker idles."
    )
    figures = [chart(place, entry, seconds) for place, entry in enumerate(entries, 1)]
    return [tag("h2", "Gantt charts"), tag("p", note), tag("p", *keys), *figures]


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
        places.setdefault(traffic_matrix(entry.typical().report), []).append(str(place))
    parts = [tag("h2", "Communication"), tag("p", "Megabytes, from a row's rank to a column's.")]
    for matrix, numbers in places.items():
        parts += [tag("h3", "# " + ", ".join(numbers)), matrix]
    return parts


def render(matrix: str, setting: str, entries: list[Entry]) -> str:
    ranked = [entry for entry in entries if entry.samples and not entry.error]
    ranked.sort(key=lambda entry: entry.makespan().median)
    body = [tag("h1", f"Scheduling of {matrix}"), tag("p", setting)]
    if failed := [row(" ".join(e.variant.options()), e.error) for e in entries if e.error]:
        body += [tag("h2", "Failed"), table(["options", "cause"], failed, "failed")]
    if ranked:
        body += ranking(ranked) + charts(ranked) + communication(ranked)
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", content=POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", f"Scheduling of {matrix}"),
        tag("style", Markup(Path(__file__).with_suffix(".css").read_text())),
    ]
    return "<!doctype html>\n" + tag("html", tag("head", *head), tag("body", *body), lang="en")
