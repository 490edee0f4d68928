"""Estimates, rows that fail their check, and matrices that need the pivoting of LU."""

import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

import starinv


def ring(m, phase=0.0):
    hop = sparse.eye(m, k=1) + (np.exp(1j * phase) if phase else 1) * sparse.eye(m, k=1 - m)
    return -(hop + hop.conj().T)


def with_two_bad_rows():
    good = ring(8) + 3 * sparse.eye(8)
    return good, sparse.block_diag([good, [[0.7, 0.9], [0.9, 0.81 / 0.7 + 1e-11]]], format="csc")


def test_the_estimates_of_a_nearly_singular_ring():
    m, shift = 500, 2.0**-36
    exact = np.mean(1 / (4 * np.sin(np.pi * np.arange(m) / m) ** 2 + shift))
    factor = starinv.factorize(ring(m) + (2 + shift) * sparse.eye(m))
    assert 0.5 < factor.condition() / (4 / shift) < 2
    with pytest.warns(RuntimeWarning, match="lost digits"):
        inverse = factor.invert()
    assert abs(inverse.diagonal() / exact - 1).max() <= 10 * inverse.error_estimate < 1e-3
    assert inverse.report["error_estimate"] == inverse.error_estimate
    assert inverse.report["condition_estimate"] == factor.condition()


def test_a_wide_predictor_draws_the_same_warning():
    m, shift = 3000, 2.0**-36
    mean = sparse.csr_matrix(np.full((1, m), 1 / m))
    with pytest.warns(RuntimeWarning, match="lost digits. It may be off"):
        found = starinv.predictor_variances(ring(m) + (2 + shift) * sparse.eye(m), mean)
    assert found == pytest.approx([1 / (m * shift)], rel=1e-4)


def test_the_estimates_can_be_switched_off():
    factor = starinv.factorize(ring(5) + 3 * sparse.eye(5), estimate="off")
    assert np.isnan(factor.condition())
    assert np.isnan(factor.invert().error_estimate)


def test_only_the_rows_that_were_asked_for_must_pass():
    good, a = with_two_bad_rows()
    wanted = sparse.diags(np.r_[np.ones(8), 0, 0]).tocsc()
    with pytest.warns(RuntimeWarning, match="not asked for"):
        inverse = starinv.factorize(a, positions=wanted, check_limit=1e-9).invert()
    exact = np.linalg.inv(good.toarray()).diagonal()
    assert inverse.entries(wanted).diagonal()[:8] == pytest.approx(exact, rel=1e-13)
    errors = inverse.row_errors()
    assert errors[:8].max() < 1e-14 < 1e-9 < errors.max() == inverse.row_error
    with pytest.raises(np.linalg.LinAlgError, match="check_limit"):
        inverse.diagonal()
    with pytest.warns(RuntimeWarning, match="lost digits"):
        assert starinv.inverse_diagonal(a, check_limit=np.inf)[:8] == pytest.approx(exact)


@pytest.mark.parametrize("phase", [0.0, 0.4])
def test_a_cold_half_filled_lattice(phase):
    h = sparse.kronsum(ring(20, phase), ring(20, phase / 2)).tocsc()
    levels, states = np.linalg.eigh(h.toarray())
    exact = (states * 2 * expit(-levels / 1e-5)) @ states.conj().T
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = starinv.density_matrix(h, temperature=1e-5, mu=0.0).density.tocoo()
    assert abs(found.data - exact[found.row, found.col]).max() < 1e-7
