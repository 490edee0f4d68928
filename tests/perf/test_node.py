import json
from pathlib import Path

import numpy as np
import pytest
from harness import node
from harness.generators import generate

H100 = node.Node(16, {"gflops": 1200}, 1, {"gflops": 50_000})


def test_a_large_node_gets_the_full_sizes_and_a_small_one_less(monkeypatch):
    monkeypatch.setattr(node, "bytes_of", lambda size: 0)
    assert {row.size for row in node.plan(H100, 450)} == {40, 60}
    rows = node.plan(node.Node(2, {"gflops": 60}, 0, None), 450)
    assert len(rows) == 5 and not any(row.setting.gpus for row in rows)
    assert sum(node.flops_of(r.size) / (18e9 * r.setting.cores) for r in rows) < 225


def test_the_check_is_against_the_true_diagonal(tmp_path):
    diagonal = np.linalg.inv(generate("fem3d", 5).toarray()).diagonal()
    assert node.Problem(5, tmp_path).error_of(diagonal) < 1e-12
    assert node.Problem(5, tmp_path).error_of(diagonal * (1 + 1e-8)) > node.TOLERANCE


@pytest.fixture
def small_node(build, monkeypatch):
    """With a program in the place of the device tests, which ctest runs itself."""
    monkeypatch.setattr(node, "SMALL", 6)
    monkeypatch.setattr(node, "LARGE", 7)
    (program := build / "tests" / "test_devices").parent.mkdir()

    def report(script, output):
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        return node.main(["--build", str(build), "--output", str(output)])

    return report


def test_the_report_has_each_run_and_a_timeline(small_node, tmp_path, monkeypatch):
    # Without a GPU, `--devices auto` takes the cores.
    examine = node.examine
    monkeypatch.setattr(node, "examine", lambda machine: examine(machine)._replace(gpus=1))
    assert small_node("echo '[  PASSED  ] 7 tests.'", tmp_path) == 0
    text = Path(tmp_path, "report.md").read_text()
    assert "Device tests: 7 passed" in text and "fem3d:7: the GPUs gain" in text
    assert text.count("| fem3d:7 |") == 3 and "| mpi |" in text and "| lws |" in text
    assert json.loads(Path(tmp_path, "timeline.json").read_text())["traceEvents"]


def test_failed_device_tests_fail_the_report(small_node, tmp_path):
    assert small_node("echo broken; exit 1", tmp_path) == 1
    assert "FAILED" in Path(tmp_path, "report.md").read_text()
