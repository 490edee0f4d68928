"""The report, the summary, the messages and the exit codes."""

import os
import pty
import re
import select
from pathlib import Path

import numpy as np
import pytest
from tool import ENVIRONMENT, LAPLACIAN, TIME_LIMIT, refusal, report, run, save, started

STEPS = {"broadcast", "gemm", "reduce", "diagonal", "transpose", "subtree"}
PHASES = {"read", "analyze", "factor", "invert", "extract", "write"}
PURE_LAYOUT = ("--block-size", 8, "--subtrees", "off", "--ordering", "amd", "--threads", 1)


@pytest.mark.parametrize(("ranks", "grid"), [(1, [1, 1]), (4, [2, 2])])
def test_report(ranks, grid):
    figures = report("invert", LAPLACIAN, *PURE_LAYOUT, ranks=ranks)
    fixed = {"format": 1, "n": 256, "nnz": 1216, "ranks": ranks, "grid": grid, "threads": 1}
    assert {key: figures[key] for key in fixed} == fixed
    assert figures["inertia"] == [256, 0, 0]
    assert "trace_with" not in figures
    seconds = figures["seconds"]
    phases = figures["analysis_phases"]
    assert list(phases) == ["graph", "ordering", "supernodes", "layout", "maps"]
    assert 0 < sum(phase["seconds"] for phase in phases.values()) <= seconds["analyze"]
    assert all(0 <= phase["serial_seconds"] <= phase["cpu_seconds"] for phase in phases.values())
    assert all(0 < seconds[phase] < seconds["total"] for phase in PHASES - {"write"})
    assert seconds["write"] == 0
    assert 0 < figures["flops"]["factor"] < figures["flops"]["invert"]
    assert figures["tasks"].keys() >= STEPS
    assert figures["tasks"]["subtree"] == 0
    assert figures["tasks_by_device"] == {
        "cpu": sum(figures["tasks"].values()),
        "cuda": 0,
        "opencl": 0,
    }
    assert max(figures["trace_error"], figures["row_error"]) < 1e-13
    assert (figures["bytes_sent"] > 0) == (ranks > 1)
    share = figures["peak_memory_bytes"] / figures["largest_rank_peak_memory_bytes"]
    assert ranks / 2 < share <= ranks

    predicted = report("analyze", LAPLACIAN, *PURE_LAYOUT, "--grid", "{}x{}".format(*grid))
    for key in ("n", "nnz", "factor_nnz", "ranks", "grid", "tasks", "messages", "bytes_sent"):
        assert predicted[key] == figures[key], key
    assert predicted["flops"] == pytest.approx(figures["flops"])


def test_analyze_takes_a_pattern_and_a_machine_that_is_not_at_hand():
    save("dense.mtx", np.ones((30, 30)), "symmetric", field="pattern")
    real = report("analyze", "dense.mtx", "--grid", "8x8", "--threads", 48)
    assert (real["ranks"], real["grid"], real["threads"]) == (64, [8, 8], 48)
    assert real["factor_nnz"] == 30 * 31 // 2
    assert real["predicted_memory_bytes"] > 8 * real["factor_nnz"]
    assert "trace" not in real
    shifted = report("analyze", "dense.mtx", "--shift", "1i", ranks=2)
    assert shifted["flops"]["invert"] == pytest.approx(4 * real["flops"]["invert"])
    assert "only a pattern" in refusal("invert", "dense.mtx")


@pytest.mark.parametrize("ranks", [1, 2])
def test_summary_is_printed_once(ranks):
    result = run("invert", LAPLACIAN, ranks=ranks)
    assert result.stdout.count("real symmetric, n = 256, 1,216 non-zeros") == 1
    assert re.search(r"^inertia +256 positive, 0 negative", result.stdout, re.MULTILINE)
    assert "\r" not in result.stderr
    assert os.listdir() == []


def test_quiet_keeps_only_warnings_and_verbose_adds_details():
    Path("a.mtx").write_text("%%MatrixMarket matrix coordinate real general\n1 1 2\n1 1 1\n1 1 3\n")
    result = run("invert", "a.mtx", "--quiet")
    assert result.stdout == ""
    assert re.fullmatch(r"starinv: warning: .*summed 1 duplicate entry\n", result.stderr)
    assert run("invert", LAPLACIAN).stderr == ""
    assert "worker" in run("invert", LAPLACIAN, "--verbose").stderr


def test_a_long_phase_shows_on_a_terminal():
    screen, terminal = pty.openpty()
    with started("invert", "-", stderr=terminal, env=ENVIRONMENT | {"TERM": "xterm"}) as process:
        assert select.select([screen], [], [], TIME_LIMIT)[0]
        assert os.read(screen, 100).startswith(b"\rreading")
        process.communicate(LAPLACIAN.read_text(), timeout=TIME_LIMIT)
    assert process.returncode == 0
    assert os.read(screen, 4096).endswith(b"\r\033[K")
    os.close(screen)
    os.close(terminal)


def test_help_and_version():
    assert re.fullmatch(r"starinv \d+\.\d+\.\d+\n", run("--version", ranks=2).stdout)
    assert "analyze" in run("--help").stdout
    assert "--entries pattern|diagonal|factor|FILE" in run("invert", "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "a command is needed"),
        (["invrt"], "invrt"),
        (["invert"], "matrix is required"),
        (["invert", "absent.mtx"], "absent.mtx"),
        (["invert", "-", "--overlap", "-"], "only one file"),
        (["analyze", LAPLACIAN, "-o", "z.mtx"], "-o"),
    ],
)
def test_bad_commands(arguments, cause):
    assert cause in refusal(*arguments)


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("--shift", ["", "nan", "1e999", "1+", "0,5", "1+2", "1i+2", "1+-2i", "1e+i"]),
        ("--grid", ["2", "0x1", "x2", "1x1x1", "65536x65536"]),
        ("--threads", ["0", "-1", "1.5", "99999999999"]),
        ("--block-size", ["0"]),
        ("--engine", ["fast"]),
        ("--report", [""]),
    ],
)
def test_bad_values(option, values):
    for value in values:
        message = refusal("invert", LAPLACIAN, option, value)
        assert message.startswith(f"{option} takes ")
        assert message.endswith(f"not '{value}'")


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--grid", "2x2", "2x2"),
        ("--overlap", "small.mtx", "small.mtx has order 3"),
        ("--entries", "small.mtx", "small.mtx has order 3"),
        ("--trace-with", "small.mtx", "small.mtx has order 3"),
        ("--ordering", "rows.txt", "lists 3 rows"),
        ("--priority", "rows.txt", "3 numbers"),
        ("--entries", "diag", "pattern|diagonal|factor"),
        ("--ordering", "parmetis", "scotch"),
    ],
)
def test_options_that_do_not_fit_the_run(option, value, cause):
    save("small.mtx", np.eye(3))
    Path("rows.txt").write_text("3 1 2\n")
    assert cause in refusal("invert", LAPLACIAN, option, value)


def test_malformed_file_is_named_with_its_line():
    Path("a.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 2 x\n")
    assert "a.mtx, line 4" in refusal("invert", "a.mtx", ranks=2)


@pytest.mark.parametrize(("option", "code"), [("--shift=1", 3), ("--engine=fast", 2)])
def test_all_ranks_exit_with_the_same_code(option, code):
    save("a.mtx", np.diag([1.0, 2.0, 3.0]))
    tell_code = ("sh", "-c", '"$@"; echo $?', "sh")
    result = run("invert", "a.mtx", option, ranks=3, wrapper=tell_code)
    assert result.stdout.split() == [str(code)] * 3
    assert result.stderr.count("starinv: error: ") == 1
