import numpy as np
from harness.forms import in_form
from harness.generators import generate


def dense(form):
    return in_form(generate("grid2d", 8), form).toarray()


def test_the_general_form_scales_the_upper_triangle_alone():
    a, general = dense(""), dense("general")
    assert np.array_equal(np.tril(general), np.tril(a)) and np.array_equal(general != 0, a != 0)
    above = np.triu(a, 1) != 0
    factors = general[above] / a[above]
    assert 0.9 <= factors.min() < 0.92 and 1.08 < factors.max() <= 1.1


def test_the_indefinite_form_is_a_shift_into_the_middle_of_the_spectrum():
    before, after = (np.linalg.eigvalsh(dense(form)) for form in ("", "indefinite"))
    np.testing.assert_allclose(after, before - before.mean(), atol=1e-12)
    assert 0.4 < np.mean(after < 0) < 0.6


def test_the_border_makes_a_singular_laplacian_regular():
    a = dense("bordered")
    assert abs(a[:-1, :-1].sum(axis=0)).max() < 1e-14
    assert list(a[-1]) == list(a[:, -1]) == [1] * 64 + [0]
    assert np.linalg.cond(a) < 1e3
