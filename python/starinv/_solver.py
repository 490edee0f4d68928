"""Analysis, factorization and selected inverse."""

import operator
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
    bordered,
    field_of,
    like,
    numbers,
    operand,
    padded,
    positions_of,
    tidy,
    tidy_transpose,
)
from ._options import Supernode, analysis_options, states_symmetry


def _by_columns(b: Array) -> Array:
    """Like b.ravel(order="F"), but in pieces that stay in the cache."""
    if b.flags.f_contiguous:
        return b.ravel(order="F")
    columns = np.empty(b.shape[::-1], b.dtype)
    for first in range(0, len(b), 256):
        columns[:, first : first + 256] = b[first : first + 256].T
    return columns.ravel()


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
        rows = self._analysis._rows(b, "B")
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
        return self._team.join(self._core.row_errors())[: self._analysis._order]

    def diagonal(self) -> Array:
        return self._team.join(call(self._core.diagonal))[: self._analysis._order]

    def entries(self, positions: Sparse | None = None) -> Sparse:
        """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal."""
        return self._analysis._entries(positions, lambda at: call(self._core.entries, at))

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
        whole = known.reshape(n, -1)
        if multipliers := self._analysis._multipliers:
            whole = np.pad(whole, ((0, multipliers), (0, 0)))
        own = whole[self._team.share(len(whole))]
        x = call(self._core.solve, _by_columns(own), own.shape[1])
        return self._team.join(x.reshape(own.shape, order="F"))[:n].reshape(known.shape)

    def sample(self, count: int, rng: Any = None) -> Array:
        """An n x count array of draws with mean zero and covariance inv(A).

        `rng` is whatever numpy.random.default_rng() takes. Of several ranks, rank 0's counts.
        """
        count = operator.index(count)
        if not 0 <= count < 2**31:
            raise ValueError(f"count is {count}, but must be from 0 to 2**31 - 1")
        seed = int(np.random.default_rng(rng).integers(2**63))
        own = self._team.share(self._analysis._order + self._analysis._multipliers)
        x = call(self._core.sample, count, seed).reshape(own.stop - own.start, count, order="F")
        return self._team.join(x)[: self._analysis._order]

    def entries(self, positions: Sparse | None = None, *, overwrite: bool = False) -> Sparse:
        """Like invert(overwrite).entries(positions), but the fewer they are, the less it costs."""
        keep = _core.KeepFactor.no if overwrite else _core.KeepFactor.yes
        return self._analysis._entries(positions, lambda at: call(self._core.entries, at, keep))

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
    With `constraints`, a matrix C, all results are those under C x = 0.
    The options are those of `starinv --options`, as in `block_size=128`, and two more: `comm` is
    an mpi4py communicator, and `progress` is True or a function of a phase and the fraction done.
    `priority` and `factor_priority` may be functions that give each Supernode a number, and
    `mapping` one that also takes the grid, and gives each a row and a column.
    """

    def __init__(
        self,
        a: Sparse,
        *,
        positions: Sparse | None = None,
        predictors: Sparse | None = None,
        constraints: Sparse | None = None,
        **options: Any,
    ) -> None:
        # Only positions count.
        self._analyze(a, [positions], predictors, constraints, options, quiet=True)

    @classmethod
    def _with_operand(
        cls, a: Sparse, options: dict[str, Any], *further: Sparse
    ) -> tuple["Analysis", Operand]:
        """Converts A once for all steps."""
        analysis = cls.__new__(cls)
        positions = [options.pop("positions", None), *further]
        announced = options.pop("predictors", None), options.pop("constraints", None)
        return analysis, analysis._analyze(a, positions, *announced, options)

    def _analyze(
        self,
        a: Sparse,
        positions: list[Sparse | None],
        predictors: Sparse | None,
        constraints: Sparse | None,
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
        patterns = [tidy(given, "positions") for given in positions if given is not None]
        self._width_limit: float = np.inf  # Wider predictors go through solves.
        if predictors is not None:
            patterns.append(self._predictor_pairs(columns, self._rows(predictors, "B")))
        self._multipliers = 0
        if constraints is not None:
            self._take_constraints(constraints, options)
        converted = self._bordered(converted)
        own = [self._team.pattern(converted.columns), *map(self._pattern, patterns)]
        self._core = call(_core.analyze, own, settings)
        return converted

    def _take_constraints(self, c: Sparse, options: dict[str, Any]) -> None:
        if options.get("multipliers") not in (None, "none"):
            raise ValueError("give `constraints` or `multipliers`, but not both")
        self._constraints = self._rows(c if sparse.issparse(c) else np.atleast_2d(c), "C")
        self._multipliers = self._constraints.shape[1]
        self._settings.set("multipliers", str(self._multipliers or "none"))

    def _bordered(self, a: Operand) -> Operand:
        if self._multipliers == 0:
            return a
        if a.columns.shape[0] != self._order:
            order = a.columns.shape[0]
            raise ValueError(f"A has order {order}, but the analysis has order {self._order}")
        return bordered(a, self._constraints, self._settings)

    def _pattern(self, positions: Sparse) -> Any:
        """This rank's part, as the extension takes it."""
        if self._multipliers and positions.shape[0] != self._order:
            raise ValueError(
                f"the positions have shape {positions.shape}, but A has order {self._order}"
            )
        return self._team.pattern(padded(positions, self._multipliers))

    def _entries(self, positions: Sparse | None, find: Callable[[Any], Array]) -> Sparse:
        """find() takes this rank's positions, and gives their values."""
        if positions is None:
            own, kind = positions_of(*self._positions), self._kind
            wanted = own + own.T + sparse.identity(own.shape[0], dtype=bool, format="csc")
            wanted.sort_indices()
        else:
            wanted, kind = tidy(positions, "positions"), like(positions)
        values = self._team.join(find(self._pattern(wanted)))
        return kind((values, wanted.indices, wanted.indptr), shape=wanted.shape)

    def _predictor_pairs(self, a: Sparse, b: Sparse) -> Sparse:
        """The positions of inv(A) that the narrow rows of B need. It takes B.T."""
        whole = Team(None)
        limit = call(_core.predictor_width_limit, whole.pattern(a), whole.pattern(b))
        narrow = np.diff(b.indptr) <= limit
        if not narrow.all():
            self._width_limit, b = limit, b[:, narrow]
        rows = positions_of(b.shape, b.indptr, b.indices)
        return (rows @ rows.T).tocsc()

    def _rows(self, b: Sparse, name: str) -> Sparse:
        """B.T in compressed columns."""
        matrix = tidy_transpose(b, name)
        if matrix.shape[0] != self._order:
            raise ValueError(f"{name} has {matrix.shape[0]} columns, but A has order {self._order}")
        return matrix

    def tree(self) -> list[Supernode]:
        """The elimination tree, as a priority function sees it."""
        return [Supernode(*fields) for fields in self._core.tree()]

    def factorize(self, a: Sparse) -> Factorization:
        """Raises numpy.linalg.LinAlgError if A is singular."""
        return self._factorize(self._bordered(operand(a, self._settings, judged=self._judged)))

    def _factorize(self, a: Operand) -> Factorization:
        matrix, field = a.columns, field_of(a.columns.data)
        method = self._core.factorize_real if field is np.float64 else self._core.factorize_complex
        part = self._team.matrix(matrix, a.symmetry, field)
        factor = Factorization(call(method, part), self, field)
        factor._prepare_report()
        return factor
