"""Sphinx's settings for scripts/build-docs. Its sources are the checkout's own pages."""

import os
import re
import sys
import tomllib
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "python"))
# The docstrings need neither the compiled extension nor JAX.
JAX = "jax", "jax.extend.core", "jax.interpreters", "jax.numpy", "jax.typing"
for module in "starinv._core", *JAX:
    sys.modules[module] = MagicMock()

project = "StarInv"
release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
extensions = [
    "breathe",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.mermaid",
]
root_doc = "README"
include_patterns = ["*.md", "docs", "docs/**"]

myst_heading_anchors = 3
myst_fence_as_directive = ["mermaid"]
highlight_language = "text"
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_sourcelink = False

autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"
napoleon_use_rtype = False
napoleon_use_ivar = True

breathe_projects = {project: os.environ["DOXYGEN_XML"]}
breathe_default_project = project
breathe_domain_by_extension = {"h": "c"}


def contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])


def sidebar() -> str:
    """It follows the headings and links of the manual's first page."""
    parts = []
    for section in (ROOT / "docs/README.md").read_text().split("\n## ")[1:]:
        pages = [f"docs/{page}" for page in re.findall(r"\]\((.*?)\)", section)]
        parts.append(contents(section.partition("\n")[0], pages))
    return "".join(parts) + contents("The project", ["docs/README", "CHANGELOG", "CONTRIBUTING"])


def headers() -> str:
    names = sorted(path.name for path in (ROOT / "include/starinv").glob("*.hpp"))
    names.remove("starinv.hpp")
    directive = (
        "\n.. rubric:: {0}\n\n.. doxygenfile:: {0}\n   :sections: detaileddescription define\n"
    )
    return "".join(map(directive.format, names))


def complete(_app: Any, page: str, source: list[str]) -> None:
    """Adds what would make the pages hard to read in the repository, or would fall out of date."""
    if page == root_doc:
        source[0] += sidebar()
    elif page.endswith("/cpp-api"):
        source[0] = source[0].replace(".. conf.py lists the headers here.", headers())


def setup(app: Any) -> None:
    app.connect("source-read", complete)
