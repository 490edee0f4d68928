"""Dense linear algebra in 100 digits, on the doubles that a matrix really holds."""

import decimal
from decimal import Decimal

import numpy as np

decimal.getcontext().prec = 100


def exact(a):
    """A complex matrix becomes the real one [[re, -im], [im, re]]."""
    if np.iscomplexobj(a):
        a = np.block([[a.real, -a.imag], [a.imag, a.real]])
    return np.vectorize(Decimal, otypes=[object])(a)


def rounded(x, like):
    x = x.astype(float)
    if not np.iscomplexobj(like):
        return x
    rows, columns = x.shape[0] // 2, x.shape[1] // 2
    return x[:rows, :columns] + 1j * x[rows:, :columns]


def inverse_and_determinant(a):
    n = len(a)
    rows = np.hstack([a, exact(np.eye(n))])
    determinant = Decimal(1)
    for k in range(n):
        best = k + np.argmax(abs(rows[k:, k]))
        rows[[k, best]] = rows[[best, k]]
        determinant *= rows[k, k] if best == k else -rows[k, k]
        rows[k] /= rows[k, k]
        for i in np.flatnonzero(rows[:, k]):
            if i != k:
                rows[i] -= rows[i, k] * rows[k]
    return rows[:, n:], determinant


def eigenpairs(h, s):
    """Of a real pencil with a definite S: Gram-Schmidt in its metric, then Jacobi's rotations."""
    n = len(h)
    basis = exact(np.eye(n))
    for k in range(n):
        basis[:, k] -= basis[:, :k] @ (basis[:, :k].T @ s[:, k]) if k else 0
        basis[:, k] /= (basis[:, k] @ s @ basis[:, k]).sqrt()
    a = basis.T @ h @ basis
    while np.triu(abs(a), 1).max() > Decimal("1e-40"):
        for p, q in zip(*np.triu_indices(n, 1), strict=True):
            if a[p, q] == 0:
                continue
            ratio = (a[q, q] - a[p, p]) / (2 * a[p, q])
            tangent = Decimal(1).copy_sign(ratio) / (abs(ratio) + (ratio * ratio + 1).sqrt())
            turn = np.array([[1, tangent], [-tangent, 1]]) / (1 + tangent * tangent).sqrt()
            a[:, [p, q]] = a[:, [p, q]] @ turn
            a[[p, q]] = turn.T @ a[[p, q]]
            basis[:, [p, q]] = basis[:, [p, q]] @ turn
    return a.diagonal(), basis
