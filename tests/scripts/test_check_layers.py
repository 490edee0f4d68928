"""scripts/check-layers, on a small tree of its own."""

import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts/check-layers"
DIAGRAM = """```mermaid
flowchart TD
    top["src/top"] --> left["src/left"] & right["src/right"]
    left --> base["src/base"]
```
"""
GRAPH = "namespace starinv {\nstruct Graph {\n};\n}  // namespace starinv\n"
SOUND = {
    "docs/design/architecture.md": DIAGRAM,
    "src/top/top.hpp": '#include "right/right.hpp"\n#include "base/base.hpp"\n',
    "src/left/left.hpp": '#include "base/base.hpp"\n',
    "src/right/right.hpp": "",
    "src/base/base.hpp": GRAPH,
}


def check(root, changes):
    for name, text in (SOUND | changes).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    result = subprocess.run([SCRIPT, root], capture_output=True, text=True, timeout=60, check=False)
    return result.returncode, result.stdout


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"src/top/own.cpp": "namespace {\nstruct Graph {\n};\n}  // namespace\n"},
        {"src/top/other.hpp": GRAPH.replace("starinv", "starinv::other")},
        {"src/top/declared.hpp": GRAPH.replace(" {\n};", ";")},
    ],
)
def test_a_sound_tree_passes(tmp_path, changes):
    assert check(tmp_path, changes) == (0, "")


@pytest.mark.parametrize(
    ("file", "text", "fault"),
    [
        ("src/base/up.cpp", '#include "top/top.hpp"\n', "src/base/up.cpp: includes top/top.hpp"),
        ("src/left/across.cpp", '#include "right/right.hpp"\n', "includes right/right.hpp"),
        ("src/top/twin.cpp", GRAPH, "starinv::Graph is defined in src/base/base.hpp too"),
        ("src/new/new.cpp", "", "src/new/new.cpp: its folder is not in the diagram"),
        ("docs/design/architecture.md", DIAGRAM.replace("TD", "TD\nbase --> top"), "has a cycle"),
        (
            "docs/design/architecture.md",
            DIAGRAM.replace("TD", 'TD\ngone["src/gone"]'),
            "does not exist",
        ),
    ],
)
def test_a_fault_is_named(tmp_path, file, text, fault):
    status, output = check(tmp_path, {file: text})
    assert status == 1
    assert fault in output
