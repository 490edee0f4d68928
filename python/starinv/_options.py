"""Keywords as the extension's options."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _core
from ._calls import progress_line


class Supernode(NamedTuple):
    """A node of the elimination tree. Children come before their parents."""

    parent: int  #: -1 for a root.
    width: int  #: Columns.
    height: int  #: Rows below the diagonal block.
    flops: float  #: Of its inversion.
    rank: int  #: Owner of the diagonal block.
    subtree: int  #: The merged subtree that holds it, or -1.


PriorityFunction = Callable[[Sequence[Supernode]], ArrayLike]
MappingFunction = Callable[[Sequence[Supernode], tuple[int, int]], ArrayLike]

# The library's table of options, by keyword.
_TABLE = {option.name.replace("-", "_"): option for option in _core.option_table()}
_DENSITY_CALL = {
    keyword for keyword, option in _TABLE.items() if option.group is _core.OptionGroup.density_call
}


class Options(TypedDict, total=False):
    """The keywords that every analysis takes. None is the default.

    They are the options of ``starinv --options``, with ``_`` for ``-``, and take the tool's word or
    a number. `ordering` may also be an array of the rows in elimination order. `priority` and
    `factor_priority` may be functions that give each `Supernode` a number, and `mapping` one that
    also takes the grid, and gives each a row and a column. `comm` is an mpi4py communicator, and
    `progress` is True or a function of a phase and the fraction done.
    """

    comm: Any
    progress: bool | Callable[[str, float], object] | None
    symmetry: str | None
    ordering: str | ArrayLike | None
    uses: int | None
    grid: str | tuple[int, int] | None
    threads: int | str | None
    block_size: int | str | None
    subtrees: bool | str | None
    merge: bool | str | None
    tiles: bool | str | None
    mapping: str | MappingFunction | None
    priority: str | PriorityFunction | None
    factor_priority: str | PriorityFunction | None
    subtree_priority: str | None
    sums: str | None
    tree: str | None
    factorizer: str | None
    engine: str | None
    scheduler: str | os.PathLike[str] | None
    devices: str | None
    multipliers: int | str | None
    check_limit: float | str | None
    estimate: bool | str | None
    definite: bool | str | None


class DensityOptions(Options, total=False):
    """Those, and the keywords of density matrices."""

    pole_groups: int | None
    spin_degeneracy: float | None
    tolerance: float | None


Keywords = Mapping[str, Any]
_ANALYSIS = list(Options.__annotations__)


def _on_supernodes(function: PriorityFunction) -> Callable[[list[Any]], Any]:
    def priorities(tree: list[Any]) -> Any:
        numbers = function([Supernode(*fields) for fields in tree])
        return np.asarray(numbers, dtype=np.float64).ravel().tolist()

    return priorities


def _on_grid(function: MappingFunction) -> Callable[[list[Any], int, int], Any]:
    def places(tree: list[Any], rows: int, columns: int) -> Any:
        pairs = np.asarray(function([Supernode(*fields) for fields in tree], (rows, columns)))
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
            raise ValueError(
                "a mapping function returns a whole row and column for each supernode, "
                f"not an array of {pairs.dtype} with shape {pairs.shape}"
            )
        if (pairs != pairs.astype(np.intc)).any():
            raise ValueError(f"the mapping has a place far outside the {rows}x{columns} grid")
        return pairs.tolist()

    return places


def _brief(value: Any) -> str:
    is_large = sparse.issparse(value) or np.ndim(value) > 0
    return f"a {type(value).__name__} of shape {np.shape(value)}" if is_large else repr(value)


def _permutation(value: Any) -> Any:
    rows = np.asarray(value)
    if rows.ndim != 1 or rows.dtype.kind not in "iu":
        raise TypeError(f"ordering takes a word or a flat array of whole rows, not {_brief(value)}")
    if rows.size > 0 and (rows.min() < 0 or rows.max() >= len(rows)):
        raise ValueError("ordering must list each row once, and count from 0")
    return np.ascontiguousarray(rows, np.int32)


def _communicator(comm: Any) -> tuple[int, str] | None:
    if comm is not None and not hasattr(comm, "py2f"):
        raise TypeError(f"comm takes an mpi4py communicator, not a {type(comm).__name__}")
    if not comm:
        return None
    if os.path.isdir(os.path.join(os.path.dirname(__file__), "starinv_bundle")):
        raise ValueError(
            "comm cannot be used with the stand-alone wheel, whose MPI is its own; "
            "install StarInv from source, with the MPI that mpi4py uses"
        )
    return comm.py2f(), sys.modules["mpi4py.MPI"].Get_library_version()


def _progress(value: Any) -> Any:
    if callable(value):
        return value
    if np.ndim(value) > 0 or value not in (None, False, True):
        raise TypeError(f"progress takes True, False or a function, not {_brief(value)}")
    return progress_line if value else None


def _text(keyword: str, value: Any) -> str:
    """A value as the tool takes it. Zeros let the library choose."""
    words = _TABLE[keyword].words
    if isinstance(value, bool) and "off" in words:
        return ("on" if "on" in words else "auto") if value else "off"
    if isinstance(value, os.PathLike):
        return str(os.path.abspath(value))
    if isinstance(value, str):
        return value
    if sparse.issparse(value) or np.shape(value) not in ((), (2,)):
        raise TypeError(f"{keyword} takes a word or a number, not {_brief(value)}")
    text = "x".join(map(str, value)) if np.ndim(value) == 1 else str(value)
    return "auto" if text in ("0", "0x0") and "auto" in words else text


def _require_known(options: Keywords, keywords: Sequence[str]) -> None:
    if unknown := options.keys() - set(keywords):
        raise TypeError(f"unknown option {min(unknown)!r}; choose from {', '.join(keywords)}")


def _solver_options(options: Keywords) -> Any:
    comm = options.get("comm")
    result = _core.make_options(_communicator(comm), _progress(options.get("progress")))
    for keyword, value in options.items():
        if keyword == "priority" and callable(value):
            result.set_priority_function(_on_supernodes(value))
        elif keyword == "factor_priority" and callable(value):
            result.set_factor_priority_function(_on_supernodes(value))
        elif keyword == "mapping" and callable(value):
            result.set_mapping_function(_on_grid(value))
        elif keyword == "ordering" and not isinstance(value, str | None):
            result.set_permutation(_permutation(value))
        elif keyword in _TABLE and keyword not in _DENSITY_CALL and value is not None:
            result.set(keyword, _text(keyword, value))
    return result


def analysis_options(options: Keywords) -> Any:
    """The extension's Options."""
    _require_known(options, _ANALYSIS)
    return _solver_options(options)


def density_solver_options(options: Keywords) -> Any:
    """The extension's Options, from keywords that may also be those of a density."""
    _require_known(options, list(DensityOptions.__annotations__))
    return _solver_options(options)


def density_call_options(options: Keywords) -> Any:
    """The extension's DensityOptions, from the same keywords."""
    result = _core.DensityOptions()
    for keyword, value in options.items():
        if keyword in _DENSITY_CALL and value is not None:
            result.set(keyword, _text(keyword, value))
    return result


def states_symmetry(options: Keywords) -> bool:
    return options.get("symmetry") not in (None, "auto")
