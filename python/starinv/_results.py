"""Factorizations and selected inverses."""

import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _core
from ._calls import call
from ._matrices import (
    Array,
    Columns,
    Operand,
    Report,
    Sparse,
    epsilon_of,
    field_of,
    index_sets,
    numbers,
    tidy_operand,
)

if TYPE_CHECKING:
    from ._analysis import Analysis

PICKLE_FORMAT = 1


def require_format(state: dict[str, Any]) -> None:
    if state["format"] != PICKLE_FORMAT:
        raise ValueError(f"this pickle has the format {state['format']}; install a newer starinv")


def _by_columns(b: Array) -> Array:
    """Like b.ravel(order="F"), but in pieces that stay in the cache."""
    if b.flags.f_contiguous:
        return b.ravel(order="F")
    columns = np.empty(b.shape[::-1], b.dtype)
    for first in range(0, len(b), 256):
        columns[:, first : first + 256] = b[first : first + 256].T
    return columns.ravel()


def _keep(overwrite: bool) -> Any:
    return _core.KeepFactor.no if overwrite else _core.KeepFactor.yes


def _is_list_of_matrices(given: Any) -> bool:
    """A list of lists of numbers is one matrix."""
    if not isinstance(given, list | tuple):
        return False
    return all(sparse.issparse(item) or np.ndim(item) == 2 for item in given)


class _Result:
    """What a factorization and an inverse have in common."""

    def __init__(self, core: Any, analysis: "Analysis", scalar: Array) -> None:
        """`scalar` has the type of the matrix's numbers."""
        self._core, self._analysis, self._scalar = core, analysis, scalar
        self._team = analysis._team

    @cached_property
    def report(self) -> Report:
        """The figures of the run so far, with the keys of the tool's report."""
        return self._team.report(call(self._core.report))

    def _prepare_report(self) -> None:
        """Making the report is collective, but any one rank must be able to read it."""
        if not self._team.alone:
            _ = self.report

    def _variances(self, b: Sparse, *keep: Any) -> Array:
        rows = self._analysis._rows(b, "B")
        own = self._team.rows(rows, field_of(self._scalar, rows))
        return self._team.join(call(self._core.predictor_variances, own, *keep))


class SelectedInverse(_Result):
    """The entries of inv(A) at the analysed positions. Factorization.invert() makes it."""

    @property
    def row_error(self) -> float:
        """The largest abs(1 - sum_j A[i, j] inv(A)[j, i]) over the rows i."""
        return float(self._core.row_error())

    @property
    def error_estimate(self) -> float:
        """The estimated relative error of the entries; NaN under estimate="off"."""
        return float(self._core.error_estimate() or np.nan)

    @property
    def measured_error(self) -> float:
        """The entries' error against refined solves; NaN if an estimate has cleared them."""
        return float(self._core.measured_error() or np.nan)

    def row_errors(self) -> Array:
        """abs(1 - sum_j A[i, j] inv(A)[j, i]) for each row i.

        Returns
        -------
        An array of shape (n,).
        """
        return self._team.join(self._core.row_errors())

    def diagonal(self) -> Array:
        """The diagonal of inv(A).

        Returns
        -------
        An array of shape (n,).
        """
        return self._team.join(call(self._core.diagonal))

    def entries(self, positions: Sparse | None = None) -> Sparse:
        """Entries of inv(A), among those that were analysed.

        Parameters
        ----------
        positions : sparse matrix, optional
            The entries that it stores are wanted. By default those of A, A.T and the diagonal.

        Returns
        -------
        A sparse matrix in CSC form.
        """
        return self._analysis._entries(positions, lambda at: [call(self._core.entries, at)])[0]

    def predictor_variances(self, b: Sparse) -> Array:
        """diag(B inv(A) B^H), for a B that the analysis was given as `predictors`.

        Parameters
        ----------
        b : matrix with a column for each row of A
            Each row is a linear predictor.

        Returns
        -------
        An array with a value for each row of B.
        """
        return self._variances(b)


class Factorization(_Result):
    """A factorized matrix. Analysis.factorize() and factorize() make it.

    A pickle holds its analysis and the matrix, which is factorized again when it is loaded.
    """

    def __getstate__(self) -> dict[str, Any]:
        (values, rows, starts), symmetry = self._core.matrix()
        matrix = {"starts": starts, "rows": rows, "values": values, "symmetry": symmetry.name}
        return {"format": PICKLE_FORMAT, "analysis": self._analysis, **matrix}

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_format(state)
        analysis, n = state["analysis"], len(state["starts"]) - 1
        columns = Columns((n, n), state["starts"], state["rows"], state["values"])
        (factor,) = analysis._factorize(Operand(columns, _core.Symmetry[state["symmetry"]]))
        vars(self).update(vars(factor))

    def slogdet(self) -> tuple[float | complex, float]:
        """Like numpy.linalg.slogdet.

        Returns
        -------
        The sign or phase of det A, and log |det A|.
        """
        return self._core.det_phase(), self._core.log_abs_det()

    def inertia(self) -> tuple[int, int, int]:
        """Of a real symmetric or Hermitian matrix.

        Returns
        -------
        How many eigenvalues are positive, negative and zero.
        """
        counts: tuple[int, int, int] | None = self._core.inertia()
        if counts is None:
            raise ValueError("only a real symmetric or Hermitian matrix has an inertia")
        return counts

    def condition(self) -> float:
        """An estimate of the scaled matrix's condition number.

        Returns
        -------
        A number; NaN under ``estimate="off"``.
        """
        return float(self._core.condition() or np.nan)

    def solve(self, b: ArrayLike | Sparse) -> Array:
        """X with A X = B.

        Parameters
        ----------
        b : dense or sparse array of shape (n,) or (n, k)

        Returns
        -------
        A dense array of that shape.
        """
        return self._apply(self._core.solve, b, "b")

    def _apply(self, function: Callable[[Array, int], Array], given: Any, name: str) -> Array:
        known, n = numbers(given, name), self._analysis._order
        if known.ndim not in (1, 2) or known.shape[0] != n:
            raise ValueError(
                f"{name} has shape {known.shape}, but must be a vector or matrix of {n} rows"
            )
        known = known.astype(field_of(self._scalar, known), copy=False)
        if known.size == 0:
            return known.copy()
        self._team.require_same(known)
        own = known.reshape(n, -1)[self._team.share(n)]
        x = call(function, _by_columns(own), own.shape[1])
        return self._team.join(x.reshape(own.shape, order="F")).reshape(known.shape)

    def sample(
        self, count: int | None = None, rng: Any = None, *, noise: ArrayLike | None = None
    ) -> Array:
        """Draws with mean zero and covariance inv(A).

        Parameters
        ----------
        count : int
            How many.
        rng : whatever numpy.random.default_rng takes
            Of several ranks, rank 0's counts.
        noise : standard normal array of shape (n,) or (n, count)
            In place of both. The draws are a linear map of it.

        Returns
        -------
        An array of shape (n, count), or of the shape of the noise.
        """
        if (count is None) == (noise is None) or (noise is not None and rng is not None):
            raise TypeError("give either count, and perhaps rng, or noise")
        if count is None:
            if np.iscomplexobj(np.asarray(noise)) and not np.iscomplexobj(self._scalar):
                raise TypeError("a real matrix takes real noise")
            return self._apply(self._core.sample_from, noise, "noise")
        count = operator.index(count)
        if not 0 <= count < 2**31:
            raise ValueError(f"count is {count}, but must be from 0 to 2**31 - 1")
        seed = np.random.default_rng(rng).bit_generator.random_raw()
        own = self._team.share(self._analysis._order)
        x = call(self._core.sample, count, seed).reshape(own.stop - own.start, count, order="F")
        return self._team.join(x)

    def entries(self, positions: Sparse | None = None, *, overwrite: bool = False) -> Sparse:
        """Any entries of inv(A). The fewer they are, the less it costs.

        Parameters
        ----------
        positions : sparse matrix, optional
            The entries that it stores are wanted. By default those of A, A.T and the diagonal.
        overwrite : bool
            Lets it use up the factor, which halves the memory.

        Returns
        -------
        A sparse matrix in CSC form.
        """
        keep = _keep(overwrite)
        return self._analysis._entries(positions, lambda at: [call(self._core.entries, keep, at)])[
            0
        ]

    def blocks(self, blocks: int | Iterable[ArrayLike], *, overwrite: bool = False) -> list[Array]:
        """The blocks inv(A)[np.ix_(s, s)], for each array of indices s.

        Parameters
        ----------
        blocks : int, or iterable of arrays of indices
            One size stands for consecutive diagonal blocks, of which the last may be smaller.
        overwrite : bool
            Lets it use up the factor, which halves the memory.

        Returns
        -------
        A list of dense arrays.
        """
        sets = index_sets(blocks, self._analysis._order)
        values = self._team.join(call(self._core.blocks, self._team.lists(sets), _keep(overwrite)))
        sizes = np.diff(sets.indptr)
        ends = np.cumsum(sizes * sizes).tolist()
        return [
            values[e - s * s : e].reshape(s, s) for s, e in zip(sizes.tolist(), ends, strict=True)
        ]

    def predictor_variances(self, b: Sparse, *, overwrite: bool = False) -> Array:
        """diag(B inv(A) B^H), for any B.

        Parameters
        ----------
        b : matrix with a column for each row of A
            Each row is a linear predictor.
        overwrite : bool
            Lets it use up the factor, which halves the memory.

        Returns
        -------
        An array with a value for each row of B.
        """
        return self._variances(b, _keep(overwrite))

    def sandwich(self, b: Sparse | list[Sparse], positions: Sparse | None = None) -> Any:
        """Entries of inv(A) B inv(A)^H.

        Parameters
        ----------
        b : matrix, or a list of them
            A list shares one inversion.
        positions : sparse matrix, optional
            The entries that it stores are wanted. By default those of A, A.T and the diagonal.

        Returns
        -------
        A sparse matrix in CSC form, or a list for a list.
        """
        return self._between(b, "B", positions)

    def derivative(self, da: Sparse | list[Sparse], positions: Sparse | None = None) -> Any:
        """Entries of -inv(A) dA inv(A).

        Parameters
        ----------
        da : matrix, or a list of them
            A list shares one inversion.
        positions : sparse matrix, optional
            The entries that it stores are wanted. By default those of A, A.T and the diagonal.

        Returns
        -------
        A sparse matrix in CSC form, or a list for a list.
        """
        return self._between(da, "dA", positions)

    def _between(self, given: Any, name: str, positions: Sparse | None) -> Any:
        several = _is_list_of_matrices(given)
        matrices = given if several else [given]
        wholes = [self._analysis._square(b, name) for b in matrices]
        field = field_of(self._scalar, *wholes)
        halves = [
            tidy_operand(whole, self._analysis._settings, name, epsilon_of(b))
            for whole, b in zip(wholes, matrices, strict=True)
        ]
        middles = [self._team.matrix(*half, field) for half in halves]
        derivative = name == "dA"
        found = self._analysis._entries(
            positions, lambda at: call(self._core.between, middles, derivative, at)
        )
        return found if several else found[0]

    def invert(self, *, overwrite: bool = False) -> SelectedInverse:
        """All entries of inv(A) that were analysed.

        Parameters
        ----------
        overwrite : bool
            Halves the memory, and the factor then answers nothing more. It is kept all the same
            if the analysis has predictors that go through solves.

        Returns
        -------
        SelectedInverse
        """
        core = call(self._core.invert, _keep(overwrite))
        inverse = SelectedInverse(core, self._analysis, self._scalar)
        inverse._prepare_report()
        return inverse

    def _diagonal(self) -> Array:
        return self._team.join(call(self._core.diagonal, _keep(overwrite=True)))
