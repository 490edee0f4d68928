"""The tool. It writes files into the current folder.

Arguments: the tool, the plug-in, and `simulate` if the tool was built with SimGrid.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy import io, sparse

TOOL, PLUGIN, *FEATURES = sys.argv[1:]
N = 30
T = sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=(N, N))
INVERSE = np.linalg.inv(T.toarray())

COMMON = """format n nnz field symmetry factor_nnz ordering block_size supernodes tree_height
    subtrees ranks grid threads priority tree seconds/read seconds/analyze seconds/total
    flops/factor flops/invert tasks/broadcast tasks/gemm tasks/reduce tasks/diagonal tasks/transpose
    tasks/subtree messages bytes_sent peak_memory_bytes largest_rank_peak_memory_bytes"""
RUN = "engine seconds/invert seconds/submit tasks_by_device/cpu tasks_by_device/opencl step_seconds"
NUMERIC = "seconds/factor seconds/check seconds/extract seconds/write trace_error row_error entries"
SCHEDULE = """makespan_seconds work_seconds critical_path_seconds lower_bound_seconds traffic
    workers/0/rank workers/0/worker workers/0/device workers/0/busy_seconds workers/0/idle_seconds
    workers/0/submit_seconds"""
KEYS = {
    "invert": f"""{RUN} {NUMERIC} {SCHEDULE} factorizer trace log_abs_det det_phase
        factorization/attempts factorization/delayed_columns factorization/replaced_pivots
        factorization/messages factorization/bytes_sent""",
    "analyze": "seconds/predict predicted_memory_bytes largest_rank_predicted_memory_bytes",
    "density": f"""{RUN} {NUMERIC} seconds/inertia pole_groups poles rounds factorizations spectrum
        temperature mu electrons band_energy free_energy""",
    "simulate": f"""{RUN} {SCHEDULE} simulated seconds/simulate cluster/latency cluster/bandwidth
        cluster/message_seconds cluster/submit_seconds cluster/calibrated cluster/flop_rate""",
}


def run(*arguments, code=0):
    done = subprocess.run([TOOL, *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == code, (arguments, done.stderr)
    return done


def report(command, options, **expected):
    figures = json.loads(run(command, "t.mtx", *options.split(), "--report", "-").stdout)
    for key in f"{COMMON} {KEYS[command]}".split():
        value = figures
        for part in key.split("/"):
            value = value[int(part) if part.isdigit() else part]
    expected = {"format": 1, "n": N, "nnz": 3 * N - 2} | expected
    assert {key: figures[key] for key in expected} == expected, figures
    return figures


def invert(options, **expected):
    figures = report("invert", options, **expected)
    assert_allclose(figures["trace"], [INVERSE.trace(), 0])
    return figures


def selections():
    for entries, count in ("pattern", 2 * N - 1), ("diagonal", N), ("corner.mtx", 1):
        invert(f"--entries {entries} -o z.mtx", entries=count, inertia=[N, 0, 0])
        z = io.mmread("z.mtx")
        assert_allclose(z.data, INVERSE[z.row, z.col])
    figures = invert("--entries factor --output z.csc --trace-with t.mtx -v", field="real")
    assert figures["entries"] == figures["factor_nnz"] and Path("z.csc").exists()
    assert_allclose([*figures["trace_with"], figures["log_abs_det"]], [N, 0, np.log(N + 1)])
    figures = report("invert", "--overlap t.mtx --shift 1+1i", shift=[1, 1], field="complex")
    assert_allclose(figures["trace"], [0, INVERSE.trace()], atol=1e-9)


def methods():
    for ordering in "scotch", "metis", "amd", "natural":
        invert(f"--ordering {ordering}", ordering=ordering)
    for priority in "level", "serial", "critical-path", "balanced":
        invert(f"--priority {priority} --ordering ptscotch", priority=priority)
    for tree in "flat", "binary", "shifted":
        invert(f"--tree {tree} --ordering auto --subtrees auto --symmetry auto", tree=tree)
    invert("--engine mpi --factorizer superlu --devices cpu", engine="mpi", factorizer="superlu")
    invert("--engine starpu --factorizer ldlt --scheduler lws --devices auto", factorizer="ldlt")
    invert("--symmetry general --factorizer auto", symmetry="general")
    invert("--symmetry symmetric --grid 1x1 --threads 1", grid=[1, 1], threads=1, ranks=1)

    Path("rows.txt").write_text(" ".join(map(str, range(N, 0, -1))))
    layout = "--ordering rows.txt --block-size 4 --subtrees off --threads 1"
    drawings = "--tree-dot tree.dot --graph-dot graph.dot"
    predicted = report("analyze", f"{layout} {drawings}", ordering="file", block_size=4, subtrees=0)
    assert "digraph" in Path("tree.dot").read_text() and "gemm" in Path("graph.dot").read_text()
    Path("list.txt").write_text("1 " * predicted["supernodes"])
    invert(f"{layout} --priority list.txt --timeline t.json", priority="file")
    assert any(
        task["name"] == "gemm" for task in json.loads(Path("t.json").read_text())["traceEvents"]
    )
    done = run("invert", "t.mtx", *layout.split(), "--scheduler", PLUGIN)
    assert "the plug-in saw gemm tasks" in done.stderr


def density():
    options = "--temperature 0.2 --spin-degeneracy 1 --tolerance 1e-9 --pole-groups 1"
    outputs = "-o d.mtx --energy-density e.mtx"
    figures = report("density", f"{options} --electrons 15 --mu-guess 1.9 {outputs}")
    assert_allclose(figures["mu"], 2, rtol=1e-6)
    assert_allclose(io.mmread("d.mtx").diagonal(), 0.5, rtol=1e-6)
    assert_allclose(io.mmread("e.mtx").diagonal().sum(), figures["band_energy"], rtol=1e-6)
    assert_allclose(report("density", "--temperature 0.2 --mu 2")["electrons"], N, rtol=1e-6)


def simulation():
    cluster = "--latency 1e-6 --bandwidth 1e9 --message-cost 1e-6 --submit-cost 1e-6"
    options = f"{cluster} --flop-rate 1e10 --unknowns 2 --grid 2x2 --threads 2"
    report("simulate", options, simulated=True, n=2 * N, nnz=4 * (3 * N - 2), ranks=4, threads=2)


def messages():
    assert run("--version").stdout.startswith("starinv ") and "invert" in run("--help").stdout
    assert "lws" in run("invert", "--scheduler", "help").stdout
    assert "trace" in run("invert", "t.mtx", "--verbose").stdout
    assert run("invert", "t.mtx", "-q").stdout == run("invert", "t.mtx", "--quiet").stdout == ""
    run("invert", "t.mtx", "-o", "/dev/full", code=1)
    run("invert", "t.mtx", "--engine", "absent", code=2)
    run("invert", "t.mtx", "--overlap", "t.mtx", "--shift", "1", code=3)


if __name__ == "__main__":
    io.mmwrite("t.mtx", T, symmetry="symmetric")
    io.mmwrite("corner.mtx", sparse.coo_matrix(([1.0], ([0], [N - 1])), shape=(N, N)))
    selections()
    methods()
    density()
    messages()
    if "simulate" in FEATURES:
        simulation()
