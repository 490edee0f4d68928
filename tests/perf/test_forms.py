from dataclasses import replace

import numpy as np
import pytest
from harness import benchmark, headline
from harness.contestants import Cast
from harness.forms import confirm, in_form
from harness.generators import generate
from harness.machine import RunError
from harness.publish import marks, publish
from harness.results import Results, Run

SYMMETRIC = Cast(2).threads
GENERAL = replace(SYMMETRIC, form="general")


def dense(form):
    return in_form(generate("grid2d", 8), form).toarray()


def test_the_general_form_scales_the_upper_triangle_alone():
    a, general = dense(""), dense("general")
    assert np.array_equal(np.tril(general), np.tril(a)) and np.array_equal(general != 0, a != 0)
    above = np.triu(a, 1) != 0
    factors = general[above] / a[above]
    assert 0.9 <= factors.min() < 0.92 and 1.08 < factors.max() <= 1.1


def test_the_k_point_is_hermitian_with_the_same_magnitudes():
    h = dense("kpoint")
    assert np.array_equal(h, h.conj().T) and not np.allclose(h, h.T)
    np.testing.assert_allclose(abs(h), abs(dense("")), rtol=1e-14)


def test_the_indefinite_form_is_a_shift_into_the_middle_of_the_spectrum():
    before, after = (np.linalg.eigvalsh(dense(form)) for form in ("", "indefinite"))
    np.testing.assert_allclose(after, before - before.mean(), atol=1e-12)
    assert 0.4 < np.mean(after < 0) < 0.6


def test_the_border_makes_a_singular_laplacian_regular():
    a = dense("bordered")
    assert abs(a[:-1, :-1].sum(axis=0)).max() < 1e-14
    assert list(a[-1]) == list(a[:, -1]) == [1] * 64 + [0]
    assert np.linalg.cond(a) < 1e3


def test_a_run_that_missed_the_difficulty_does_not_count():
    with pytest.raises(RunError, match="not mixed enough"):
        confirm("indefinite", {"n": 100, "inertia": [90, 10, 0]})
    with pytest.raises(RunError, match="taken for hermitian"):
        confirm("kpoint", {"symmetry": "hermitian"})


def test_the_part_measures_each_pair_and_the_rivals_agree(build):
    arguments = ["sheet:3", "grid2d:12", "--parts", "pivoting", "--repeats", "1"]
    assert benchmark.main([*arguments, "--build", str(build)]) == 0
    results = Results.load(build / "benchmark" / "results.json")
    assert len(headline.pairs_that_ran(results)) == 11
    assert "failed" not in headline.pivoting_table(results)
    runs = {run.contestant.name: run for run in results.runs if run.matrix == "sheet:3"}
    for name in "mumps-2r1t-general", "mumps-1r2t-general":
        assert runs[name].differences["columns"] < 1e-10
    assert runs["starpu-1r2t-general-superlu"].differences["diagonal"] < 1e-10
    assert "| bordered / unbordered | grid2d:4 |" in (build / "benchmark/results.md").read_text()


def general_and_symmetric(parts):
    figures = {"analyze": 9, "factor": 1, "invert": 2, "extract": 9, "peak_memory_bytes": 1e9}
    doubled = figures | {"factor": 3, "invert": 3, "peak_memory_bytes": 2.5e9}
    runs = [Run("sheet", SYMMETRIC, figures), Run("sheet", GENERAL, doubled)]
    return Results("", 2, ["sheet"], parts=parts, peak=100, runs=runs)


@pytest.mark.parametrize("parts", [["pivoting"], ["tool", "pivoting"], ["tool"]])
def test_publishing_leaves_the_sections_of_other_parts(tmp_path, parts):
    results = replace(general_and_symmetric(parts), against="2957ee1")
    results.runs = results.runs if "pivoting" in parts else results.runs[:1]
    names = "benchmark", "selinv", "pivoting"
    main, selinv, own = (f"old {name}\n".join(marks(name)) for name in names)
    readme, page = tmp_path / "README.md", tmp_path / "docs" / "performance.md"
    page.parent.mkdir()
    readme.write_text(main)
    page.write_text(f"{main}\n{selinv}\n{own}")
    plots = dict.fromkeys(
        ["headline.png", "commit.png", *["selinv.png"] * ("tool" in parts)], "a plot"
    )
    for name in plots:
        (tmp_path / name).touch()
    publish(results, plots, tmp_path, tmp_path)
    text = page.read_text()
    assert main in text and readme.read_text() == main
    assert (selinv in text) == ("tool" not in parts)
    assert (own in text) == ("pivoting" not in parts)
    assert ("| general / symmetric | sheet | 6 / 3 | 2.5 / 1 |" in text) == ("pivoting" in parts)
    copied = [path.name for path in (tmp_path / "docs" / "performance").iterdir()]
    assert copied == ["selinv.png"] * ("tool" in parts)


def test_a_run_without_an_opponent_is_not_published(tmp_path):
    results = general_and_symmetric(["tool"])
    results.runs = results.runs[:1]
    with pytest.raises(RunError, match="nothing to publish"):
        publish(results, {}, tmp_path, tmp_path)
