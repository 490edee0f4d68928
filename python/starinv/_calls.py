"""What surrounds every call of the extension: its lock, its messages and its progress."""

import logging
import os
import re
import sys
import threading
import warnings
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core

_OPTION_WORDS = {option.name: option.words for option in _core.option_table()}
_OPTION = re.compile(rf"(?<![\w'/-])(--)?({'|'.join(_OPTION_WORDS)})(?![\w-])( [\w-]+)?")
_PHRASES = {
    "KeepFactor::yes": "overwrite=False",
    "its position to the analysis": "it to Analysis in `positions` or `predictors`",
}


def in_python_words(text: str) -> str:
    """The library spells options as the tool does, and the rest as C++ does."""

    def keyword(found: re.Match[str]) -> str:
        dashes, name, rest = found.groups("")
        spelt = name.replace("-", "_")
        if dashes and rest[1:] in _OPTION_WORDS[name]:
            return f'{spelt}="{rest[1:]}"'
        return spelt + rest

    for theirs, ours in _PHRASES.items():
        text = text.replace(theirs, ours)
    return _OPTION.sub(keyword, text)


class _ProgressLine:
    """One line on standard error, which lasts as long as the call."""

    def __init__(self) -> None:
        self._shown = ""

    def __call__(self, phase: str, fraction: float) -> None:
        self._write(f"starinv: {phase}" + (f" {fraction:.0%}" if fraction else ""))

    def clear(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        if text != self._shown:
            line = f"\r{text:{len(self._shown)}}"
            print(line, end="" if text else "\r", file=sys.stderr, flush=True)
            self._shown = text


progress_line = _ProgressLine()

# A child could never finish another thread's call. So each thread holds a lock of its own during a
# call, and a fork takes them all.
_own = threading.local()
_locks: "weakref.WeakSet[Any]" = weakref.WeakSet()
_joining = threading.RLock()
_held_for_fork: list[Any] = []


def _own_lock() -> Any:
    if not hasattr(_own, "lock"):
        with _joining:
            _own.lock = threading.RLock()
            _locks.add(_own.lock)
    return _own.lock


def _before_fork() -> None:
    _joining.acquire()
    for lock in list(_locks):
        lock.acquire()
        _held_for_fork.append(lock)


def _after_fork() -> None:
    while _held_for_fork:
        _held_for_fork.pop().release()
    _joining.release()


os.register_at_fork(before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork)


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Calls the extension, and passes on the library's warnings and notes."""
    try:
        with _own_lock():
            try:
                return function(*arguments)
            finally:
                progress_line.clear()
    except (ValueError, RuntimeError, MemoryError, np.linalg.LinAlgError) as error:
        if _is_the_librarys(error):
            error.args = (in_python_words(str(error)),)
        raise
    finally:
        for severity, text in _core.take_messages():
            if severity is _core.Severity.warning:
                warnings.warn(in_python_words(text), RuntimeWarning, stacklevel=_callers_level())
            else:
                logging.getLogger("starinv").info(in_python_words(text))


def _is_the_librarys(error: Exception) -> bool:
    """A callback's exception has frames below that of call()."""
    return error.__traceback__ is not None and error.__traceback__.tb_next is None


def _callers_level() -> int:
    """The stack level, seen from call(), of the first frame outside this package."""
    package = os.path.dirname(__file__)
    level, frame = 1, sys._getframe(1)
    while frame.f_back is not None and os.path.dirname(frame.f_code.co_filename) == package:
        level, frame = level + 1, frame.f_back
    return level
