"""Every kind of result, at conditions from 1e2 to 1e18, against 100-digit arithmetic.

None may be wrong, and none may be refused that LAPACK gets right. STARINV_TEST_SEEDS asks for more.
"""

import os
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
import scipy.linalg
from exact import eigenpairs, exact, inverse_and_determinant, rounded
from scipy import sparse
from scipy.special import expit

import starinv

LIMIT = 1e-4
SEEDS = range(int(os.environ.get("STARINV_TEST_SEEDS", "2")))
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def orthogonal(n, rng, dtype=float):
    a = rng.normal(size=(n, n))
    return np.linalg.qr(a + 1j * rng.normal(size=(n, n)) if dtype is complex else a)[0]


def spectrum(n, condition, rng):
    """A few small values, or all sizes."""
    if rng.random() < 0.5:
        return condition ** -np.linspace(0, 1, n)
    return np.r_[rng.uniform(0.1, 1, n - 2), 1 / condition, rng.uniform(1, 100) / condition]


def hermitian(n, condition, rng, signs=1, dtype=float):
    q = orthogonal(n, rng, dtype)
    a = q * (spectrum(n, condition, rng) * signs) @ q.conj().T
    return (a + a.conj().T) / 2


def laplacian(n, rng):
    edges = np.triu(rng.random((n, n)) < 1.5 / n, 1) + np.eye(n, k=1, dtype=bool)
    weights = edges * rng.integers(1, 8, (n, n))
    return np.diag((weights + weights.T).sum(0)) - (weights + weights.T) * 1.0


def smoother(n, condition, rng):
    differences = np.diff(np.eye(n), rng.integers(1, 5), axis=0)
    return np.eye(n) + condition / 50 * differences.T @ differences


def saddle(n, condition, rng):
    c = rng.normal(size=(3, n - 3))
    c[2] = c[1] + c[2] / np.sqrt(condition)
    return np.block([[laplacian(n - 3, rng) + np.eye(n - 3), c.T], [c, np.zeros((3, 3))]])


def near_a_level(n, condition, rng):
    h = laplacian(n, rng)
    return h - (np.linalg.eigvalsh(h)[n // 2] + 10 / condition) * np.eye(n)


def drifting(n, condition, rng):
    hop = condition ** (1 / n)
    return np.diag(rng.uniform(-1, 1, n)) - hop * np.eye(n, k=1) - np.eye(n, k=-1) / hop


FAMILIES = {
    "definite": hermitian,
    "indefinite": lambda n, c, rng: hermitian(n, c, rng, rng.choice([-1, 1], n)),
    "hermitian": lambda n, c, rng: hermitian(n // 2, c, rng, dtype=complex),
    "general": lambda n, c, rng: orthogonal(n, rng) * spectrum(n, c, rng) @ orthogonal(n, rng),
    "complex symmetric": lambda n, c, rng: near_a_level(n // 2, c, rng) + 1j / c * np.eye(n // 2),
    "intrinsic": lambda n, c, rng: laplacian(n, rng) + 10 / c * np.eye(n),
    "smoother": smoother,
    "saddle": saddle,
    "near a level": near_a_level,
    "drifting": drifting,
    "triangular": lambda n, c, rng: np.eye(n) - c ** (1 / n) * np.eye(n, k=-1),
}


def error_of_matrix(got, right, asked=True):
    """A diagonal entry counts on its own, and another beside its row and column."""
    scale = np.maximum(abs(right).max(0), abs(right).max(1)[:, None])
    own = abs(right.diagonal())
    np.fill_diagonal(scale, np.where(own > 1e-10 * scale.diagonal(), own, scale.diagonal()))
    return (abs(got - right) * asked / scale).max()


def unless_by_chance(a, z, compute):
    """LAPACK is right by chance if its inverse is not, or if A is singular to rounding."""
    moved = a + np.diag(abs(a).max(1)) * 2.0**-52
    errors = [error_of_matrix(np.linalg.inv(matrix), z) for matrix in (a, moved)]
    if errors[0] > LIMIT or errors[1] > 0.01:
        raise np.linalg.LinAlgError
    return compute()


class Judge:
    def __init__(self):
        self.faults, self.outcomes = [], Counter()

    def __call__(self, what, ours, lapacks, error):
        try:
            found = error(ours())
        except (np.linalg.LinAlgError, ValueError) as refusal:
            self.outcomes["refused"] += 1
            try:
                if error(lapacks()) < LIMIT:
                    self.faults.append(f"{what} is refused without need: {str(refusal)[:99]}")
            except np.linalg.LinAlgError:
                pass
        else:
            self.outcomes["answered"] += 1
            if not found < LIMIT:
                self.faults.append(f"{what} is off by {found:.1e}")

    def verdict(self):
        assert not self.faults, "\n".join(self.faults)
        assert self.outcomes["answered"] > self.outcomes["refused"]


def judge_matrix(judge, where, a, rng):
    n, inv = len(a), np.linalg.inv
    try:
        z, determinant = inverse_and_determinant(exact(a))
    except ArithmeticError:
        with pytest.raises(np.linalg.LinAlgError):
            starinv.factorize(a)
        return
    is_hermitian = np.array_equal(a, a.conj().T)
    options = {} if np.array_equal(a, a.T) or is_hermitian else {"symmetry": "general"}
    options |= [{}, {"block_size": 4}, {"ordering": "natural"}][rng.integers(3)]
    asked = (a != 0) | (a.T != 0) | np.eye(n, dtype=bool)

    def factor():
        return starinv.factorize(a, **options)

    def hold(what, ours, lapacks, error):
        judge(
            f"{what} at {where}", ours, lambda: unless_by_chance(a, rounded(z, a), lapacks), error
        )

    def hold_matrix(what, ours, lapacks, right):
        right = rounded(right, a)
        hold(what, lambda: ours().toarray(), lapacks, lambda x: error_of_matrix(x, right, asked))

    hold_matrix("the inverse", lambda: factor().invert(overwrite=True).entries(), lambda: inv(a), z)

    b = np.c_[rng.normal(size=n), a @ rng.normal(size=n)].astype(a.dtype)
    x = rounded(z @ exact(b), a)
    hold(
        "a solve",
        lambda: factor().solve(b),
        lambda: np.linalg.solve(a, b),
        lambda got: (abs(got - x).max(0) / abs(x).max(0)).max(),
    )

    log = float(abs(determinant).ln()) / (2 if np.iscomplexobj(a) else 1)
    sign = None if np.iscomplexobj(a) else (1 if determinant > 0 else -1)
    hold(
        "the determinant",
        lambda: factor().slogdet(),
        lambda: np.linalg.slogdet(a),
        lambda got: abs(got[1] - log) + (sign is not None and got[0] != sign),
    )

    contrasts = (np.eye(n) - np.eye(n, k=1)).astype(a.dtype)
    contrasts[0] = a[0]
    variances = rounded(exact(contrasts) @ z @ exact(contrasts).T, a).diagonal()
    kept = abs(variances) > 1e-14 * abs(rounded(z, a)).max()
    kept |= is_hermitian and np.all(variances.real > 0)
    hold(
        "a variance",
        lambda: factor().predictor_variances(contrasts),
        lambda: (contrasts @ np.linalg.solve(a, contrasts.conj().T)).diagonal(),
        lambda got: abs((got - variances)[kept] / variances[kept]).max(initial=0),
    )

    for middle in np.eye(n, dtype=a.dtype), a - np.diag(a.sum(1)), a:
        hold_matrix(
            "a sandwich",
            lambda b=middle: factor().sandwich(sparse.csc_matrix(b)),
            lambda b=middle: inv(a) @ b @ inv(a).conj().T,
            z @ exact(middle) @ z.T,
        )
        hold_matrix(
            "a derivative",
            lambda b=middle: factor().derivative(sparse.csc_matrix(b)),
            lambda b=middle: -inv(a) @ b @ inv(a),
            -z @ exact(middle) @ z,
        )

    if is_hermitian and not np.iscomplexobj(a):
        judge_signs(hold, factor, a)


def judge_signs(hold, factor, a):
    n, whole = len(a), exact(a)
    turned = exact(np.linalg.eigh(a)[1])
    rest, negative = turned.T @ whole @ turned, 0
    for k in range(n):
        negative += rest[k, k] < 0
        rest = rest - np.outer(rest[:, k], rest[k]) / rest[k, k]
    hold(
        "the inertia",
        lambda: factor().inertia()[1],
        lambda: np.sum(np.linalg.eigvalsh(a) < 0),
        lambda got: abs(got - negative),
    )
    if negative > 0:
        return

    def whitened():
        """A seed gives each row its noise, which the identity returns as it is."""
        noise = starinv.factorize(np.eye(n)).sample(n, rng=1)
        return np.linalg.inv(noise).T @ factor().sample(n, rng=1).T

    hold(
        "the samples' covariance",
        whitened,
        lambda: np.linalg.inv(np.linalg.cholesky(a)),
        lambda root: abs((exact(root) @ whole @ exact(root).T).astype(float) - np.eye(n)).max(),
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_results_of_a_matrix(family):
    judge = Judge()
    for seed in SEEDS:
        for digits in range(2, 19):
            rng = np.random.default_rng([seed, digits])
            a = FAMILIES[family](int(rng.integers(10, 20)), 10.0**digits, rng)
            judge_matrix(judge, f"1e{digits}, seed {seed}", a, rng)
    judge.verdict()


def judge_constrained(judge, where, whole):
    a, c = whole[:-3, :-3], whole[-3:, :-3]
    bordered = inverse_and_determinant(exact(whole))[0]
    z = bordered[:-3, :-3]

    def hold(what, ours, power, right):
        def lapacks():
            return np.linalg.matrix_power(np.linalg.inv(whole)[:-3, :-3], power)

        judge(
            f"{what} at {where}",
            lambda: ours(starinv.factorize(a, constraints=c)).toarray(),
            lambda: unless_by_chance(whole, bordered.astype(float), lapacks),
            lambda x: error_of_matrix(x, right.astype(float), a != 0),
        )

    hold("the inverse", lambda factor: factor.entries(), 1, z)
    hold("a sandwich", lambda factor: factor.sandwich(np.eye(len(a))), 2, z @ z)
    gram = inverse_and_determinant(exact(c) @ exact(c).T)[1]
    log = float(abs(inverse_and_determinant(exact(whole))[1] / gram).ln())
    judge(
        f"the determinant at {where}",
        lambda: starinv.factorize(a, constraints=c).slogdet()[1],
        lambda: unless_by_chance(
            whole,
            bordered.astype(float),
            lambda: np.linalg.slogdet(whole)[1] - np.linalg.slogdet(c @ c.T)[1],
        ),
        lambda got: abs(got - log),
    )


def test_results_under_nearly_parallel_constraints():
    judge = Judge()
    for seed in SEEDS:
        for digits in range(2, 19):
            whole = saddle(15, 10.0**digits, np.random.default_rng([seed, digits]))
            judge_constrained(judge, f"1e{digits}, seed {seed}", whole)
    judge.verdict()


def judge_density(judge, where, h, s, temperature, offset, condition):
    levels, vectors = eigenpairs(exact(h), exact(s))
    mu = float(sorted(levels)[0 if offset < 0 else 3]) + offset * temperature
    x = np.array([float((level - Decimal(mu)) / Decimal(temperature)) for level in levels])
    right = (vectors * exact(2 * expit(-x)) @ vectors.T).astype(float)
    unit = np.maximum(right.diagonal(), expit(-x).max() / s.diagonal())

    def lapacks():
        if condition > 1e9:
            raise np.linalg.LinAlgError
        values, basis = scipy.linalg.eigh(h, s)
        return basis * 2 * expit((mu - values) / temperature) @ basis.T

    def error(got):
        return (abs(got - right) / np.sqrt(unit) / np.sqrt(unit)[:, None]).max()

    for given in {"mu": mu}, {"electrons": 2 * expit(-x).sum()}:
        judge(
            f"the density for {given} at {where}",
            lambda g=given: starinv.density_matrix(
                h, s, temperature=temperature, **g
            ).density.toarray(),
            lapacks,
            error,
        )


def test_densities():
    judge = Judge()
    for seed in SEEDS:
        for digits in (2, 4, 6, 7, 8, 9, 10, 14, 18):
            rng = np.random.default_rng([seed, digits])
            s = hermitian(8, 10.0**digits, rng)
            if np.linalg.eigvalsh(s)[0] < 1e-15:
                with pytest.raises((ValueError, np.linalg.LinAlgError)):
                    starinv.density_matrix(np.eye(8), s, temperature=0.01, mu=0)
                continue
            root = np.linalg.cholesky(s)
            h = root @ hermitian(8, 10, rng, rng.choice([-1, 1], 8)) @ root.T
            offset = rng.choice([0.5, 3, -8, -30, -200])
            temperature = rng.choice([0.001, 0.03])
            where = f"1e{digits}, seed {seed}, {offset} kT"
            judge_density(judge, where, (h + h.T) / 2, s, temperature, offset, 10.0**digits)
    judge.verdict()
