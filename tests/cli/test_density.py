"""starinv density, against SciPy's diagonalisation and the table of the public matrices."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.special
from pytest import approx
from tool import LAPLACIAN, PUBLIC, pattern_of, random_matrix, refusal, report, run, save

TABLE = PUBLIC / "density.tsv"
ROWS = (
    list(csv.DictReader(TABLE.read_text().splitlines(), delimiter="\t")) if TABLE.exists() else []
)


@pytest.mark.skipif(not ROWS, reason=f"no public matrices in {PUBLIC}")
@pytest.mark.parametrize("row", ROWS or [{"H": "none"}], ids=lambda row: row["H"])
def test_public_band_energies(row):
    overlap = [] if row["S"] == "-" else ["--overlap", PUBLIC / row["S"]]
    state = ["--electrons", row["electrons"], "--temperature", row["temperature"]]
    figures = report("density", PUBLIC / row["H"], *overlap, *state)
    assert figures["band_energy"] == approx(float(row["band_energy"]), rel=1e-7)
    assert figures["electrons"] == approx(float(row["electrons"]), rel=1e-8)
    error = float(row["temperature"]) if "gap" in row["note"] else 1e-7
    assert figures["mu"] == approx(float(row["mu"]), abs=error)
    assert figures["rounds"] == 1
    assert figures["poles"] <= min(30, figures["factorizations"])


@pytest.mark.parametrize(
    ("kind", "state", "ranks"),
    [("real symmetric", ["--mu", -1], 1), ("complex hermitian", ["--electrons", 31], 4)],
)
def test_files_match_diagonalisation(kind, state, ranks):
    h = random_matrix(kind)
    s = random_matrix("real symmetric", seed=1)
    np.fill_diagonal(s, abs(s.diagonal()))
    inputs = [save("h.mtx", h, kind), "--overlap", save("s.mtx", s, "symmetric")]
    outputs = ["-o", "d.mtx", "--energy-density", "e.mtx", "--timeline", "tasks.json"]
    outputs += ["--free-energy-density", "f.mtx"]
    options = [*state, "--temperature", 0.1, "--pole-groups", max(1, ranks // 2)]
    figures = report("density", *inputs, *outputs, *options, ranks=ranks)
    assert figures[state[0][2:]] == approx(state[1], rel=1e-8)
    assert figures["ranks"] == ranks
    levels, vectors = scipy.linalg.eigh(h, s)
    occupations = 2 * scipy.special.expit((figures["mu"] - levels) / 0.1)
    free = -0.2 * np.logaddexp(0, (figures["mu"] - levels) / 0.1)
    for name, weights in ("d.mtx", occupations), ("e.mtx", levels * occupations), ("f.mtx", free):
        expected = (vectors * weights) @ vectors.conj().T * pattern_of(h, s)
        assert abs(scipy.io.mmread(name).toarray() - expected).max() < 2e-8 * abs(weights).max()
    assert figures["band_energy"] == approx(levels @ occupations, rel=1e-7)
    events = json.loads(Path("tasks.json").read_text())["traceEvents"]
    assert sum(event.get("cat") == "inversion" for event in events) >= figures["poles"] // 2


def test_the_summary_names_the_results():
    state = ["--electrons", 10, "--mu-guess", 0.3, "--temperature", 0.5]
    summary = run("density", LAPLACIAN, *state).stdout
    for label in ("poles", "spectrum", "mu", "electrons", "band energy", "free energy"):
        assert f"\n{label} " in summary


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--electrons", 2, "--temperature", 0], "temperature must be positive"),
        (["--electrons", 81, "--temperature", 1], "electron count 81 is impossible"),
        (["--mu", 0, "--temperature", 1, "--overlap", "h.mtx"], "not positive definite"),
        (["--mu", 0, "--temperature", 1, "--overlap", LAPLACIAN], "but h.mtx has order 40"),
        (["--temperature", 1], "either --electrons or --mu"),
        (["--mu", 0, "--electrons", 2, "--temperature", 1], "either --electrons or --mu"),
        (["--mu", 0], "--temperature is required"),
        (["--mu", 0, "--temperature", 1, "--pole-groups", 2], "must divide the number of ranks"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    h = save("h.mtx", random_matrix("real symmetric"), "symmetric")
    assert cause in refusal("density", h, "-o", "d.mtx", *options)
    assert not Path("d.mtx").exists()
