"""Analysis, factorization and selected inverse."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _core
from ._calls import call
from ._matrices import (
    Array,
    Operand,
    Report,
    Sparse,
    Team,
    field_of,
    like,
    numbers,
    operand,
    positions_of,
    tidy,
)
from ._options import Supernode, analysis_options, states_symmetry


class _Result:
    """What a factorization and an inverse have in common."""

    def __init__(self, core: Any, analysis: "Analysis", field: Any) -> None:
        self._core, self._analysis, self._field = core, analysis, field
        self._team = analysis._team

    @cached_property
    def report(self) -> Report:
        """The figures of the run so far, with the keys of the tool's report."""
        return self._team.report(call(self._core.report))

    def _prepare_report(self) -> None:
        """Making the report is collective, but any one rank must be able to read it."""
        if not self._team.alone:
            _ = self.report

    def _variances(self, rows: Sparse) -> Array:
        """For B.T in compressed columns. A factor finds them by solves."""
        if field_of(rows) is np.complex128 and self._field is np.float64:
            raise ValueError("B is complex, but A is real; make A complex")
        (_, _, starts, columns), values, _ = self._team.matrix(rows, None, self._field)
        return self._team.join(call(self._core.predictor_variances, (starts, columns, values)))

    def _variances_by_width(
        self, b: Sparse, factor: "Factorization | None", inverse: Callable[[], "SelectedInverse"]
    ) -> Array:
        """The inverse is asked for last, and only if a row is narrow."""
        rows = self._analysis._predictor_rows(b)
        wide = np.diff(rows.indptr) > self._analysis._width_limit
        if factor is None or not wide.any():
            return inverse()._variances(rows)
        variances = np.empty(len(wide), self._field)
        variances[wide] = factor._variances(rows[:, wide])
        if not wide.all():
            variances[~wide] = inverse()._variances(rows[:, ~wide])
        return variances


class SelectedInverse(_Result):
    """The entries of inv(A) at the analysed positions. Factorization.invert() makes it."""

    _factor: "Factorization | None" = None  # Only for wide predictors.

    @property
    def row_error(self) -> float:
        """The largest |1 - sum_j A[i, j] inv(A)[j, i]| over the rows i."""
        return float(self._core.row_error())

    @property
    def error_estimate(self) -> float:
        """The estimated relative error of the entries; NaN under estimate="off"."""
        return float(self._core.error_estimate() or np.nan)

    def row_errors(self) -> Array:
        """|1 - sum_j A[i, j] inv(A)[j, i]| for each row i."""
        return self._team.join(self._core.row_errors())

    def diagonal(self) -> Array:
        return self._team.join(call(self._core.diagonal))

    def entries(self, positions: Sparse | None = None) -> Sparse:
        """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal."""
        if positions is None:
            own, kind = positions_of(*self._analysis._positions), self._analysis._kind
            wanted = own + own.T + sparse.identity(own.shape[0], dtype=bool, format="csc")
            wanted.sort_indices()
        else:
            wanted, kind = tidy(positions, "positions"), like(positions)
        values = self._team.join(call(self._core.entries, self._team.pattern(wanted)))
        return kind((values, wanted.indices, wanted.indptr), shape=wanted.shape)

    def predictor_variances(self, b: Sparse) -> Array:
        """diag(B inv(A) B.T), for a B that the analysis was given as `predictors`."""
        return self._variances_by_width(b, self._factor, lambda: self)


class Factorization(_Result):
    """A factorized matrix. Analysis.factorize() and factorize() make it."""

    def slogdet(self) -> tuple[float | complex, float]:
        """The sign or phase of det A and log |det A|, like numpy.linalg.slogdet."""
        return self._core.det_phase(), self._core.log_abs_det()

    def inertia(self) -> tuple[int, int, int]:
        """How many eigenvalues are positive, negative and zero."""
        counts: tuple[int, int, int] | None = self._core.inertia()
        if counts is None:
            raise ValueError("only a real symmetric or Hermitian matrix has an inertia")
        return counts

    def condition(self) -> float:
        """An estimate of the scaled matrix's condition number; NaN under estimate="off"."""
        return float(self._core.condition() or np.nan)

    def solve(self, b: ArrayLike | Sparse) -> Array:
        """The dense X with A X = B, for a vector or matrix B that is dense or sparse."""
        known, n = numbers(b, "b"), self._analysis._order
        if known.ndim not in (1, 2) or known.shape[0] != n:
            raise ValueError(
                f"b has shape {known.shape}, but must be a vector or matrix of {n} rows"
            )
        if field_of(known) is np.complex128 and self._field is np.float64:
            return self.solve(known.real) + 1j * self.solve(known.imag)
        known = known.astype(self._field, copy=False)
        if known.size == 0:
            return known.copy()
        self._team.require_same(known)
        own = known.reshape(n, -1)[self._team.share(n)]
        x = call(self._core.solve, own.ravel(order="F"), own.shape[1])
        return self._team.join(x.reshape(own.shape, order="F")).reshape(known.shape)

    def invert(self, *, overwrite: bool = False) -> SelectedInverse:
        """With `overwrite` this takes half the memory, and solve() and invert() stop working.

        The factor is kept all the same if the analysis has predictors that go through solves.
        """
        needed = self._analysis._width_limit < np.inf
        keep = needed or not overwrite
        inverse = self._invert(_core.KeepFactor.yes if keep else _core.KeepFactor.no)
        inverse._factor = self if needed else None
        inverse._prepare_report()
        return inverse

    def _invert(self, keep: Any) -> SelectedInverse:
        return SelectedInverse(call(self._core.invert, keep), self._analysis, self._field)


class Analysis:
    """Ordering and layout for any number of matrices on A's positions or a part of them.

    `positions` and `predictors` announce what SelectedInverse.entries() and
    predictor_variances() will be given, where that reaches outside A's positions.
    The options are those of `starinv --options`, as in `block_size=128`, and two more: `comm` is
    an mpi4py communicator, and `progress` is True or a function of a phase and the fraction done.
    `priority` may be a function that gives each Supernode a number.
    """

    def __init__(
        self,
        a: Sparse,
        *,
        positions: Sparse | None = None,
        predictors: Sparse | None = None,
        **options: Any,
    ) -> None:
        self._analyze(a, positions, predictors, options, quiet=True)  # Only positions count.

    @classmethod
    def _factorize_once(
        cls, a: Sparse, positions: Sparse | None, predictors: Sparse | None, options: dict[str, Any]
    ) -> Factorization:
        """Converts A once for both steps."""
        analysis = cls.__new__(cls)
        return analysis._factorize(analysis._analyze(a, positions, predictors, options))

    def _analyze(
        self,
        a: Sparse,
        positions: Sparse | None,
        predictors: Sparse | None,
        options: dict[str, Any],
        *,
        quiet: bool = False,
    ) -> Operand:
        settings = self._settings = analysis_options(options)
        self._team = Team(options.get("comm"))
        self._judged = not states_symmetry(options)
        self._kind = like(a)
        converted = operand(a, settings, judged=self._judged, quiet=quiet)
        columns = converted.columns
        self._order: int = columns.shape[0]
        self._positions = columns.shape, columns.indptr, columns.indices
        patterns = [columns]
        if positions is not None:
            patterns.append(tidy(positions, "positions"))
        self._width_limit: float = np.inf  # Wider predictors go through solves.
        if predictors is not None:
            patterns.append(self._predictor_pairs(columns, self._predictor_rows(predictors)))
        self._core = call(_core.analyze, [self._team.pattern(p) for p in patterns], settings)
        return converted

    def _predictor_pairs(self, a: Sparse, b: Sparse) -> Sparse:
        """The positions of inv(A) that the narrow rows of B need. It takes B.T."""
        whole = Team(None)
        limit = call(_core.predictor_width_limit, whole.pattern(a), whole.pattern(b))
        narrow = np.diff(b.indptr) <= limit
        if not narrow.all():
            self._width_limit, b = limit, b[:, narrow]
        rows = positions_of(b.shape, b.indptr, b.indices)
        return (rows @ rows.T).tocsc()

    def _predictor_rows(self, b: Sparse) -> Sparse:
        """B.T in compressed columns."""
        matrix = tidy(b, "B", square=False)
        if matrix.shape[1] != self._order:
            raise ValueError(f"B has {matrix.shape[1]} columns, but A has order {self._order}")
        return matrix.T.tocsc()

    def tree(self) -> list[Supernode]:
        """The elimination tree, as a priority function sees it."""
        return [Supernode(*fields) for fields in self._core.tree()]

    def factorize(self, a: Sparse) -> Factorization:
        """Raises numpy.linalg.LinAlgError if A is singular."""
        return self._factorize(operand(a, self._settings, judged=self._judged))

    def _factorize(self, a: Operand) -> Factorization:
        matrix, field = a.columns, field_of(a.columns.data)
        method = self._core.factorize_real if field is np.float64 else self._core.factorize_complex
        part = self._team.matrix(matrix, a.symmetry, field)
        factor = Factorization(call(method, part), self, field)
        factor._prepare_report()
        return factor


def factorize(a: Sparse, **options: Any) -> Factorization:
    """Analyses and factorizes A, for its determinant, solves and its selected inverse."""
    announced = options.pop("positions", None), options.pop("predictors", None)
    return Analysis._factorize_once(a, *announced, options)


def selected_inverse(a: Sparse, positions: Sparse | None = None, **options: Any) -> Sparse:
    """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal."""
    factor = factorize(a, positions=positions, **options)
    return factor._invert(_core.KeepFactor.no).entries(positions)


def inverse_diagonal(a: Sparse, **options: Any) -> Array:
    """The diagonal of inv(A)."""
    return factorize(a, **options)._invert(_core.KeepFactor.no).diagonal()


def predictor_variances(a: Sparse, b: Sparse, **options: Any) -> Array:
    """diag(B inv(A) B.T): the variances of B x, if x has the precision matrix A."""
    factor = factorize(a, predictors=b, **options)
    return factor._variances_by_width(b, factor, lambda: factor._invert(_core.KeepFactor.no))
