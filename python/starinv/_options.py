"""Options, and what surrounds every call of the extension."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core


class Supernode(NamedTuple):
    """A node of the elimination tree. Children come before their parents."""

    parent: int  # -1 for a root.
    width: int  # Columns.
    height: int  # Rows below the diagonal block.
    flops: float  # Of its inversion.
    rank: int  # Owner of the diagonal block.
    subtree: int  # The merged subtree that holds it, or -1.


PriorityFunction = Callable[[Sequence[Supernode]], ArrayLike]


class Options(TypedDict, total=False):
    """Keyword arguments that every analysis takes. Zeros let the library choose."""

    comm: Any  # An mpi4py intracommunicator, whose ranks all pass the same arguments.
    grid: tuple[int, int]
    threads: int
    ordering: Literal["auto", "scotch", "ptscotch", "metis", "amd", "natural"]
    block_size: int
    # A function gives each supernode a number: the lower, the sooner.
    priority: Literal["level", "serial", "critical-path", "balanced"] | PriorityFunction


# The library turns a callback's exception into an error of its own, so the original waits here.
_pending = threading.local()


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Calls the extension, and passes on the library's warnings and a callback's exception."""
    try:
        return function(*arguments)
    except Exception:
        if (original := vars(_pending).pop("error", None)) is not None:
            raise original from None
        raise
    finally:
        for text in _core.take_warnings():
            warnings.warn(text, RuntimeWarning, stacklevel=_callers_level())


def _callers_level() -> int:
    """The stack level, seen from call(), of the first frame outside this package."""
    package = os.path.dirname(__file__)
    level, frame = 1, sys._getframe(1)
    while frame.f_back is not None and os.path.dirname(frame.f_code.co_filename) == package:
        level, frame = level + 1, frame.f_back
    return level


def _guarded(function: PriorityFunction) -> Callable[[list[Any]], Any]:
    def priorities(tree: list[Any]) -> Any:
        try:
            numbers = function([Supernode(*fields) for fields in tree])
            return np.asarray(numbers, dtype=np.float64).ravel().tolist()
        except BaseException as error:
            _pending.error = error
            raise

    return priorities


def _choice(kind: Any, word: object) -> Any:
    if word not in kind.__members__:
        words = ", ".join(kind.__members__)
        raise ValueError(f"{kind.__name__.lower()} must be one of {words}, not {word!r}")
    return kind[word]


def core_options(options: Options) -> Any:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option {min(unknown)!r}")
    comm = options.get("comm")
    priority = options.get("priority", "level")
    result = _core.make_options(
        comm.py2f() if comm else None,
        _core.Grid(*options.get("grid", (0, 0))),
        options.get("threads", 0),
        _choice(_core.Ordering, options.get("ordering", "auto")),
        options.get("block_size", 0),
        _choice(_core.Priority, "level" if callable(priority) else priority),
    )
    if callable(priority):
        result.set_priority_function(_guarded(priority))
    return result
