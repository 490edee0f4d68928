"""Puts the headline figures between the marks of the README and of docs/performance.md."""

import shutil
from pathlib import Path

from . import headline
from .machine import RunError
from .results import Results

BEGIN, END = "<!-- begin benchmark -->\n", "<!-- end benchmark -->"


def with_figures(page: Path, figures: str) -> str:
    before, begin, rest = page.read_text().partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise RunError(f"{page} lacks the lines {BEGIN.strip()} and {END}")
    return f"{before}{begin}\n{figures}\n{end}{after}"


def publish(results: Results, plots: dict[str, str], folder: Path, checkout: Path) -> None:
    figures = {
        checkout / "README.md": headline.readme(results, plots, "docs/performance/"),
        checkout / "docs" / "performance.md": headline.page(results, plots, "performance/"),
    }
    pages = {page: with_figures(page, text) for page, text in figures.items()}
    (checkout / "docs" / "performance").mkdir(exist_ok=True)
    for name in plots:
        shutil.copy(folder / name, checkout / "docs" / "performance")
    for page, text in pages.items():
        page.write_text(text)
