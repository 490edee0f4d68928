import json

import pytest
from harness import benchmark
from harness.agreement import Referee
from harness.field import PEXSI_PHASES, pexsi_seconds
from harness.machine import RunError
from harness.standings import Standings


def run(entrant, place, seconds, matrix="a", rows=9000, **more):
    rival = entrant != "Python"
    who = {"entrant": entrant, "place": place, "rival": rival}
    return who | {"matrix": matrix, "rows": rows, "seconds": seconds} | more


def test_our_interfaces_run_and_agree(build):
    arguments = ["grid2d:9", "--entrants", "C++", "the tool", "--repeats", "1"]
    assert benchmark.main([*arguments, "--build", str(build)]) == 0
    cpp, tool = json.loads((build / "benchmark" / "results.json").read_text())["runs"]
    assert set(cpp["seconds"]) == {"first", "refactor", "solve", "solves", "samples", "cycle"}
    assert cpp["results"]["trace"] == pytest.approx(tool["results"]["trace"], rel=1e-12)
    assert "`grid2d:9`, 81 rows" in (build / "benchmark" / "results.md").read_text()


def test_an_unknown_entrant_is_an_error(build, capsys):
    assert benchmark.main(["grid2d:9", "--entrants", "nobody", "--build", str(build)]) != 0
    assert "there is no entrant nobody" in capsys.readouterr().err


def test_the_fastest_setting_of_any_rival_counts_with_its_median():
    runs = [run("Python", 0, {"solve": 2}), run("PARDISO", 3, {"solve": 7})]
    runs += [run("CHOLMOD", 1, {"solve": time}) for time in (1, 8, 9)]
    runs += [run("CHOLMOD", 2, {"solve": time}) for time in (5, 6, 50)]
    ratio = Standings(runs).ratios("Python", "solve")["a"]
    assert (ratio.value, ratio.rival) == (3, "CHOLMOD")


def test_a_stopped_rival_gives_a_bound():
    runs = [run("Python", 0, {"first": 2}), run("selinv", 1, {"first": 10}, stopped=True)]
    assert str(Standings(runs).ratios("Python", "first")["a"]) == "over 5.00 s"


def test_the_summary_has_the_geometric_mean_and_the_worst():
    runs = []
    for matrix, rows, theirs in ("a", 9000, 0.5), ("b", 9000, 8), ("small", 50, 3):
        runs += [run("Python", 0, {"first": 1, "cycle": 1}, matrix, rows)]
        runs += [run("CHOLMOD", 1, {"first": theirs, "cycle": theirs}, matrix, rows)]
    assert Standings(runs).summary("Python")[1:] == ["2.00, 0.50", "", "", "", "", "3.00, 3.00"]


@pytest.mark.parametrize("trace", [1.001, float("nan")])
def test_the_referee_rejects_another_answer(trace):
    referee = Referee(1e-8)
    referee.hold({"trace": 1})
    referee.hold({"trace": 1 + 1e-9})
    with pytest.raises(RunError, match="trace differs"):
        referee.hold({"trace": trace})


def test_pexsi_counts_only_if_it_has_finished():
    times = "".join(f"Time for {phase} is 0.5 [s]\n" for phase in (*PEXSI_PHASES, "reading"))
    assert pexsi_seconds(times + "|N - Tr[Ainv*A]| = 0") == 2.5
    with pytest.raises(RunError, match="stopped early"):
        pexsi_seconds(times)
