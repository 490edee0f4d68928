"""`simulate`, and the drawings of `analyze`."""

import graphlib
import json
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from tool import (
    BUILD,
    ENVIRONMENT,
    LAPLACIAN,
    ROOT,
    needs_simgrid,
    random_matrix,
    refusal,
    report,
    run,
    save,
)


@needs_simgrid
@pytest.mark.parametrize("grid, ranks", [("2x2", 4), ("2x3", 6), ("4x4", 16)])
def test_counts_equal_those_of_a_real_run(grid, ranks):
    options = (LAPLACIAN, "--grid", grid, "--threads", 1, "--block-size", 8)
    real = report("invert", *options, ranks=ranks)
    simulated = report("simulate", *options, "--phases", "all")
    assert simulated["factorization"] == real["factorization"]
    for key in ("n", "nnz", "factor_nnz", "grid", "tasks", "flops", "bytes_sent", "traffic"):
        assert simulated[key] == real[key]
    assert simulated["simulated"] is True
    assert simulated["seconds"]["invert"] >= simulated["lower_bound_seconds"] > 0
    assert not {"trace", "row_error", "log_abs_det"} & set(simulated)


@needs_simgrid
@pytest.mark.parametrize("engine", ["starpu", "mpi"])
def test_a_round_of_poles_has_the_counts_of_a_real_one(engine):
    h = ROOT / "examples" / "hamiltonian.mtx"
    options = (h, "--grid", "1x2", "--threads", 2, "--pole-groups", 2, "--engine", engine)
    options += ("--block-size", 4, "--ordering", "amd")
    real = report("density", *options, "--mu", 0, "--temperature", 1, ranks=4)
    simulated = report("simulate", *options, "--poles", real["poles"])
    for key in ("ranks", "grid", "pole_groups", "engine", "scheduler", "tasks", "bytes_sent"):
        assert simulated[key] == real[key]
    assert simulated["flops"] == pytest.approx(real["flops"])
    seconds = simulated["seconds"]
    assert seconds["density"] == pytest.approx(seconds["factor"] + seconds["invert"])


@needs_simgrid
def test_the_timeline_has_both_phases_and_the_accelerators():
    options = ("--unknowns", 40, "--flop-rate", 1e10, "--grid", "1x2", "--threads", 2, "--gpus", 1)
    options += ("--phases", "all", "--scheduler", "dmdas", "--timeline", "t.json")
    figures = report("simulate", LAPLACIAN, *options, ranks=2)
    events = json.loads(Path("t.json").read_text())["traceEvents"]
    first, second = (
        [e for e in events if e.get("cat") == c] for c in ("factorization", "inversion")
    )
    assert Counter(task["name"] for task in first) == figures["factorization"]["tasks"]
    assert Counter(task["name"] for task in second) == Counter(figures["tasks"])
    assert max(task["ts"] + task["dur"] for task in first) <= min(task["ts"] for task in second)
    offloaded = [task["name"] for task in second if task["tid"] == 2]
    assert len(offloaded) == figures["tasks_by_device"]["opencl"]
    assert {"gemm", "broadcast", "diagonal"} <= set(offloaded) and "subtree" not in offloaded
    assert (figures["scheduler"], figures["scheduler_is_model"]) == ("dmdas", True)
    assert "under a model of dmdas" in run("simulate", LAPLACIAN, *options).stdout


def test_analyze_gives_the_supernodes_of_the_real_run():
    # One supernode of 300 columns for few workers, but two for more.
    save("a.mtx", random_matrix("real symmetric", n=300, density=1), "symmetric")
    options = ("a.mtx", "--grid", "1x2", "--threads", 3)
    predicted = report("analyze", *options, "--tree-json", "tree.json")
    tree = json.loads(Path("tree.json").read_text())["supernodes"]
    assert list(tree[0]) == ["parent", "width", "height", "flops", "rank", "subtree"]
    assert [node["parent"] for node in tree] == [1, -1]
    assert [node["height"] for node in tree] == [300 - tree[0]["width"], 0]
    assert sum(node["flops"] for node in tree) == pytest.approx(predicted["flops"]["invert"])
    Path("list.txt").write_text(" ".join(str(-node["flops"]) for node in tree))
    real = report("invert", *options, "--priority", "list.txt", ranks=2)
    for key in ("block_size", "supernodes", "subtrees", "tasks", "bytes_sent"):
        assert predicted[key] == real[key]


@needs_simgrid
def test_a_pattern_is_enough_and_nothing_is_printed():
    save("a.mtx", random_matrix("real symmetric"), "symmetric", field="pattern")
    options = ("simulate", "a.mtx", "--grid", "20x20", "--unknowns", 30, "--flop-rate", 1e10)
    result = run(*options, "--quiet")
    assert result.stdout == result.stderr == ""
    alone, together = report(*options), report(*options, ranks=2)
    assert (alone["n"], alone["ranks"], len(alone["workers"])) == (1200, 400, 400)
    assert alone["seconds"]["invert"] == together["seconds"]["invert"]


@needs_simgrid
@pytest.mark.parametrize(
    "option, value, words",
    [
        ("--latency", "soon", "takes a number"),
        ("--bandwidth", "0", "bandwidth"),
        ("--flop-rate", "40", "flops a second"),
        ("--grid", "2000x2000", "limit"),
        ("--unknowns", "2000000000", "unknowns"),
        ("--phases", "factor", "invert|all"),
        ("--pole-groups", "2", "goes with --poles"),
        ("--gpus", "-1", "accelerators"),
        ("--gpu-memory", "0", "memory"),
        ("--devices", "opencl", "gpus"),
    ],
)
def test_bad_options_are_refused(option, value, words):
    assert words in refusal("simulate", LAPLACIAN, option, value)


def test_a_build_without_simgrid_says_so(tmp_path):
    for library in BUILD.glob("libstarinv.so*"):
        shutil.copy(library, tmp_path, follow_symlinks=False)
    (tmp_path / "starinv-starpu").symlink_to(BUILD / "starinv-starpu")
    environment = ENVIRONMENT | {"LD_LIBRARY_PATH": str(tmp_path)}
    assert "libsimgrid-dev" in refusal("simulate", LAPLACIAN, env=environment)


def read_dot(name):
    text = Path(name).read_text()
    labels = dict(re.findall(r'(\w+) \[.*label="(.*)"\];', text))
    edges = re.findall(r"(\w+) -> (\w+);", text)
    assert {node for edge in edges for node in edge} <= set(labels)
    return labels, edges


def test_the_tree_has_every_supernode():
    options = ("--block-size", 8, "--subtrees", "off", "--tree-dot", "tree.dot")
    figures = report("analyze", LAPLACIAN, *options)
    labels, edges = read_dot("tree.dot")
    assert len(labels) == len(edges) + 1 == figures["supernodes"]
    columns = [int(re.search(r"(\d+) columns", label)[1]) for label in labels.values()]
    assert sum(columns) == figures["n"]


def test_the_task_graph_has_every_task_and_message():
    options = ("--block-size", 8, "--grid", "2x2", "--graph-dot", "tasks.dot")
    figures = report("analyze", LAPLACIAN, *options)
    labels, edges = read_dot("tasks.dot")
    sizes = {n: int(m[1]) for n, label in labels.items() if (m := re.search(r"(\d+) bytes", label))}
    assert (len(sizes), sum(sizes.values())) == (figures["messages"], figures["bytes_sent"])
    steps = Counter(label.split("\\n")[0] for n, label in labels.items() if n not in sizes)
    assert steps == Counter(figures["tasks"])
    text = Path("tasks.dot").read_text()
    colours = set(re.findall(r'fillcolor="(#\w+)", label="(\w+)', text))
    assert len(colours) == len(dict(colours)) == len(steps)
    assert set(sizes) <= {before for before, _ in edges}

    # No cycle, and every product comes after the inversion of the root's diagonal block.
    earlier = {node: [a for a, b in edges if b == node] for node in labels}
    root = f"diagonal\\nsupernode {figures['supernodes'] - 1}"
    after_root = set()
    for node in graphlib.TopologicalSorter(earlier).static_order():
        if labels[node] == root or after_root.intersection(earlier[node]):
            after_root.add(node)
    assert {node for node, label in labels.items() if label.startswith("gemm")} <= after_root


def test_a_large_task_graph_is_refused():
    save("a.mtx", random_matrix("real symmetric", n=60, density=0.9), "symmetric")
    options = ("--block-size", 1, "--subtrees", "off", "--graph-dot", "tasks.dot")
    assert "too large to draw" in refusal("analyze", "a.mtx", *options)
    assert not Path("tasks.dot").exists()
