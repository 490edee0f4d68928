import re

import pytest
from harness import engines
from harness.engines import Team
from harness.variants import Sample


def test_a_cell_has_the_medians_of_both_engines_and_their_ratio():
    figures = engines.empty_figures(["8"], [Team(2, 1)])
    report = {"tasks": {"gemm": 1500, "reduce": 500}, "work_seconds": 0.1}
    for entry, times in zip(figures["8", Team(2, 1)], [(0.3, 9, 0.1), (0.2,)], strict=True):
        entry.samples = [Sample(report | {"makespan_seconds": time}) for time in times]
    assert engines.times_table(figures).splitlines()[::2] == [
        "| block size | tasks | µs a task | 2 ranks, 1 thread |",
        "| 8 | 2,000 | 50.0 | 300 / 200 = **1.50** |",
    ]


@pytest.mark.usefixtures("simulator")
def test_the_figures_replace_those_of_the_page_and_nothing_else(build, tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "LARGE_TEAMS", [Team(4, 2)])
    page = tmp_path / "performance.md"
    page.write_text(old := engines.PAGE.read_text())
    arguments = ["grid2d:12", "--block-sizes", "4", "--cores", "1", "--repeats", "1"]
    assert engines.main([*arguments, "--build", str(build), "--publish", str(page)]) == 0
    new = page.read_text()
    figures = re.compile(r"<!-- begin (?:measured|simulated) -->(.*?)<!-- end", re.S)
    assert figures.sub("", new) == figures.sub("", old)
    measured, simulated = figures.findall(new)
    assert "`grid2d:12`" in measured and "sheet" not in measured + simulated
    assert (measured.count("= **"), simulated.count("= **")) == (2, 4)
