"""--blocks, --constraints, --sandwich, --shifts and few --entries."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose
from tool import LAPLACIAN, assert_entries, pattern_of, random_matrix, refusal, report, run, save

KINDS = ["real symmetric", "complex hermitian", "complex symmetric", "real general"]
KINDS_AND_RANKS = list(zip(KINDS, itertools.cycle([1, 3])))


@pytest.mark.parametrize(("kind", "ranks"), KINDS_AND_RANKS)
def test_blocks_are_whole(kind, ranks):
    a = random_matrix(kind)
    run("invert", save("a.mtx", a, kind), "--blocks", 6, "-o", "z.mtx", ranks=ranks)
    block = np.arange(40) // 6
    assert_entries("z.mtx", np.linalg.inv(a), block[:, None] == block)


@pytest.mark.parametrize(("kind", "ranks"), KINDS_AND_RANKS)
def test_constraints(kind, ranks):
    a, c = random_matrix(kind), np.random.default_rng(1).random((2, 40))
    c[1, 5:] = 0
    basis = scipy.linalg.null_space(c)
    reduced = basis.T @ a @ basis
    covariance = basis @ np.linalg.inv(reduced) @ basis.T
    line = ("invert", save("a.mtx", a, kind), "--constraints", save("c.mtx", c), "-o", "z.mtx")
    figures = report(*line, "--trace-with", "a.mtx", ranks=ranks)
    assert_entries("z.mtx", covariance, pattern_of(a))
    assert (figures["n"], figures["constraints"]) == (40, 2)
    assert figures["nnz"] == np.count_nonzero(a)
    assert figures["log_abs_det"] == pytest.approx(np.linalg.slogdet(reduced)[1])
    assert complex(*figures["trace"]) == pytest.approx(np.trace(covariance))
    assert complex(*figures["trace_with"]) == pytest.approx(np.sum(covariance * a))
    run(*line, "--entries", "diagonal", ranks=ranks)
    assert_entries("z.mtx", covariance, np.eye(40))


def test_a_dense_row_of_constraints():
    scipy.io.mmwrite("c.mtx", np.ones((1, 3)))
    a = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]])
    summary = run("invert", save("a.mtx", a), "--constraints=c.mtx", "--blocks=3", "-o", "z.mtx")
    assert "1 constraint" in summary.stdout
    assert_entries("z.mtx", np.linalg.pinv(a), np.ones((3, 3)))


@pytest.mark.parametrize(
    ("outer", "middle", "ranks"),
    [
        ("real symmetric", "real symmetric", 1),
        ("real general", "real general", 2),
        ("real symmetric", "complex symmetric", 1),
        ("complex symmetric", "real symmetric", 4),
        ("complex general", "complex hermitian", 1),
    ],
)
def test_a_sandwich(outer, middle, ranks):
    a, b = random_matrix(outer), random_matrix(middle, seed=1)
    line = ("invert", save("a.mtx", a, outer), "--sandwich", save("b.mtx", b, middle))
    run(*line, "-o", "x.mtx", ranks=ranks)
    z = np.linalg.inv(a)
    assert_entries("x.mtx", z @ b @ z.conj().T, pattern_of(a))


@pytest.mark.parametrize(("kind", "ranks"), KINDS_AND_RANKS)
def test_shifts_give_a_column_each(kind, ranks):
    a, s = random_matrix(kind), np.diag(np.linspace(1, 2, 40))
    Path("shifts.txt").write_text("# energies\n0.5\n\n-0.2+0.1i\n0.3 + 0.2im\r\n (0.1-2e-1j)")
    line = ("invert", save("a.mtx", a, kind), "--overlap", save("s.mtx", s), "--shifts=shifts.txt")
    assert report(*line, "--entries", "diagonal", "-o", "g.mtx", ranks=ranks)["shifts"] == 4
    shifts = 0.5, -0.2 + 0.1j, 0.3 + 0.2j, 0.1 - 0.2j
    expected = [np.diag(np.linalg.inv(a - z * s)) for z in shifts]
    assert_allclose(scipy.io.mmread("g.mtx"), np.transpose(expected), atol=1e-12)


@pytest.mark.parametrize("kind", ["real symmetric", "real general"])
def test_the_rows_under_shifts_are_the_lines_of_one_shift(kind):
    Path("shifts.txt").write_text("0.25\n0\n")
    line = ("invert", save("a.mtx", random_matrix(kind), kind))
    run(*line, "--shifts", "shifts.txt", "-o", "g.mtx", ranks=2)
    run(*line, "--shift", 0.25, "-o", "z.mtx")
    one = np.loadtxt("z.mtx", comments="%")[1:, 2]
    assert_allclose(scipy.io.mmread("g.mtx")[:, 0], one, atol=1e-14)


@pytest.mark.parametrize("ranks", [1, 2])
def test_few_entries(ranks):
    a, wanted = random_matrix("real symmetric"), np.zeros((40, 40))
    wanted[3, 30] = wanted[7, 7] = 1
    line = ("invert", save("a.mtx", a), "--entries", save("at.mtx", wanted), "-o", "z.mtx")
    assert "log |det|" in run(*line, ranks=ranks).stdout
    assert_entries("z.mtx", np.linalg.inv(a), wanted)


@pytest.mark.parametrize("wanted", [1, 400])
def test_a_report_does_not_change_the_way(wanted):
    line = scipy.sparse.diags([-1, 2.1, -1], [-1, 0, 1], shape=(200, 200))
    scipy.io.mmwrite("a.mtx", scipy.sparse.kronsum(line, line))
    scipy.io.mmwrite("at.mtx", scipy.sparse.diags(np.arange(40_000) < wanted, dtype=float).tocsr())
    run("invert", "a.mtx", "--entries", "at.mtx", "-o", "plain.mtx")
    figures = report(
        "invert", "a.mtx", "--entries", "at.mtx", "-o", "z.mtx", "--timeline", "t.json"
    )
    assert Path("z.mtx").read_text() == Path("plain.mtx").read_text()
    assert "trace" not in figures and ("row_error" in figures) == (wanted > 1)
    assert figures["flops"].get("invert", 0) < report("invert", "a.mtx")["flops"]["invert"]


@pytest.mark.parametrize(
    ("arguments", "text", "words"),
    [
        (["--shifts", "in"], "1\n2 3 4\n", "line 2"),
        (["--shifts", "in"], "nan\n", "no shift"),
        (["--shifts", "in"], "# none\n", "no shifts"),
        (["--shifts", "in", "--shift", 1], "1\n", "excludes"),
        (["--shifts", "in", "-o", "z.npz"], "1\n", "array"),
        (["--shifts", "in", "-o", "in"], "1\n", "overwrite"),
        (["--blocks", 0], "", "--blocks"),
        (
            ["--constraints", "in"],
            "%%MatrixMarket matrix array real general\n1 2\n1\n1\n",
            "2 columns",
        ),
        (["--sandwich", "in"], "%%MatrixMarket matrix array real general\n1 1\n1\n", "order"),
    ],
)
def test_bad_input_is_named(arguments, text, words):
    Path("in").write_text(text)
    assert words in refusal("invert", LAPLACIAN, *arguments)
