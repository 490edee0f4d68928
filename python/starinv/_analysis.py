"""The analysis, which all matrices on one pattern share."""

from collections.abc import Callable
from typing import Any, NamedTuple, Unpack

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
    Sparse,
    Team,
    field_of,
    index_sets,
    like,
    numbers,
    operand,
    tidy,
    tidy_transpose,
)
from ._options import Keywords, Options, Supernode, analysis_options, states_symmetry
from ._results import PICKLE_FORMAT, Factorization, require_format


class _Request(NamedTuple):
    """What the library analyses. Blocks, predictors and constraints are columns here."""

    a: Columns
    positions: list[Columns]
    blocks: Columns
    predictors: Columns
    constraints: Columns


def _positions_of(a: Sparse | Columns) -> Columns:
    return Columns(a.shape, a.indptr, a.indices, np.empty(0))


class Analysis:
    """Ordering and layout for any number of matrices on A's positions or a part of them.

    To a `Factorization`, what is announced is a hint for speed. A `SelectedInverse` has only that.
    A pickle holds the positions, the order and the options, and needs a single process.

    Parameters
    ----------
    a : sparse or dense matrix
        Only its positions count.
    positions : sparse matrix, optional
        Announces entries outside A's positions that will be asked for.
    predictors : matrix B, optional
        Announces the same for the variances of B x.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.
    """

    def __init__(
        self,
        a: Sparse,
        *,
        positions: Sparse | None = None,
        predictors: Sparse | None = None,
        constraints: Sparse | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._configure(options, like(a))
        # Only A's positions count, so one triangle is taken as it stands.
        as_it_stands = analysis_options({**options, "symmetry": "general"})
        columns = operand(a, as_it_stands, judged=self._judged).columns
        self._analyze(self._convert(columns, constraints, {"positions": positions}, predictors))
        self._layout = Layout.of(a, columns)

    @classmethod
    def _factorized(
        cls,
        a: Sparse,
        options: Keywords,
        constraints: Sparse | None,
        positions: dict[str, Sparse | None] | None = None,
        predictors: Sparse | None = None,
        blocks: Any = None,
    ) -> Factorization:
        """Converts A once for both steps."""
        self = cls.__new__(cls)
        self._configure(options, like(a))
        given = operand(a, self._settings, judged=self._judged)
        self._analyze(
            self._convert(given.columns, constraints, positions or {}, predictors, blocks)
        )
        self._layout = Layout(self._request.a, tidy=True)
        return self._factorize(given)[0]

    def _configure(self, options: Keywords, kind: Any) -> None:
        self._options, self._kind = options, kind
        self._settings = analysis_options(options)
        self._team = Team(options.get("comm"))
        self._judged = not states_symmetry(options)

    def _convert(
        self,
        a: Sparse | Columns,
        constraints: Sparse | None,
        positions: dict[str, Sparse | None],
        predictors: Sparse | None,
        blocks: Any = None,
    ) -> _Request:
        self._order: int = a.shape[0]
        none = Columns((self._order, 0), np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))
        if constraints is not None and not sparse.issparse(constraints):
            constraints = np.atleast_2d(constraints)
        c = none if constraints is None else self._rows(constraints, "C")
        return _Request(
            _positions_of(a),
            [_positions_of(self._square(p, k)) for k, p in positions.items() if p is not None],
            none if blocks is None else index_sets(blocks, self._order),
            none if predictors is None else _positions_of(self._rows(predictors, "B")),
            Columns(c.shape, c.indptr, c.indices, c.data),
        )

    def _analyze(self, request: _Request) -> None:
        self._request, team, c = request, self._team, request.constraints
        self._scalar = c.data[:0]  # Complex constraints make every matrix complex.
        self._core = call(
            _core.analyze,
            team.pattern(request.a),
            self._settings,
            [team.pattern(positions) for positions in request.positions],
            team.lists(request.blocks),
            team.lists(request.predictors),
            team.rows(c, field_of(c.data)),
        )

    def __getstate__(self) -> dict[str, Any]:
        """It holds only Python's own types and NumPy's arrays."""
        if not self._team.alone:
            raise TypeError("an analysis on several ranks cannot be pickled; make it without comm")
        options = {**self._options, "comm": None, "ordering": self.permutation}
        if callable(options.get("progress")):
            del options["progress"]
        a, positions, *lists = self._request
        return {
            "format": PICKLE_FORMAT,
            "options": options,
            "gives_matrices": self._kind is sparse.csc_matrix,
            "a": tuple(a),
            "positions": [tuple(columns) for columns in positions],
            "lists": [tuple(columns) for columns in lists],
            "layout": (tuple(self._layout.columns), self._layout.tidy),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        require_format(state)
        kind = sparse.csc_matrix if state["gives_matrices"] else sparse.csc_array
        self._configure(state["options"], kind)
        a, *lists = (Columns(*columns) for columns in (state["a"], *state["lists"]))
        self._order = a.shape[0]
        self._analyze(_Request(a, [Columns(*columns) for columns in state["positions"]], *lists))
        self._layout = Layout(Columns(*state["layout"][0]), state["layout"][1])

    @property
    def permutation(self) -> Array:
        """The rows in elimination order, from 0. Another analysis takes it as `ordering`."""
        rows: Array = call(self._core.permutation)
        return rows

    def _entries(
        self, positions: Sparse | None, find: Callable[[Any], list[Array]]
    ) -> list[Sparse]:
        """find() takes this rank's positions, and gives their values in each of some matrices."""
        if positions is None:
            rows, starts = call(_core.with_transposes, Team(None).pattern(self._request.a))
            at, kind = self._request.a._replace(indptr=starts, indices=rows), self._kind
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
        """The elimination tree, as a priority function sees it.

        Returns
        -------
        A list of `Supernode`, in which children come before their parents.
        """
        return [Supernode(*fields) for fields in self._core.tree()]

    def factorize(self, a: Sparse | ArrayLike) -> Factorization:
        """Factorizes one matrix.

        Parameters
        ----------
        a : matrix, or flat array
            The array is like the `data` of the CSC matrix that was analysed, and is fastest.

        Returns
        -------
        Factorization

        Raises
        ------
        numpy.linalg.LinAlgError
            If A is singular, or the result would have too few digits.
            Its `rows` are those that it names.
        """
        return self._factorize(self._operand(a))[0]

    def _operand(self, a: Sparse | ArrayLike) -> Operand:
        if not sparse.issparse(a) and np.ndim(a) == 1:
            return self._layout.operand(a, self._settings, judged=self._judged)
        return operand(a, self._settings, judged=self._judged)

    def factorize_many(self, values: ArrayLike) -> list[Factorization]:
        """Factorizes several matrices, whose tasks overlap.

        Parameters
        ----------
        values : 2D array
            Each row is a flat array as `factorize` takes it.

        Returns
        -------
        A list of `Factorization`.
        """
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
