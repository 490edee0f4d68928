"""How the package settles the symmetry of a matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import assert_selected, inverse_report, sample
from scipy import sparse

import starinv


@pytest.mark.parametrize(
    ("above", "below", "symmetry"),
    [
        (1, 1 + 4e-15, "symmetric"),
        (1, 1 + 4e-13, "general"),
        (1e-17, -1e-17, "symmetric"),
        (1, -1, "general"),
        (1 + 1e-15j, 1 - 1e-15j, "hermitian"),
        (1 + 1e-20j, 1, "general"),
        (1 + 1e-13j, 1 - 1e-13j, "hermitian"),
        (1j, -1j * (1 + 4e-15), "hermitian"),
    ],
)
def test_symmetry_is_judged_up_to_rounding(above, below, symmetry):
    a = sparse.csr_matrix(np.array([[4.0, above], [below, 3]]))
    assert inverse_report(a)["symmetry"] == symmetry


def test_the_analysis_of_a_symmetric_matrix_serves_a_general_one():
    a = sample()
    general = a + sparse.triu(a, 1)
    found = starinv.Analysis(a).factorize(general).invert().entries()
    assert_selected(found, np.linalg.inv(general.toarray()), a.toarray())


def test_a_triangle_needs_a_stated_symmetry_to_be_factorized():
    a = sparse.tril(sample())
    analysis = starinv.Analysis(a)
    assert analysis.factorize(sample()).inertia() == (20, 20, 0)
    for form in a, a.tocsr(), a.T.tocsc(), a.toarray(), a.tobsr((2, 2)):
        for factorize in starinv.factorize, analysis.factorize:
            with pytest.raises(ValueError, match=r'A holds one triangle.*symmetry="symmetric"'):
                factorize(form)
    assert_allclose(starinv.inverse_diagonal(a, symmetry="general"), 1 / a.diagonal())
    with pytest.raises(ValueError, match='both triangles, unless symmetry="symmetric"'):
        starinv.density_matrix(a + 1e7 * sparse.eye(40), temperature=1, mu=1e7)
    with pytest.raises(ValueError, match="overlap matrix holds one triangle"):
        starinv.density_matrix(sample(), sparse.eye(40) + 1e-6 * a, temperature=1, mu=0)


@pytest.mark.parametrize("kind", ["symmetric", "hermitian"])
@pytest.mark.parametrize(
    ("call", "sign"), [(starinv.selected_sandwich, 1), (starinv.selected_inverse_derivative, -1)]
)
def test_a_stated_symmetry_covers_one_triangle_of_an_operand(kind, call, sign):
    a, b, general = sample(kind), sample(kind, seed=3), sample("general", seed=5)
    z = np.linalg.inv(a.toarray())
    one = sparse.coo_array(([1.0], ([7], [2])), shape=a.shape)
    for given, stated, meant in [
        (sparse.triu(b), kind, b),
        (sparse.triu(b), "general", sparse.triu(b)),
        (one, kind, one + one.T),
        (one, "general", one),
        (general, kind, general),
        (sparse.eye(40), "auto", sparse.eye(40)),
    ]:
        found = call(a, given, symmetry=stated)
        assert_selected(found, sign * z @ meant @ z, a.toarray())
    with pytest.raises(ValueError, match=r'^(B|dA) holds one triangle.*symmetry="general"'):
        call(a, one)


@pytest.mark.parametrize("kind", ["symmetric", "hermitian"])
@pytest.mark.parametrize("spread", [0, 5])
def test_weighted_normal_equations_are_symmetric(kind, spread):
    random = np.random.default_rng(0)
    j = sparse.random(600, 60, 0.1, random_state=1, data_rvs=random.standard_normal).tocsr()
    if kind == "hermitian":
        j = j.astype(complex)
        j.data *= np.exp(6j * random.random(j.nnz))
    scales = np.logspace(-spread, spread, 60)
    j = j @ sparse.diags(scales)
    a = j.conj().T @ sparse.diags(random.random(600) + 0.5) @ j
    assert (a != a.conj().T).nnz > 0
    factor = starinv.factorize(a)
    assert (factor.report["symmetry"], factor.inertia()) == (kind, (60, 0, 0))
    expected = np.diag(np.linalg.inv(a.toarray() / np.outer(scales, scales))) / scales**2
    assert_allclose(factor.invert().diagonal(), expected, rtol=1e-12)


def test_a_complex_array_of_real_numbers_has_an_inertia():
    assert starinv.factorize(sample().astype(complex)).inertia() == (20, 20, 0)


@pytest.mark.parametrize("step", [1e-20, 1e-100])
def test_a_complex_step_gives_the_derivative(step):
    a, direction = sample(), sparse.random(40, 40, 0.05, random_state=7)
    z = np.linalg.inv(a.toarray())
    found = starinv.inverse_diagonal(a + 1j * step * direction).imag / step
    assert_allclose(found, np.diag(-z @ direction @ z), atol=1e-14)


def test_nearly_equal_triangles_are_averaged_with_a_note(caplog):
    noise = 1e-9 * sparse.random(40, 40, 0.05, random_state=7)
    mean = sample("hermitian") + (noise + noise.T) / 2
    noisy = sample("hermitian") + noise
    with caplog.at_level("INFO", "starinv"):
        found = starinv.density_matrix(noisy, temperature=1, mu=0, tolerance=1e-12)
        diagonal = starinv.inverse_diagonal(noisy, symmetry="hermitian")
    assert "H: averaged" in caplog.text and "the matrix: averaged" in caplog.text
    levels = np.linalg.eigvalsh(mean.toarray())
    assert_allclose(found.band_energy, 2 / (1 + np.exp(levels)) @ levels, rtol=1e-10)
    assert found.report["symmetry"] == "hermitian"
    assert_allclose(diagonal, np.diag(np.linalg.inv(mean.toarray())), rtol=1e-12)


def test_a_stated_symmetry_completes_a_triangle():
    a = sample("hermitian")
    lower = sparse.tril(a)
    assert_allclose(
        starinv.inverse_diagonal(lower, symmetry="hermitian"), starinv.inverse_diagonal(a)
    )
    found = starinv.density_matrix(lower, temperature=1, mu=0, symmetry="hermitian")
    assert_allclose(found.band_energy, starinv.density_matrix(a, temperature=1, mu=0).band_energy)
