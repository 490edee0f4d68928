"""The README's Python and the manual's walk-throughs, as a reader would paste them."""

import re

import pytest
from installed import BUILD, HAS_SIMGRID, SOURCE, run


@pytest.fixture
def checkout(tmp_path):
    """It has the real programs, and keeps what the commands write out of the real build."""
    for folder in ("build", "build/release"):
        (tmp_path / folder).mkdir()
        for name in ("starinv", "perf"):
            (tmp_path / folder / name).symlink_to(BUILD / name)
    for name in ("examples", "include", "perf"):
        (tmp_path / name).symlink_to(SOURCE / name)
    return tmp_path


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (SOURCE / page).read_text(), re.M | re.S)
    assert found
    return "".join(found)


def assert_shown(page, output):
    """Each line that the page shows begins a line of the output, and in the same order."""
    printed = iter(output.splitlines())
    for shown in blocks(page, "text").splitlines():
        assert any(line.startswith(shown) for line in printed), f"{shown}\nis not in\n{output}"


def test_the_readme(python):
    printed = run(python, "-c", blocks("README.md", "python"), cwd=SOURCE)
    assert sum(map(float, printed.strip("[]\n").split())) == pytest.approx(125.3097279436)


def test_variances_of_a_model(python):
    page = "docs/start/variances.md"
    assert_shown(page, run(python, "-c", blocks(page, "python")))


def test_a_density_matrix(checkout):
    page = "docs/start/density-matrix.md"
    assert_shown(page, run("bash", "-euc", blocks(page, "sh"), cwd=checkout))
    assert "\n64 51\n" in (checkout / "build/lab/green.mtx").read_text()


@pytest.mark.skipif(not HAS_SIMGRID, reason="built without SimGrid")
def test_a_scheduling_experiment(checkout):
    commands = blocks("docs/start/experiment.md", "sh")
    run("bash", "-euc", commands, cwd=checkout, STARINV_BUILD=str(checkout / "build/release"))
    pages = {page.stem: page.read_text() for page in (checkout / "build/lab").glob("*.html")}
    charts = {name: text.count("<figure") for name, text in pages.items()}
    assert charts == {"start": 2, "simulated": 6, "measured": 2}
    assert "largest.so" in pages["measured"] and "heaviest.txt" in pages["simulated"]
