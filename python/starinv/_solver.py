"""Analysis, factorization and selected inverse."""

import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _core
from ._calls import call
from ._matrices import (
    Array,
    Columns,
    Layout,
    Operand,
    Report,
    Sparse,
    Team,
    field_of,
    index_sets,
    like,
    numbers,
    operand,
    tidy,
    tidy_operand,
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
        """The largest |1 - sum_j A[i, j] inv(A)[j, i]| over the rows i."""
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
        """|1 - sum_j A[i, j] inv(A)[j, i]| for each row i."""
        return self._team.join(self._core.row_errors())

    def diagonal(self) -> Array:
        return self._team.join(call(self._core.diagonal))

    def entries(self, positions: Sparse | None = None) -> Sparse:
        """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal."""
        return self._analysis._entries(positions, lambda at: [call(self._core.entries, at)])[0]

    def predictor_variances(self, b: Sparse) -> Array:
        """diag(B inv(A) B^H), for a B that the analysis was given as `predictors`."""
        return self._variances(b)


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
        known = known.astype(field_of(self._scalar, known), copy=False)
        if known.size == 0:
            return known.copy()
        self._team.require_same(known)
        own = known.reshape(n, -1)[self._team.share(n)]
        x = call(self._core.solve, _by_columns(own), own.shape[1])
        return self._team.join(x.reshape(own.shape, order="F")).reshape(known.shape)

    def sample(self, count: int, rng: Any = None) -> Array:
        """An n x count array of draws with mean zero and covariance inv(A).

        `rng` is whatever numpy.random.default_rng() takes. Of several ranks, rank 0's counts.
        """
        count = operator.index(count)
        if not 0 <= count < 2**31:
            raise ValueError(f"count is {count}, but must be from 0 to 2**31 - 1")
        seed = np.random.default_rng(rng).bit_generator.random_raw()
        own = self._team.share(self._analysis._order)
        x = call(self._core.sample, count, seed).reshape(own.stop - own.start, count, order="F")
        return self._team.join(x)

    def entries(self, positions: Sparse | None = None, *, overwrite: bool = False) -> Sparse:
        """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal.

        The fewer they are, the less it costs. With `overwrite` it may use up the factor.
        """
        keep = _keep(overwrite)
        return self._analysis._entries(positions, lambda at: [call(self._core.entries, keep, at)])[
            0
        ]

    def blocks(self, blocks: int | Iterable[ArrayLike], *, overwrite: bool = False) -> list[Array]:
        """As inverse_blocks()."""
        sets = index_sets(blocks, self._analysis._order)
        values = self._team.join(call(self._core.blocks, self._team.lists(sets), _keep(overwrite)))
        sizes = np.diff(sets.indptr)
        ends = np.cumsum(sizes * sizes).tolist()
        return [
            values[e - s * s : e].reshape(s, s) for s, e in zip(sizes.tolist(), ends, strict=True)
        ]

    def predictor_variances(self, b: Sparse, *, overwrite: bool = False) -> Array:
        """diag(B inv(A) B^H), for any B."""
        return self._variances(b, _keep(overwrite))

    def sandwich(self, b: Sparse | list[Sparse], positions: Sparse | None = None) -> Any:
        """inv(A) B inv(A)^H, as entries(). A list of matrices shares one inversion."""
        return self._between(b, "B", positions)

    def derivative(self, da: Sparse | list[Sparse], positions: Sparse | None = None) -> Any:
        """-inv(A) dA inv(A), as entries(). A list of matrices shares one inversion."""
        return self._between(da, "dA", positions)

    def _between(self, given: Any, name: str, positions: Sparse | None) -> Any:
        several = _is_list_of_matrices(given)
        wholes = [self._analysis._square(b, name) for b in (given if several else [given])]
        field = field_of(self._scalar, *wholes)
        halves = [tidy_operand(b, self._analysis._settings, name) for b in wholes]
        middles = [self._team.matrix(*half, field) for half in halves]
        derivative = name == "dA"
        found = self._analysis._entries(
            positions, lambda at: call(self._core.between, middles, derivative, at)
        )
        return found if several else found[0]

    def invert(self, *, overwrite: bool = False) -> SelectedInverse:
        """With `overwrite` this takes half the memory, and the factor answers nothing more.

        The factor is kept all the same if the analysis has predictors that go through solves.
        """
        core = call(self._core.invert, _keep(overwrite))
        inverse = SelectedInverse(core, self._analysis, self._scalar)
        inverse._prepare_report()
        return inverse

    def _diagonal(self) -> Array:
        return self._team.join(call(self._core.diagonal, _keep(overwrite=True)))


class Analysis:
    """Ordering and layout for any number of matrices on A's positions or a part of them.

    `positions` and `predictors` announce what will be asked outside A's positions. For a
    Factorization that is a hint for speed; a SelectedInverse has only what was announced.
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
        announced = {"positions": positions}
        # Only A's positions count, so one triangle is taken as it stands.
        as_it_stands = analysis_options(options | {"symmetry": "general"})
        whole = self._analyze(a, options, announced, None, predictors, constraints, as_it_stands)
        self._layout = Layout.of(a, whole.columns)

    @classmethod
    def _factorized(
        cls,
        a: Sparse,
        options: dict[str, Any],
        announced: dict[str, Sparse | None] | None = None,
        blocks: Any = None,
    ) -> Factorization:
        """Converts A once for both steps."""
        analysis = cls.__new__(cls)
        positions = {"positions": options.pop("positions", None), **(announced or {})}
        rows = options.pop("predictors", None), options.pop("constraints", None)
        return analysis._factorize(analysis._analyze(a, options, positions, blocks, *rows))[0]

    def _analyze(
        self,
        a: Sparse,
        options: dict[str, Any],
        positions: dict[str, Sparse | None],
        blocks: Any,
        predictors: Sparse | None,
        constraints: Sparse | None,
        judge: Any = None,
    ) -> Operand:
        settings = self._settings = analysis_options(options)
        team = self._team = Team(options.get("comm"))
        self._judged = not states_symmetry(options)
        self._kind = like(a)
        converted = operand(a, judge or settings, judged=self._judged)
        columns = converted.columns
        self._order: int = columns.shape[0]
        self._positions = Columns(columns.shape, columns.indptr, columns.indices, np.empty(0))
        none = Columns((self._order, 0), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
        if constraints is not None and not sparse.issparse(constraints):
            constraints = np.atleast_2d(constraints)
        c = none if constraints is None else self._rows(constraints, "C")
        self._scalar = c.data[:0]  # Complex constraints make every matrix complex.
        self._core = call(
            _core.analyze,
            team.pattern(columns),
            settings,
            [team.pattern(self._square(p, name)) for name, p in positions.items() if p is not None],
            team.lists(none if blocks is None else index_sets(blocks, self._order)),
            team.lists(none if predictors is None else self._rows(predictors, "B")),
            team.rows(c, field_of(c.data)),
        )
        return converted

    def _entries(
        self, positions: Sparse | None, find: Callable[[Any], list[Array]]
    ) -> list[Sparse]:
        """find() takes this rank's positions, and gives their values in each of some matrices."""
        if positions is None:
            rows, starts = call(_core.with_transposes, Team(None).pattern(self._positions))
            at, kind = self._positions._replace(indptr=starts, indices=rows), self._kind
        else:
            at, kind = self._square(positions, "positions"), like(positions)
        found = find(self._team.pattern(at))
        return [
            kind((self._team.join(values), at.indices, at.indptr), at.shape, copy=len(found) > 1)
            for values in found
        ]

    def _square(self, matrix: Sparse, name: str) -> Sparse:
        whole = tidy(matrix, name)
        if whole.shape[0] != self._order:
            raise ValueError(f"{name} has shape {whole.shape}, but A has order {self._order}")
        return whole

    def _rows(self, b: Sparse, name: str) -> Sparse:
        """B.T in compressed columns."""
        matrix = tidy_transpose(b, name)
        if matrix.shape[0] != self._order:
            raise ValueError(f"{name} has {matrix.shape[0]} columns, but A has order {self._order}")
        return matrix

    def tree(self) -> list[Supernode]:
        """The elimination tree, as a priority function sees it."""
        return [Supernode(*fields) for fields in self._core.tree()]

    def factorize(self, a: Sparse | ArrayLike) -> Factorization:
        """Takes a matrix, or a flat array like the `data` of the CSC matrix that was analysed.

        Raises numpy.linalg.LinAlgError if A is singular. Its `rows` are those that it names.
        """
        return self._factorize(self._operand(a))[0]

    def _operand(self, a: Sparse | ArrayLike) -> Operand:
        if not sparse.issparse(a) and np.ndim(a) == 1:
            return self._layout.operand(a, self._settings, judged=self._judged)
        return operand(a, self._settings, judged=self._judged)

    def factorize_many(self, values: ArrayLike) -> list[Factorization]:
        """One for each row of a 2D array, which is as factorize() takes it. Their tasks overlap."""
        rows = numbers(values, "values")
        if rows.ndim != 2:
            raise ValueError(f"values has shape {rows.shape}, but must have a row for each matrix")
        return self._factorize(*map(self._operand, rows)) if len(rows) else []

    def _factorize(self, *operands: Operand) -> list[Factorization]:
        field = field_of(self._scalar, operands[0].columns.data)
        matrices = [self._team.matrix(*a, field) for a in operands]
        scalar = matrices[0][1][:0].copy()
        factors = [
            Factorization(c, self, scalar) for c in call(self._core.factorize_many, matrices)
        ]
        for factor in factors:
            factor._prepare_report()
        return factors
