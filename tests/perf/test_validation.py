"""The verdicts of `perf/simulation validate`, on figures that are made up."""

from pathlib import Path

from harness.validation import Case, Validation, decided_pairs, misranked


def case(real, simulated):
    def runs(times):
        return [{"factor": 1.0, "invert": seconds} for seconds in times]

    return Case(Path("a.mtx"), 1, 1, real=runs(real), simulated=runs(simulated))


def test_only_a_gap_above_the_noise_must_be_ranked():
    cases = {
        "a": case([1.0, 1.1, 1.2], [1.5]),
        "b": case([1.1, 1.2, 1.3], [1.0]),
        "c": case([2.0, 2.1, 2.2], [1.2]),
    }
    assert list(decided_pairs(cases)) == [("a", "c"), ("b", "c")]
    assert misranked(cases) == ["a beats c, but not in the simulation"]


def test_a_time_beyond_the_limit_is_a_fault():
    assert Validation.judge(["a"], case([1.0, 2.0, 9.0], [2.2]), 0.15) == []
    assert Validation.judge(["a"], case([2.0], [1.6]), 0.15) == ["a: invert is off by -20%"]
