"""What the tool writes, against NumPy's dense inverse."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from pytest import approx
from tool import LAPLACIAN, ROOT, assert_entries, pattern_of, random_matrix, report, run, save

KINDS = [
    "real symmetric",
    "complex symmetric",
    "complex hermitian",
    "real general",
    "complex general",
]
N = 40
SMALL_BLOCKS = ("--block-size", 4, "--subtrees", "off")


def banner(name):
    return " ".join(scipy.io.mminfo(name)[4:])


def invert(a, kind, *options, ranks=1):
    return report("invert", save("a.mtx", a, kind), "-o", "z.mtx", *options, ranks=ranks)


@pytest.mark.parametrize("entries", ["pattern", "diagonal", "factor"])
@pytest.mark.parametrize(
    ("kind", "ranks"),
    [(kind, 1) for kind in KINDS] + [("complex hermitian", 2), ("real symmetric", 4)],
)
def test_entries(kind, ranks, entries):
    a = random_matrix(kind)
    figures = invert(a, kind, "--entries", entries, *SMALL_BLOCKS, ranks=ranks)
    inverse = np.linalg.inv(a)
    wanted = {"pattern": pattern_of(a), "diagonal": np.eye(N, dtype=bool)}.get(entries)
    held = assert_entries("z.mtx", inverse, wanted)
    if entries == "factor":
        assert held[pattern_of(a)].all()
        assert np.tril(held).sum() == figures["factor_nnz"]
    assert banner("z.mtx") == kind
    assert figures["entries"] == scipy.io.mminfo("z.mtx")[2]
    assert figures["nnz"] == np.count_nonzero(a)
    assert complex(*figures["trace"]) == approx(np.trace(inverse), rel=1e-11)
    phase, log_abs_det = np.linalg.slogdet(a)
    assert figures["log_abs_det"] == approx(log_abs_det, rel=1e-12)
    assert complex(*figures["det_phase"]) == approx(phase, abs=1e-11)
    if kind in ("real symmetric", "complex hermitian"):
        negative = (np.linalg.eigvalsh(a) < 0).sum()
        assert figures["inertia"] == [N - negative, negative, 0]
    else:
        assert "inertia" not in figures


@pytest.mark.parametrize("ranks", [1, 4])
def test_absent_diagonal_is_selected(ranks):
    a = np.array([[0.0, 1.0], [1.0, 0.0]])
    assert invert(a, "symmetric", ranks=ranks)["inertia"] == [1, 1, 0]
    assert_entries("z.mtx", a, np.ones((2, 2), bool))


@pytest.mark.parametrize("stored", ["general", "symmetric"])
@pytest.mark.parametrize(
    ("kind", "ranks"), [("real symmetric", 1), ("complex hermitian", 2), ("real general", 1)]
)
def test_entries_of_a_file(kind, ranks, stored):
    a = random_matrix(kind)
    positions = (random_matrix(f"real {stored}", seed=1) != 0) & ~np.eye(N, dtype=bool)
    save("positions.mtx", positions * 1.0, stored, field="pattern")
    invert(a, kind, "--entries", "positions.mtx", ranks=ranks)
    assert_entries("z.mtx", np.linalg.inv(a), positions)
    assert banner("z.mtx").endswith("general" if stored == "general" else kind)


@pytest.mark.parametrize(
    ("text", "z"),
    [
        ("0.5", 0.5),
        ("-0.5", -0.5),
        ("-1e-3i", -1e-3j),
        ("0.5+0.01i", 0.5 + 0.01j),
        ("+1E+1-2e-1j", 10 - 0.2j),
        ("-.25-i", -0.25 - 1j),
        ("i", 1j),
    ],
)
def test_shifts(text, z):
    a = random_matrix("real symmetric")
    assert complex(*invert(a, "symmetric", "--shift", text)["shift"]) == z
    assert_entries("z.mtx", np.linalg.inv(a - z * np.eye(N)), pattern_of(a))
    assert banner("z.mtx") == ("complex symmetric" if z.imag else "real symmetric")
    assert complex(*report("analyze", "a.mtx", f"--shift={text}")["shift"]) == z


@pytest.mark.parametrize(
    ("kind", "overlap_kind", "z", "result", "ranks"),
    [
        ("real symmetric", "real symmetric", 0.1, "real symmetric", 1),
        ("real symmetric", "real symmetric", 0.1 + 0.2j, "complex symmetric", 4),
        ("real symmetric", "complex hermitian", 0.1, "complex hermitian", 2),
        ("complex hermitian", "real symmetric", 0.1, "complex hermitian", 1),
        ("complex hermitian", "complex hermitian", 0.1 + 0.2j, "complex general", 2),
        ("real symmetric", "real general", 0.1, "real general", 1),
    ],
)
def test_overlap(kind, overlap_kind, z, result, ranks):
    a, s = random_matrix(kind), random_matrix(overlap_kind, seed=2)
    options = ("--overlap", save("s.mtx", s, overlap_kind), "--shift", str(z).strip("()"))
    figures = invert(a, kind, *options, ranks=ranks)
    assert_entries("z.mtx", np.linalg.inv(a - z * s), pattern_of(a, s))
    assert banner("z.mtx") == result
    predicted = report("analyze", "a.mtx", *options)
    assert f"{predicted['field']} {predicted['symmetry']}" == result
    assert predicted["nnz"] == figures["nnz"]


@pytest.mark.parametrize(
    ("kind", "b_kind", "ranks"),
    [("real symmetric", b_kind, 1) for b_kind in KINDS]
    + [
        ("complex hermitian", "real general", 2),
        ("complex hermitian", "complex hermitian", 1),
        ("complex symmetric", "complex general", 4),
        ("real general", "complex hermitian", 1),
    ],
)
def test_trace_with(kind, b_kind, ranks):
    a, b = random_matrix(kind), random_matrix(b_kind, seed=3)
    figures = invert(a, kind, "--trace-with", save("b.mtx", b, b_kind), ranks=ranks)
    inverse = np.linalg.inv(a)
    assert complex(*figures["trace_with"]) == approx(np.trace(inverse @ b.T), rel=1e-11)
    assert_entries("z.mtx", inverse, pattern_of(a))


@pytest.mark.parametrize(
    ("option", "value", "ranks"),
    [("ordering", name, 1) for name in ("scotch", "metis", "amd", "natural")]
    + [("priority", name, 1) for name in ("serial", "critical-path", "balanced")]
    + [("ordering", "ptscotch", 2), ("tree", "flat", 4), ("tree", "binary", 4)]
    + [("engine", "mpi", 1), ("engine", "mpi", 4), ("threads", 1, 1)]
    + [("factorizer", "superlu", 1), ("factorizer", "superlu", 4)],
)
def test_solver_options(option, value, ranks):
    a = random_matrix("real symmetric")
    figures = invert(a, "symmetric", f"--{option}", value, *SMALL_BLOCKS, ranks=ranks)
    assert figures[option] == value
    assert_entries("z.mtx", np.linalg.inv(a), pattern_of(a))


def test_ordering_from_a_file():
    arrow = np.eye(N) * N
    arrow[0, 1:] = arrow[1:, 0] = 1
    np.savetxt("hub_last.txt", np.arange(N, 0, -1), "%d")
    given = invert(arrow, "symmetric", "--ordering", "hub_last.txt", "--block-size", 1, ranks=2)
    assert (given["ordering"], given["factor_nnz"]) == ("file", 2 * N - 1)
    assert_entries("z.mtx", np.linalg.inv(arrow), pattern_of(arrow))
    assert report("analyze", "a.mtx", "--ordering", "natural")["factor_nnz"] == N * (N + 1) // 2


def test_priorities_from_a_file():
    a = random_matrix("real symmetric")
    options = ("--ordering", "amd", *SMALL_BLOCKS)
    supernodes = report("analyze", save("a.mtx", a), *options)["supernodes"]
    np.savetxt("children_first.txt", np.arange(supernodes))
    invert(a, "symmetric", "--priority", "children_first.txt", *options, ranks=2)
    assert_entries("z.mtx", np.linalg.inv(a), pattern_of(a))


def test_symmetry_of_a_file_with_no_banner():
    Path("a.mtx").write_text("2 2 3\n1 1 2\n2 1 1\n2 2 2\n")
    for symmetry, trace in (("symmetric", 4 / 3), ("general", 1)):
        assert report("invert", "a.mtx", "--symmetry", symmetry)["trace"] == approx([trace, 0])


def test_a_penalty_on_the_diagonal_hides_no_asymmetry():
    banner = "%%MatrixMarket matrix coordinate real general\n"
    Path("a.mtx").write_text(banner + "2 2 3\n1 1 1e30\n1 2 1\n2 1 2\n")
    figures = report("invert", "a.mtx")
    assert figures["symmetry"] == "general"
    assert figures["log_abs_det"] == approx(np.log(2))


def test_binary_output_of_a_full_inverse_inverts_back():
    a = random_matrix("complex symmetric", n=8, density=1)
    run("invert", save("a.mtx", a), "-o", "z.csc")
    run("invert", "z.csc", "-o", "back.mtx")
    assert_entries("back.mtx", a, pattern_of(a))


def test_examples():
    modes = 2 - 2 * np.cos(np.pi * np.arange(1, 17) / 17)
    trace = (1 / np.add.outer(modes, modes)).sum()
    assert report("invert", "-", feed=LAPLACIAN.read_text())["trace"] == approx([trace, 0])
    h, s = (ROOT / "examples" / name for name in ("hamiltonian.mtx", "overlap.mtx"))
    run("invert", h, "--overlap", s, "--shift", "0.5+0.01i", "-o", "g.mtx")
    shifted = scipy.io.mmread(h) - (0.5 + 0.01j) * scipy.io.mmread(s)
    assert_entries("g.mtx", np.linalg.inv(shifted.toarray()))
