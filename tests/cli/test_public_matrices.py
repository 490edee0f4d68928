"""Matrices from other programs, against the figures in the table that comes with them."""

import csv
import re

import numpy as np
import pytest
import scipy.io
from pytest import approx
from tool import PUBLIC, refusal, report

if not (PUBLIC / "expected.tsv").exists():
    pytest.skip(f"no public matrices in {PUBLIC}", allow_module_level=True)

with open(PUBLIC / "expected.tsv", encoding="utf-8") as table:
    ROWS = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}

REFUSED = [name for name, row in ROWS.items() if row["note"].startswith("REFUSE")]
HARD = [
    f"{name}.mtx"
    for name in ("hangGlider_2", "reorientation_1", "tuma2", "bratu3d", "poly.512", "mhd1280b")
]
WITHOUT_PIVOTING = [
    *(f"{name}.mtx" for name in ("494_bus", "bcsstk13", "ted_B", "pts5ldd03", "young4c")),
    "bodyy4.csc",
]


@pytest.mark.parametrize(
    ("name", "factorizer", "ranks"),
    [(name, "auto", 1) for name in ROWS if name not in REFUSED]
    + [(name, "auto", 4) for name in HARD]
    + [(name, "superlu", 1) for name in WITHOUT_PIVOTING],
)
def test_figures(name, factorizer, ranks):
    row = ROWS[name]
    stated = ["--symmetry", "symmetric"] if "lower triangle only" in row["note"] else []
    figures = report("invert", PUBLIC / name, *stated, "--factorizer", factorizer, ranks=ranks)
    n = int(row["n"])
    assert (figures["n"], f"{figures['field']} {figures['symmetry']}") == (n, row["kind"])
    trace = complex(float(row["trace_re"]), float(row["trace_im"]))
    assert complex(*figures["trace"]) == approx(trace, rel=1e-7 if name in HARD else 1e-8, abs=0)
    assert figures["log_abs_det"] == approx(float(row["log_abs_det"]), rel=1e-9)
    if row["negative"] == "-":
        assert "inertia" not in figures
    else:
        assert figures["inertia"] == [n - int(row["negative"]), int(row["negative"]), 0]


@pytest.mark.parametrize("ranks", [1, 4])
@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name, ranks):
    code, cause = re.match(r"REFUSE exit (\d): (?:typed )?(\w+)", ROWS[name]["note"]).groups()
    assert cause in refusal("invert", PUBLIC / name, code=int(code), ranks=ranks)


def test_exports_of_g2o_and_abaqus():
    if not (PUBLIC / "g2o_174.txt").exists():
        pytest.skip(f"no such exports in {PUBLIC}")
    figures = report("invert", PUBLIC / "g2o_174.txt", "--shift", -1)
    assert (figures["n"], figures["nnz"]) == (174, 3060)
    figures = report("invert", PUBLIC / "abaqus_STIF1.mtx", "--shift", -1)
    assert (figures["n"], figures["nnz"], figures["symmetry"]) == (14, 52, "symmetric")
    # The free beam has six rigid motions, and each adds 1.
    assert figures["trace"][0] == approx(6, abs=0.01)


@pytest.mark.parametrize("ranks", [1, 4])
def test_singular_matrix_with_a_small_shift(ranks):
    path = PUBLIC / "germany_icar.mtx"
    eigenvalues = np.linalg.eigvalsh(scipy.io.mmread(path).toarray()) + 1e-6
    figures = report("invert", path, "--shift", "-1e-6", ranks=ranks)
    assert figures["trace"] == approx([(1 / eigenvalues).sum(), 0], rel=1e-7)
    assert figures["log_abs_det"] == approx(np.log(eigenvalues).sum(), rel=1e-9)
    assert figures["inertia"] == [len(eigenvalues), 0, 0]
