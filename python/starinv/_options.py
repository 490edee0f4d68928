"""Keywords as the extension's options."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._calls import progress_line


class Supernode(NamedTuple):
    """A node of the elimination tree. Children come before their parents."""

    parent: int  # -1 for a root.
    width: int  # Columns.
    height: int  # Rows below the diagonal block.
    flops: float  # Of its inversion.
    rank: int  # Owner of the diagonal block.
    subtree: int  # The merged subtree that holds it, or -1.


PriorityFunction = Callable[[Sequence[Supernode]], ArrayLike]
MappingFunction = Callable[[Sequence[Supernode], tuple[int, int]], ArrayLike]

# The library's table of options, by keyword.
_TABLE = {option.name.replace("-", "_"): option for option in _core.option_table()}
_DENSITY_CALL = {
    keyword for keyword, option in _TABLE.items() if option.group is _core.OptionGroup.density_call
}
_DENSITY = _DENSITY_CALL | {
    keyword
    for keyword, option in _TABLE.items()
    if option.group is _core.OptionGroup.density_solver
}
_PYTHON_ONLY = ["comm", "progress"]
_ANALYSIS = [*_PYTHON_ONLY, *(keyword for keyword in _TABLE if keyword not in _DENSITY)]

# The keywords that every analysis takes. A type checker cannot read the table.
if TYPE_CHECKING:
    Options = dict[str, Any]
else:
    Options = TypedDict("Options", dict.fromkeys(_ANALYSIS, Any), total=False)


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


def _progress(value: Any) -> Any:
    if callable(value):
        return value
    if value not in (None, False, True):
        raise TypeError(f"progress takes True, False or a function, not {value!r}")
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
    text = "x".join(map(str, value)) if np.ndim(value) == 1 else str(value)
    return "auto" if text in ("0", "0x0") and "auto" in words else text


def _require_known(options: Options, keywords: Sequence[str]) -> None:
    if unknown := options.keys() - set(keywords):
        raise TypeError(f"unknown option {min(unknown)!r}; choose from {', '.join(keywords)}")


def _solver_options(options: Options) -> Any:
    comm = options.get("comm")
    if comm and os.path.isdir(os.path.join(os.path.dirname(__file__), "starinv_bundle")):
        raise ValueError(
            "comm cannot be used with the stand-alone wheel, whose MPI is its own; "
            "install StarInv from source, with the MPI that mpi4py uses"
        )
    result = _core.make_options(comm.py2f() if comm else None, _progress(options.get("progress")))
    for keyword, value in options.items():
        if keyword == "priority" and callable(value):
            result.set_priority_function(_on_supernodes(value))
        elif keyword == "factor_priority" and callable(value):
            result.set_factor_priority_function(_on_supernodes(value))
        elif keyword == "mapping" and callable(value):
            result.set_mapping_function(_on_grid(value))
        elif keyword in _TABLE and keyword not in _DENSITY_CALL and value is not None:
            result.set(keyword, _text(keyword, value))
    return result


def analysis_options(options: Options) -> Any:
    """The extension's Options."""
    _require_known(options, _ANALYSIS)
    return _solver_options(options)


def density_solver_options(options: Options) -> Any:
    """The extension's Options, from keywords that may also be those of a density."""
    _require_known(options, [*_PYTHON_ONLY, *_TABLE])
    return _solver_options(options)


def density_call_options(options: Options) -> Any:
    """The extension's DensityOptions, from the same keywords."""
    result = _core.DensityOptions()
    for keyword, value in options.items():
        if keyword in _DENSITY_CALL and value is not None:
            result.set(keyword, _text(keyword, value))
    return result


def states_symmetry(options: Options) -> bool:
    return options.get("symmetry") not in (None, "auto")
