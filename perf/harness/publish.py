"""Puts figures between the marks of a page."""

from pathlib import Path

from .machine import RunError


def marks(section: str) -> tuple[str, str]:
    return f"<!-- begin {section} -->\n", f"<!-- end {section} -->"


def with_figures(page: Path, sections: dict[str, str]) -> str:
    content = page.read_text()
    for section, figures in sections.items():
        begin, end = marks(section)
        before, _, rest = content.partition(begin)
        if end not in rest:
            raise RunError(f"{page} lacks the lines {begin.strip()} and {end}")
        content = f"{before}{begin}\n{figures}\n{rest[rest.index(end) :]}"
    return content
