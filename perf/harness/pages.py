"""Gives every run memory in the same state.

A virtual machine may hand freed pages back to its host within seconds, and they then cost many
times more to touch. A run that follows one of its own size would gain from that, and one that
follows a smaller or a pause would lose.
"""

import contextlib
import mmap

import numpy as np

MOST_BYTES = 2_000_000_000
HEADROOM = 4  # A run does not get the very pages that were freed last.


def warm_up(size: float) -> None:
    """Touches and frees enough pages for a run of this many bytes."""
    length = min(int(HEADROOM * size), MOST_BYTES)
    with mmap.mmap(-1, length, mmap.MAP_PRIVATE) as pages:
        with contextlib.suppress(OSError):  # The kernel may lack huge pages.
            pages.madvise(mmap.MADV_HUGEPAGE)
        np.frombuffer(pages, np.uint8)[:: mmap.PAGESIZE] = 1
