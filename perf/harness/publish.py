"""Puts the headline figures between the marks of the README and of docs/performance.md."""

import shutil
from pathlib import Path

from . import headline
from .machine import RunError
from .results import Results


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


def publish(results: Results, plots: dict[str, str], folder: Path, checkout: Path) -> None:
    """A section whose opponent has not run stays as it is, with its plots."""
    sections = headline.sections(results, plots, "performance/")
    if not any(run.contestant.solver == "pexsi" for run in results.runs):
        sections.pop("benchmark", None)
    if not sections:
        raise RunError("nothing to publish: that needs --pexsi, or the part 'python' or 'pivoting'")
    figures = {checkout / "docs" / "performance.md": sections}
    if "benchmark" in sections:
        summary = headline.readme(results, plots, "docs/performance/")
        figures[checkout / "README.md"] = {"benchmark": summary}
    pages = {page: with_figures(page, text) for page, text in figures.items()}
    (checkout / "docs" / "performance").mkdir(exist_ok=True)
    for name in plots:
        if any(f"(performance/{name})" in text for text in sections.values()):
            shutil.copy(folder / name, checkout / "docs" / "performance")
    for page, text in pages.items():
        page.write_text(text)
