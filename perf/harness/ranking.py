"""The first table of the sweep's page."""

from .markup import Markup, legend, row, table, tag, time_axis
from .variants import PARTS, Entry, split_of

COLOURS = dict(zip(PARTS.values(), ("#0072b2", "#c9c9c9", "#d55e00"), strict=True))


def varied_options(entries: list[Entry]) -> list[str]:
    """The mpi engine's lack of a policy does not count as a difference."""
    values = {name: {entry.variant[name] for entry in entries} for name in entries[0].variant}
    return [name for name, found in values.items() if len(found - {""}) > 1]


def bar(split: list[float], longest: float) -> Markup:
    pieces = (
        tag("span", title=name, style=f"width:{seconds / longest:.2%};background:{colour}")
        for (name, colour), seconds in zip(COLOURS.items(), split, strict=True)
    )
    return tag("div", *pieces, class_="bar")


def ranking(entries: list[Entry]) -> list[Markup]:
    """The entries come sorted."""
    names = varied_options(entries)
    best = entries[0].makespan().median
    longest = max(sum(split_of(entry.typical().report)) for entry in entries)

    def ms(seconds: float) -> str:
        return f"{1e3 * seconds:,.{2 if best < 0.01 else 1}f}"

    def cells(place: int, entry: Entry) -> list[object]:
        time, (report, timeline) = entry.makespan(), entry.typical()
        split = split_of(report)
        return [
            tag("a", place, href=f"#run{place}") if timeline else place,
            *(tag("code", entry.variant[name] or "–") for name in names),
            tag("b", ms(time.median)),
            f"{ms(time.low)}–{ms(time.high)}" if time.runs > 1 else "–",
            f"{time.median / best:.2f}",
            bar(split, longest),
            *map(ms, split),
            ms(report["lower_bound_seconds"]),
            ms(report["critical_path_seconds"]),
            f"{sum(report['tasks'].values()):,}",
            f"{report['bytes_sent'] / 1e6:,.1f}",
        ]

    header: list[object] = ["#", *names, "makespan", "range", "ratio", time_axis(longest, 5)]
    header += [*PARTS, "lower bound", "critical path", "tasks", "sent, MB"]
    rows = (row(*cells(place, entry)) for place, entry in enumerate(entries, 1))
    note = (
        "The inversion in milliseconds, by median makespan. Where ranges overlap, the order is "
        "uncertain. The bar splits the mean worker's time. It, the columns after it and the charts "
        "are those of the median run. The lower bound is max(critical path, work / workers)."
    )
    return [tag("h2", "Ranking"), legend(COLOURS), table(header, rows, "ranking"), tag("p", note)]
