"""Mappings and the factorization's list, from files."""

from pathlib import Path

import numpy as np
import pytest
from tool import LAPLACIAN, refusal, report

LAYOUT = [LAPLACIAN, "--block-size", 8, "--ordering", "amd", "--threads", 1, "--grid", "1x2"]


def supernodes():
    return report("analyze", *LAYOUT)["supernodes"]


def test_a_file_with_the_cyclic_places_is_predicted_and_runs_like_the_name():
    numbers = np.arange(supernodes())
    np.savetxt("places.txt", np.column_stack([0 * numbers, numbers % 2]), fmt="%d")
    np.savetxt("list.txt", -numbers)
    named = report("analyze", *LAYOUT, "--merge", "off", "--mapping", "cyclic")
    own = [*LAYOUT, "--merge", "off", "--mapping", "places.txt", "--factor-priority", "list.txt"]
    predicted, real = report("analyze", *own), report("invert", *own, ranks=2)
    assert named["tasks"] == predicted["tasks"] == real["tasks"]
    assert named["bytes_sent"] == predicted["bytes_sent"] == real["bytes_sent"] > 0
    assert (named["mapping"], real["mapping"], real["factor_priority"]) == (
        "cyclic",
        "file",
        "file",
    )


def test_a_file_can_keep_everything_on_one_rank():
    Path("places.txt").write_text("0 1\n" * supernodes())
    assert report("analyze", *LAYOUT, "--mapping", "places.txt")["messages"] == 0


@pytest.mark.parametrize(
    ("last_line", "words"),
    [
        ("", "places, but there are"),
        ("0", "needs two for each supernode"),
        ("0 0.5", "0.5 is no row or column"),
        ("0 2", "column 2, outside the 1x2 grid"),
    ],
)
def test_a_bad_file_is_refused_once(last_line, words):
    Path("places.txt").write_text("0 0\n" * (supernodes() - 1) + last_line)
    assert words in refusal("invert", *LAYOUT, "--mapping", "places.txt", ranks=2)


def test_a_misspelt_name_lists_the_names():
    assert "auto|cyclic|skewed|balanced" in refusal("analyze", *LAYOUT, "--mapping", "skew")
