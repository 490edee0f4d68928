"""Keywords, reports and messages."""

import numpy as np
import pytest
import scipy.linalg
from samples import inverse_report, sample
from scipy import sparse

import starinv


def test_messages_use_the_names_of_python():
    factor = starinv.factorize(sample())
    inverse = factor.invert(overwrite=True)
    with pytest.raises(ValueError, match="invert with overwrite=False"):
        factor.solve(np.ones(40))
    with pytest.raises(ValueError, match="`positions` or `predictors`"):
        inverse.entries(np.ones((40, 40)))

    def priority(tree):
        raise ValueError("my own --block-size")

    with pytest.raises(ValueError, match="my own --block-size"):
        starinv.Analysis(sample(), priority=priority)


@pytest.mark.parametrize(
    ("a", "options", "error", "words"),
    [
        (sparse.csc_matrix(np.ones((2, 2))), {}, np.linalg.LinAlgError, "singular"),
        (sparse.diags([1, np.nan]), {}, ValueError, "NaN"),
        (sparse.csc_matrix((2, 3)), {}, ValueError, "square"),
        (sparse.csc_matrix((0, 0)), {}, ValueError, "empty"),
        ("a.mtx", {}, TypeError, "sparse or dense array of numbers, not str"),
        (np.ones(2), {}, ValueError, "square"),
        (sample(), {"progress": "yes"}, TypeError, "progress takes"),
        (sample(), {"ordering": "best"}, ValueError, "metis"),
        (sample(), {"block_size": 1.5}, ValueError, "block_size takes auto or a whole number"),
        (sample(), {"scheduler": "best"}, ValueError, "locality"),
        (sample(), {"tolerance": 1e-6}, TypeError, "tolerance"),
        (sample("general"), {"symmetry": "symmetric"}, ValueError, 'Use symmetry="general"'),
        (sample(), {"thread": 1}, TypeError, "thread"),
        (sample(), {"priority": lambda tree: 1 / 0}, ZeroDivisionError, "zero"),
        (sample(), {"priority": lambda tree: []}, ValueError, "priorit"),
        (sample(), {"mapping": lambda tree, grid: [grid] * len(tree)}, ValueError, "outside"),
        (sample(), {"mapping": lambda tree, grid: [0] * len(tree)}, ValueError, "row and column"),
    ],
)
def test_errors(a, options, error, words):
    with pytest.raises(error, match=words):
        starinv.inverse_diagonal(a, **options)


@pytest.mark.parametrize(
    ("options", "figures"),
    [
        ({}, {"engine": "starpu", "scheduler": "", "n": 40, "nnz": sample().nnz}),
        ({"subtrees": False}, {"scheduler": "locality"}),
        ({"scheduler": "lws", "tree": "binary"}, {"scheduler": "lws", "tree": "binary"}),
        ({"engine": "mpi", "scheduler": None}, {"engine": "mpi", "scheduler": ""}),
        ({"subtrees": "off", "block_size": 3}, {"subtrees": 0, "block_size": 3}),
        ({"subtrees": False, "grid": "1x1"}, {"subtrees": 0, "grid": [1, 1]}),
        ({"symmetry": "general"}, {"symmetry": "general", "factorizer": "lu"}),
        ({"factorizer": "superlu"}, {"symmetry": "symmetric", "factorizer": "superlu"}),
        ({"priority": lambda tree: range(len(tree))}, {"priority": "custom"}),
        ({"factor_priority": lambda tree: range(len(tree))}, {"factor_priority": "custom"}),
        ({"mapping": lambda tree, grid: [(0, 0)] * len(tree)}, {"mapping": "custom"}),
        ({"subtrees": False, "merge": True, "sums": "commuting"}, {"sums": "commuting"}),
    ],
)
def test_keywords_choose_and_the_report_tells(options, figures):
    report = inverse_report(sample(), **options)
    assert {key: report[key] for key in figures} == figures


def test_devices():
    try:
        starinv.Analysis(sample(), devices="opencl")
    except ValueError as error:
        if not str(error).startswith(("this build has no OpenCL", "no OpenCL device")):
            raise
        pytest.skip("needs an OpenCL device")
    for devices, kinds in ("opencl", {"cpu", "opencl"}), ("cpu", {"cpu"}):
        workers = inverse_report(sample(), devices=devices)["workers"]
        assert {worker["device"] for worker in workers} == kinds


def test_the_reports_of_a_factor_and_a_density():
    factor = starinv.factorize(sample())
    factor.invert(overwrite=True)
    assert factor.report["log_abs_det"] == factor.slogdet()[1] and "trace" not in factor.report
    found = starinv.density_matrix(sample(), temperature=1, electrons=30, scheduler="prio")
    assert (found.report["mu"], found.report["scheduler"]) == (found.mu, "prio")
    assert found.report["poles"] > 0 and found.report["seconds"]["invert"] > 0


def test_the_tree_is_what_a_priority_function_sees():
    seen = []
    analysis = starinv.Analysis(sample(), priority=lambda t: seen.extend(t) or range(len(t)))
    assert analysis.tree() == seen and sum(node.width for node in analysis.tree()) == 40


def test_lost_digits_draw_a_warning():
    with pytest.warns(RuntimeWarning) as caught:
        starinv.inverse_diagonal(sparse.csc_matrix(scipy.linalg.hilbert(9)))
    assert caught[0].filename == __file__


def test_the_environment_gives_defaults_and_the_call_wins(monkeypatch):
    monkeypatch.setenv("STARINV_OPTIONS", "definite=on")
    with pytest.raises(np.linalg.LinAlgError, match="definite"):
        starinv.inverse_diagonal(np.diag([1.0, -2.0]))
    assert list(starinv.inverse_diagonal(np.diag([1.0, -2.0]), definite=False)) == [1, -0.5]
