"""Schedulers, devices and the timeline, from outside."""

import json
from collections import Counter
from pathlib import Path

import pytest
from tool import ENVIRONMENT, LAPLACIAN, refusal, report, run


def test_scheduler_help_needs_no_matrix():
    lines = run("invert", "--scheduler", "help").stdout.splitlines()
    names = [line.split()[0] for line in lines]
    assert names[0] == "locality"
    assert {"lws", "dmdas", "PLUGIN.so"} < set(names)
    assert "heteroprio" not in names


def test_a_policy_with_models_runs_without_a_word():
    assert run("invert", LAPLACIAN, "--scheduler", "dmdas", "--block-size", 4).stderr == ""


def test_the_option_wins_over_the_variable():
    bad = ENVIRONMENT | {"STARPU_SCHED": "heteroprio"}
    assert report("invert", LAPLACIAN, "--scheduler", "lws", env=bad)["scheduler"] == "lws"
    assert refusal("invert", LAPLACIAN, env=bad, ranks=2).startswith("STARPU_SCHED is set, and")


@pytest.mark.parametrize("engine", ["starpu", "mpi"])
def test_timeline_agrees_with_report(engine):
    options = ["--block-size", 8, "--threads", 1, "--engine", engine, "--timeline", "t.json"]
    figures = report("invert", LAPLACIAN, *options, ranks=2)
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    tasks = [event for event in events if event["ph"] == "X"]
    for phase, counts in [("factorization", figures["factorization"]), ("inversion", figures)]:
        steps = Counter(task["args"]["step"] for task in tasks if task["cat"] == phase)
        assert steps == +Counter(counts["tasks"])
    assert min(task["ts"] for task in tasks) == 0
    for worker in figures["workers"]:
        own = [t["dur"] for t in tasks if (t["cat"], t["pid"]) == ("inversion", worker["rank"])]
        assert sum(own) / 1e6 == pytest.approx(worker["busy_seconds"], abs=1e-5)
    assert sum(pair["bytes"] for pair in figures["traffic"]) == figures["bytes_sent"]
    bound = max(figures["critical_path_seconds"], figures["work_seconds"] / 2)
    assert figures["lower_bound_seconds"] == pytest.approx(bound)
    parts = [figures[f"{part}_seconds"] for part in ("work", "waiting", "overhead")]
    assert min(parts) > 0
    assert sum(parts) == pytest.approx(2 * figures["makespan_seconds"])


def test_without_a_device_opencl_is_refused_and_auto_takes_the_cpu():
    bare = ENVIRONMENT | {"OCL_ICD_VENDORS": "/dev/null"}
    assert "OpenCL" in refusal("invert", LAPLACIAN, "--devices", "opencl", env=bare, ranks=2)
    figures = report("invert", LAPLACIAN, "--devices", "auto", env=bare)
    assert {worker["device"] for worker in figures["workers"]} == {"cpu"}


def test_without_a_gpu_cuda_is_refused():
    bare = ENVIRONMENT | {"CUDA_VISIBLE_DEVICES": ""}
    assert "CUDA" in refusal("invert", LAPLACIAN, "--devices", "cuda", env=bare, ranks=2)
