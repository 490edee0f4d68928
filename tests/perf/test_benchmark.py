import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from harness import benchmark, headline, matrices, runner
from harness.agreement import Referee, disagreement
from harness.contestants import Cast, Contestant
from harness.generators import LATTICES, generate
from harness.machine import Machine, RunError
from harness.pages import warm_up
from harness.plan import make_plan
from harness.publish import marks, publish
from harness.ratios import all_ratios
from harness.results import Medians, Results, Run
from harness.runner import Runner
from harness.solvers import MUMPS_ENTRY, PEXSI_LINES, Outcome, Solvers, pexsi_figures

CAST = Cast(2)


def run(build, *arguments, repeats=1):
    code = benchmark.main([*map(str, arguments), "--build", str(build), "--repeats", str(repeats)])
    return code, json.loads((build / "benchmark" / "results.json").read_text())


def results_of(*runs):
    labels = list(dict.fromkeys(run.matrix for run in runs))
    rows = dict.fromkeys(labels, 20_000)
    return Results("", 2, labels, against="1234567", rows=rows, peak=100, runs=list(runs))


def shown(results):
    return [str(ratio) for row in all_ratios(results).values() for ratio in row.values()]


def test_the_contestants_agree(build):
    names = ["starpu-1r2t", "mpi-2r1t", "refactor-1r2t", "cholmod-1r2t", "mumps-2r1t"]
    code, results = run(build, "fem3d:3", "--mumps-cap", 1000, "--contestants", *names)
    assert code == 0
    runs = dict(zip(names, results["runs"], strict=True))
    assert [median["contestant"] for median in results["medians"]] == names
    assert set(runs["mpi-2r1t"]["differences"]) == {"trace", "log_abs_det", "diagonal"}
    assert runs["cholmod-1r2t"]["differences"]["log_abs_det"] < 1e-12
    assert runs["mumps-2r1t"]["differences"]["columns"] < 1e-11
    assert runs["mumps-2r1t"]["figures"]["columns"] == 81
    assert runs["refactor-1r2t"]["differences"]["diagonal"] < 1e-12
    assert results["peak"] > 0 and runs["mpi-2r1t"]["figures"]["page_faults"] > 0
    assert "81 of 81" in (build / "benchmark" / "results.md").read_text()
    assert Results.load(build / "benchmark" / "results.json").runs[0].contestant == CAST.threads


def test_runs_alternate_and_later_ones_find_warm_pages(build, monkeypatch):
    warmed = []
    monkeypatch.setattr(runner, "warm_up", lambda size: warmed.append(size) or warm_up(size))
    code, results = run(build, "grid2d:3", "--contestants", "refactor*", "cholmod*", repeats=2)
    assert code == 0
    assert [r["contestant"]["solver"] for r in results["runs"]] == ["refactor", "cholmod"] * 2
    assert warmed == [r["figures"]["peak_memory_bytes"] for r in results["runs"][:2]]


def test_selinv_gets_a_triangle_and_is_stopped_at_the_cap(build, tmp_path):
    """Small modules stand in for both packages."""
    (tmp_path / "starinv.py").write_text(
        "import numpy\n"
        "def inverse_diagonal(a, threads): return numpy.linalg.inv(a.toarray()).diagonal()\n"
    )
    (tmp_path / "selinv.py").write_text(
        "import signal\n"
        "def selinv(a):\n"
        "    assert a[0, 1] == 0 != a[1, 0]\n"
        "    if a.shape[0] == 9: signal.pause()\n"
    )
    python = build / "venv" / "bin" / "python"
    python.parent.mkdir(parents=True)
    python.write_text(
        f'#!/bin/sh\nPYTHONPATH="$PYTHONPATH:{tmp_path}" exec {sys.executable} "$@"\n'
    )
    python.chmod(0o755)
    code, results = run(build, "grid2d:3", "--selinv-cap", 0.01, "--contestants", "py*", "selinv*")
    ours, theirs = (run["figures"] for run in results["runs"])
    assert code == 0 and 0 < ours["call"] < ours["first_call"]
    assert theirs["call"] == theirs["stopped_after"] == 0.01
    assert "did not finish in 0.01 s" in (build / "benchmark" / "results.md").read_text()


def test_an_indefinite_file_is_converted_and_sampled(build, tmp_path):
    path = tmp_path / "a|b.mtx"
    scipy.io.mmwrite(path, generate("grid2d", 12) - 3 * sp.eye(144), symmetry="symmetric")
    names = ["starpu-1r1t", "cholmod*", "mumps-1r2t"]
    code, results = run(build, path, "--mumps-cap", 0, "--contestants", *names)
    assert code == 0
    _, cholmod, mumps = results["runs"]
    assert cholmod["declined"] == "not positive definite"
    assert mumps["figures"]["columns"] == 64 and "invert" not in mumps["figures"]
    assert "columns" in mumps["differences"]
    table = (build / "benchmark" / "results.md").read_text()
    assert "| did not finish in " in table and "a\\|b.mtx" in table


def test_a_failed_run_fails_the_benchmark_and_keeps_the_others(build, tmp_path):
    singular = tmp_path / "singular.mtx"
    scipy.io.mmwrite(singular, sp.coo_matrix(np.ones((2, 2))))
    code, results = run(build, singular, "grid2d:3", "--ranks", 1, "--contestants", "mpi-1r1t")
    assert code == 1
    assert results["runs"][0]["error"].startswith("exit code 3")
    assert [median["matrix"] for median in results["medians"]] == ["grid2d:3"]
    assert (build / "benchmark" / "scaling.png").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["grid2d:x"],
        ["missing.mtx"],
        ["grid2d:3", "--contestants", "nobody"],
        ["grid2d:3", "--against", "no-such-commit"],
        ["grid2d:3", "--parts", "python"],
    ],
)
def test_bad_input_is_named(build, capsys, arguments):
    assert benchmark.main([*arguments, "--build", str(build)]) == 2
    assert arguments[-1] in capsys.readouterr().err


@pytest.mark.parametrize("error", [1e-6, np.nan])
def test_each_kind_of_wrong_answer_is_a_disagreement(error):
    entries = sp.csc_matrix(np.diag([1.0, 2.0]))
    right = Outcome(
        {}, "", 3, -0.5, entries.diagonal(), entries, np.array([(2, 2, 2)], MUMPS_ENTRY)
    )
    referee = Referee()
    referee.differences(right)
    assert disagreement(referee.differences(right), 1e-8) == ""
    wrong = {
        "trace": replace(right, trace=3 + error),
        "log_abs_det": replace(right, log_abs_det=-0.5 + error),
        "diagonal": replace(right, diagonal=np.array([1 + error, 2 - error])),
        "columns": replace(right, sample=np.array([(2, 2, 2 + error)], MUMPS_ENTRY)),
    }
    for kind, outcome in wrong.items():
        assert disagreement(referee.differences(outcome), 1e-8).startswith(kind)


def test_ratios_are_those_of_sound_runs():
    ours = {"analyze": 0.5, "factor": 1, "invert": 2, "check": 0.25, "extract": 0.25}
    ours |= {"factor_flops": 60e9, "invert_flops": 120e9, "peak_memory_bytes": 6e8}
    results = results_of(
        Run("sheet", CAST.threads, ours),
        Run("sheet", CAST.threads, ours | {"invert": 0.1}, error="trace differs"),
        Run("sheet", CAST.threads.other_commit(), ours | {"invert": 4, "peak_memory_bytes": 5e8}),
    )
    assert shown(results) == ["1.50", "0.83"]
    assert Medians(results).of("sheet", CAST.threads, "invert_efficiency") == 0.6


def test_a_stopped_rival_gives_only_a_bound():
    results = results_of(
        Run("roads", CAST.python, {"call": 2}),
        Run("roads", CAST.selinv, {"call": 5, "stopped_after": 5}),
    )
    assert shown(results) == ["over 2.50"]


def test_pexsi_is_set_against_both_our_ranks_and_our_threads():
    pexsi = Contestant("pexsi", 2, 1, grid_rows=1)
    times = [(CAST.threads, 2), (CAST.ranks, 3), (pexsi, 30), (replace(pexsi, grid_rows=2), 12)]
    table = headline.main_table(results_of(*(Run("sheet", w, {"extract": t}) for w, t in times)))
    assert "rank for rank | 4 | 4 |" in table and "our threads | 6 | 6 |" in table


def test_the_default_plan_measures_every_ratio_equally_often(build, tmp_path, monkeypatch):
    monkeypatch.setattr(matrices, "PUBLIC_FOLDER", tmp_path)
    options = benchmark.parse_options(["--pexsi", "/bin/true", "--build", str(build)])
    sources = benchmark.choose_sources(options)
    results = benchmark.empty_results(sources, options)
    options.against = results.against = "1234567"
    results.peak, results.rows = 100, dict.fromkeys(results.matrices, 10_000)
    judge = Runner(Solvers(Machine.of(options), None, None, 0, 0), results, tmp_path, tmp_path, 0)
    names = ["peak_memory_bytes", "factor_flops", "invert_flops", "refactor", "call", "first_call"]
    figures = dict.fromkeys([*PEXSI_LINES, *names], 2.0)
    for job in make_plan(sources, options):
        if judge.qualifies(job):
            faster = {"invert": 1.0} if job.contestant.name == "pexsi-2r1t-2x1-sym" else {}
            results.runs += [Run(job.source.label, job.contestant, figures | faster)] * job.repeats
    assert len(all_ratios(results)) == 15
    bordered = [m for pair, m in headline.pairs_that_ran(results) if "bordered" in pair.name]
    assert bordered == ["grid2d:316", "grid2d"]
    assert headline.lattices_of(results) == list(LATTICES)
    rivals = {r.contestant.name for r in results.runs if r.matrix == "chain"}
    assert {name for name in rivals if "pexsi" in name} == {"pexsi-2r1t-2x1-sym"}
    assert "Medians of 3 " in headline.setting(results) and "ted\\_B.mtx" in headline.setting(
        results
    )


def test_publishing_fills_both_pages_or_neither(tmp_path):
    pexsi = Run("sheet", Contestant("pexsi", 2, 1), {"extract": 9})
    results = replace(results_of(Run("sheet", CAST.threads, {"extract": 7}), pexsi), against="")
    readme, page = tmp_path / "README.md", tmp_path / "docs" / "performance.md"
    marked = "before\n{}stale\n{}\nafter\n".format(*marks("benchmark"))
    page.parent.mkdir()
    readme.write_text(marked)
    page.write_text("no marks")
    (tmp_path / "headline.png").write_text("picture")
    with pytest.raises(RunError, match="lacks the lines"):
        publish(results, {"headline.png": "bars"}, tmp_path, tmp_path)
    assert readme.read_text() == marked
    page.write_text(marked)
    publish(results, {"headline.png": "bars"}, tmp_path, tmp_path)
    for path in readme, page:
        text = path.read_text()
        assert text.startswith("before\n") and text.endswith("\nafter\n") and "stale" not in text
        link = text.partition("![bars](")[2].partition(")")[0]
        assert "| 7 |" in text and (path.parent / link).read_text() == "picture"


def test_pexsi_output_is_summed_by_phase_and_must_be_complete():
    times = "".join(f"Time for {line} is 5e-1 sec\n" for ls in PEXSI_LINES.values() for line in ls)
    figures = pexsi_figures(times + "|N - Tr[Ainv2 * AMat]| = 0\n")
    assert (figures["analyze"], figures["extract"]) == (1, 0.5)
    with pytest.raises(RunError, match="stopped early"):
        pexsi_figures(times)
