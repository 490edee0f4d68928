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


def with_bad_rows(copies):
    good = ring(8) + 3 * sparse.eye(8)
    bad = sparse.kron(sparse.identity(copies), [[0.7, 0.9], [0.9, 0.81 / 0.7 + 1e-11]])
    return good, sparse.block_diag([good, bad], format="csc")


def test_the_estimates_of_a_nearly_singular_ring():
    m, shift = 500, 2.0**-36
    exact = np.mean(1 / (4 * np.sin(np.pi * np.arange(m) / m) ** 2 + shift))
    factor = starinv.factorize(ring(m) + (2 + shift) * sparse.eye(m))
    assert 0.5 < factor.condition() / (4 / shift) < 2
    inverse = factor.invert()
    assert abs(inverse.diagonal() / exact - 1).max() <= 2 * inverse.measured_error + 1e-13 < 1e-5
    assert inverse.report["measured_error"] == inverse.measured_error
    assert inverse.report["error_estimate"] == inverse.error_estimate
    assert inverse.report["condition_estimate"] == factor.condition()


def test_a_wide_predictor_keeps_its_digits():
    m, shift = 3000, 2.0**-36
    mean = sparse.csr_matrix(np.full((1, m), 1 / m))
    found = starinv.predictor_variances(ring(m) + (2 + shift) * sparse.eye(m), mean)
    assert found == pytest.approx([1 / (m * shift)], rel=1e-6)


def test_the_estimates_can_be_switched_off():
    factor = starinv.factorize(ring(5) + 3 * sparse.eye(5), estimate="off")
    assert np.isnan(factor.condition())
    assert np.isnan(factor.invert().error_estimate)


def test_only_the_rows_that_were_asked_for_must_pass():
    good, a = with_bad_rows(30_000)  # Too many to mend.
    wanted = sparse.coo_matrix((np.ones(8), (range(8), range(8))), shape=a.shape)
    with pytest.warns(RuntimeWarning, match="not asked for"):
        inverse = starinv.factorize(a, positions=wanted, check_limit=1e-9).invert()
    exact = np.linalg.inv(good.toarray()).diagonal()
    assert inverse.entries(wanted).diagonal()[:8] == pytest.approx(exact, rel=1e-13)
    assert inverse.row_errors()[:8].max() < 1e-14
    with pytest.raises(np.linalg.LinAlgError, match="check_limit"):
        inverse.diagonal()
    with pytest.warns(RuntimeWarning, match="lost digits"):
        assert starinv.inverse_diagonal(a, check_limit=np.inf)[:8] == pytest.approx(exact)


def test_a_singular_matrix_names_its_rows():
    a = sparse.block_diag([sparse.eye(3), [[1, -1], [-1, 1]], sparse.eye(2)])
    with pytest.raises(np.linalg.LinAlgError, match="singular") as caught:
        starinv.factorize(a)
    assert sorted(caught.value.rows) == [3, 4]


def test_a_definite_matrix_can_be_demanded():
    a = sparse.diags([1.0, 2, -0.5])
    with pytest.raises(np.linalg.LinAlgError, match="positive definite"):
        starinv.factorize(a, definite=True)
    held = starinv.inverse_diagonal(a, definite=True, constraints=[0, 0, 1])
    assert held == pytest.approx([1, 0.5, 0])


@pytest.mark.parametrize("electrons", [1e-3, 1e-9, 1e-30])
def test_a_dilute_band_is_right_beside_its_own_size(electrons):
    h = ring(30)
    found = starinv.density_matrix(h, temperature=0.05, electrons=electrons)
    levels, states = np.linalg.eigh(h.toarray())
    occupations = 2 * expit((found.mu - levels) / 0.05)
    assert occupations.sum() == pytest.approx(electrons, rel=1e-6, abs=0)
    exact = (states**2) @ occupations
    assert found.density.diagonal() == pytest.approx(exact, rel=1e-6, abs=0)


@pytest.mark.parametrize("phase", [0.0, 0.4])
def test_a_cold_half_filled_lattice(phase):
    h = sparse.kronsum(ring(20, phase), ring(20, phase / 2)).tocsc()
    levels, states = np.linalg.eigh(h.toarray())
    exact = (states * 2 * expit(-levels / 1e-5)) @ states.conj().T
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = starinv.density_matrix(h, temperature=1e-5, mu=0.0).density.tocoo()
    assert abs(found.data - exact[found.row, found.col]).max() < 1e-7
