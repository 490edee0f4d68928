"""Scheduler plug-ins, under StarPU and in the simulator."""

import json
from collections import Counter
from pathlib import Path

import pytest
from tool import BUILD, ENVIRONMENT, LAPLACIAN, needs_simgrid, refusal, report

PORTABLE = BUILD / "tests" / "portable_plugin.so"
NATIVE = BUILD / "tests" / "native_plugin.so"
SMALL_TASKS = (LAPLACIAN, "--block-size", 8, "--threads", 2)
SIMULATE = ("simulate", *SMALL_TASKS, "--flop-rate", 1e9)


def conduct(word):
    return ENVIRONMENT | {"CONDUCT": word, "STARINV_STALL_SECONDS": "0.3"}


def take_log():
    log = Path("tasks.log")
    lines = [line.split() for line in log.read_text().splitlines()]
    log.unlink()
    return lines


@needs_simgrid
def test_one_plugin_sees_the_same_tasks_in_both_worlds():
    real = report("invert", *SMALL_TASKS, "--scheduler", PORTABLE)
    seen_for_real = take_log()
    simulated = report(*SIMULATE, "--phases", "all", "--scheduler", PORTABLE)
    seen_in_simulation = take_log()
    assert real["scheduler"] == simulated["scheduler"] == "moody"
    assert simulated["scheduler_is_model"] is False
    assert sorted(t[:4] for t in seen_for_real) == sorted(t[:4] for t in seen_in_simulation)
    tasks = Counter(real["tasks"]) + Counter(real["factorization"]["tasks"])
    for seen in (seen_for_real, seen_in_simulation):
        assert Counter(task[0] for task in seen) == tasks
        assert all(0 < float(task[4]) < 1 and task[5:7] == ["0", "0"] for task in seen)
        assert {task[7] for task in seen} <= {"-1", "0", "1"}
    assert {task[7] for task in seen_in_simulation} == {"-1", "0", "1"}


def test_a_native_plugin_gets_the_supernode():
    report("invert", *SMALL_TASKS, "--scheduler", NATIVE, "--timeline", "t.json")
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    ran = [[e["name"], str(e["args"]["supernode"])] for e in events if e["ph"] == "X"]
    assert sorted(take_log()) == sorted(ran)


@pytest.mark.parametrize("plugin, ranks", [(PORTABLE, 1), (PORTABLE, 3), (NATIVE, 2)])
def test_withholding_is_an_error_on_all_ranks(plugin, ranks):
    options = ("invert", *SMALL_TASKS, "--scheduler", plugin)
    message = refusal(*options, env=conduct("withhold"), ranks=ranks)
    assert message.startswith(f"the scheduler {plugin} has kept ")
    assert message.endswith("from idle workers for 0.3 s")


def test_an_exception_ends_the_run():
    options = ("invert", *SMALL_TASKS, "--scheduler", PORTABLE)
    assert "exception: five is too many" in refusal(*options, env=conduct("throw"), ranks=2)


@needs_simgrid
@pytest.mark.parametrize(
    "word, words",
    [("withhold", "from idle workers"), ("throw", "five is"), ("misplace", "cannot run it")],
)
def test_the_simulator_reports_the_same_faults(word, words):
    options = ("--scheduler", PORTABLE, "--grid", "2x2", "--gpus", 1, "--phases", "all")
    assert words in refusal(*SIMULATE, *options, env=conduct(word))


@needs_simgrid
def test_a_policy_may_hold_tasks_back_for_a_time():
    prompt = report(*SIMULATE, "--scheduler", PORTABLE)
    slow = report(*SIMULATE, "--scheduler", PORTABLE, env=conduct("delay"))
    assert slow["tasks"] == prompt["tasks"]
    assert slow["seconds"]["invert"] > prompt["seconds"]["invert"] + 2e-3


@needs_simgrid
@pytest.mark.parametrize("scheduler", [NATIVE, "dmda"])
def test_the_simulator_refuses_what_needs_starpu(scheduler):
    assert "runs only under StarPU" in refusal(*SIMULATE, "--scheduler", scheduler)
