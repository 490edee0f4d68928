"""The worked examples draw their plots, and their figures are those of dense algebra."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_questions import on_null_space

pytest.importorskip("matplotlib").use("agg")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples/python"


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name):
        names = runpy.run_path(str(EXAMPLES / f"{name}.py"))
        assert Path(f"{name}.png").stat().st_size > 10_000
        return SimpleNamespace(**names)

    return run


def test_the_disease_map(example):
    e = example("disease_map")
    covariance, _ = on_null_space(e.prior + e.sparse.diags(e.mean), np.ones((1, e.n)))
    assert_allclose(e.deviation**2, np.diag(covariance), rtol=1e-10)
    assert abs(e.log_risk.sum()) < 1e-10
    assert 0.9 < np.mean(abs(e.truth - e.log_risk) < 1.96 * e.deviation) < 0.99


def test_the_pose_ellipses(example):
    e = example("pose_ellipses")
    grounded = np.linalg.inv(e.information(e.edges).toarray()[3:, 3:])
    assert_allclose(e.blocks[60], grounded[177:180, 177:180], rtol=1e-6, atol=1e-10)


def test_the_wire(example):
    e = example("wire")
    g = np.linalg.inv(e.a.toarray())
    assert_allclose(e.transmission[-1], np.trace(e.gamma_right @ g @ e.gamma_left @ g.conj().T))
    assert sum(abs(t - 1) < 0.02 for t in e.transmission) > 8  # The first plateau.
    assert e.charge.min() > 0
