"""The pieces of an HTML page, and a Markdown table."""

import html
import math
from collections.abc import Iterable


def markdown(header: list[object], rows: list[list[object]]) -> str:
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]) + "\n"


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


def legend(colours: dict[str, str]) -> Markup:
    keys = (tag("span", k, class_="key", style=f"border-color:{c}") for k, c in colours.items())
    return tag("p", *keys)


def round_ticks(end: float, most: int) -> list[float]:
    """From 0 to at most `end`, in at most `most` steps of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power * most >= end)
    return [round(k * step, 12) for k in range(int(end / step + 1e-9) + 1)]


def time_axis(seconds: float, most_steps: int) -> Markup:
    """Spans its parent's width, which stands for this time. The labels are milliseconds."""
    end = 1e3 * seconds
    marks = (
        tag("span", f"{tick:,g}" if tick else "0 ms", style=f"left:{tick / end:.2%}")
        for tick in round_ticks(end, most_steps)
    )
    return tag("div", *marks, class_="axis")
