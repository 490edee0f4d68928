import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from harness import benchmark, reference
from harness.agreement import Referee, disagreement
from harness.contestants import Contestant
from harness.generators import generate
from harness.machine import Machine, RunError
from harness.plan import make_plan
from harness.results import Results, Run
from harness.runner import Runner
from harness.solvers import MUMPS_ENTRY, PEXSI_LINES, Outcome, Solvers, pexsi_figures
from harness.targets import Targets

THREADS = Contestant("starpu", 1, 2)


def run(build, *arguments):
    code = benchmark.main([*map(str, arguments), "--build", str(build), "--repeats", "1"])
    return code, json.loads((build / "benchmark" / "results.json").read_text())


def results_of(*runs):
    return Results("a machine", 2, list(reference.MATRICES), {}, [], [], runs=list(runs))


def test_the_contestants_agree_and_the_results_can_be_published(build, tmp_path):
    names = ["starpu-1r2t", "mpi-2r1t", "cholmod-1r2t", "mumps-2r1t"]
    code, results = run(build, "fem3d:3", "--mumps-cap", 1000, "--contestants", *names)
    assert code == 0
    runs = dict(zip(names, results["runs"], strict=True))
    assert [median["contestant"] for median in results["medians"]] == names
    assert set(runs["mpi-2r1t"]["differences"]) == {"trace", "log_abs_det", "diagonal"}
    assert runs["cholmod-1r2t"]["differences"]["log_abs_det"] < 1e-12
    assert runs["mumps-2r1t"]["differences"]["columns"] < 1e-11
    assert runs["mumps-2r1t"]["figures"]["columns"] == 81

    page = tmp_path / "page.md"
    page.write_text(f"before\n{benchmark.BEGIN}stale\n{benchmark.END}\nafter\n")
    assert run(build, "--redraw", "--publish", page) == (0, results)
    text = page.read_text()
    assert text.startswith("before\n") and text.endswith("\nafter\n") and "stale" not in text
    assert "81 of 81" in text and "(page/phases.png)" in text
    assert (tmp_path / "page" / "phases.png").read_bytes().startswith(b"\x89PNG")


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
    assert " extrapolated |" in table and "a\\|b.mtx" in table


def test_a_failed_run_fails_the_benchmark_and_keeps_the_others(build, tmp_path):
    singular = tmp_path / "singular.mtx"
    scipy.io.mmwrite(singular, sp.coo_matrix(np.ones((2, 2))))
    code, results = run(build, singular, "grid2d:3", "--ranks", 1, "--contestants", "mpi-1r1t")
    assert code == 1
    assert results["runs"][0]["error"].startswith("exit code 3")
    assert [median["matrix"] for median in results["medians"]] == ["grid2d:3"]
    assert (build / "benchmark" / "scaling.png").exists()


@pytest.mark.parametrize(
    "arguments", [["grid2d:x"], ["missing.mtx"], ["grid2d:3", "--contestants", "nobody"]]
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


def test_targets_take_the_best_rival_and_no_low_dgemm_rate():
    ours = {"analyze": 0.5, "factor": 1, "invert": 2, "check": 0.25, "extract": 0.25}
    pexsi = {"analyze": 4, "factor": 4, "invert": 3, "invert_without_setup": 2, "extract": 1}
    results = results_of(
        Run("sheet", THREADS, 10, ours | {"peak_memory_bytes": 6e8}),
        Run("sheet", THREADS, 50, ours | {"invert": 0.1}, error="trace differs"),
        Run("sheet", Contestant("pexsi", 2, 1, grid_rows=1), 50, pexsi | {"factor": 40}),
        Run("sheet", Contestant("pexsi", 2, 1, grid_rows=2), 50, pexsi),
        Run("sheet", Contestant("cholmod", 1, 2), 50, {"factor": 2}),
        Run("sheet", Contestant("mumps", 2, 1), 50, {"factor": 0.8}),
    )
    rows = Targets(results).rows()
    found = [(round(r.measured, 3), r.verdict) for r in rows if r.verdict != "not measured"]
    assert found == [
        (0.565, "missed"),
        (0.6, "met"),
        (3, "missed"),
        (1.25, "missed"),
        (0.083, "met"),
    ]


def test_the_default_plan_measures_every_target(build, tmp_path):
    options = benchmark.parse_options(["--pexsi", "/bin/true", "--build", str(build)])
    sources = benchmark.choose_sources(options)
    results = benchmark.empty_results(sources, options)
    runner = Runner(Solvers(Machine.of(options), None, 0), results, tmp_path, tmp_path, 0)
    sizes = ["peak_memory_bytes", "largest_rank_memory_bytes", "factor_nnz"]
    figures = dict.fromkeys([*PEXSI_LINES, *sizes, "factor_flops", "invert_flops"], 2.0)
    for job in make_plan(sources, options):
        if runner.qualifies(job):
            faster = {"invert": 1.0} if job.contestant.name == "pexsi-2r1t-2x1-sym" else {}
            results.runs.append(Run(job.source.label, job.contestant, 50, figures | faster))
    assert {row.verdict for row in Targets(results).rows()} == {"met", "missed"}
    rivals = [r for r in results.runs if r.matrix == "chain" and r.contestant.solver == "pexsi"]
    assert [r.contestant.name for r in rivals] == ["pexsi-2r1t-2x1-sym"]


def test_pexsi_output_is_summed_by_phase_and_must_be_complete():
    times = "".join(f"Time for {line} is 5e-1 sec\n" for ls in PEXSI_LINES.values() for line in ls)
    figures = pexsi_figures(times + "|N - Tr[Ainv2 * AMat]| = 0\n")
    assert (figures["analyze"], figures["extract"]) == (1, 0.5)
    with pytest.raises(RunError, match="stopped early"):
        pexsi_figures(times)
