"""What scripts/test-cluster runs."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

HERE = Path(__file__).resolve().parent
sys.path += [str(HERE.parent / "cli"), str(HERE.parents[1] / "perf")]

from harness.link import linked_hosts  # noqa: E402
from harness.machine import Machine  # noqa: E402
from tool import BUILD, ENVIRONMENT, LAPLACIAN, TIME_LIMIT, TOOL, assert_entries, run  # noqa: E402

UNPACKED = Path(os.environ["STARINV_UNPACKED"])
INVERT = [TOOL, "invert", LAPLACIAN, "--block-size", 8, "-v", "-o", "z.mtx", "--report", "r.json"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def placements(*command):
    """The host and the bound processors of each rank of a run, whose result must be right."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, env=ENVIRONMENT, capture_output=True, text=True, timeout=TIME_LIMIT
    )
    log = done.stderr + (Path("job.log").read_text() if Path("job.log").exists() else "")
    assert done.returncode == 0, log
    assert_entries("z.mtx", np.linalg.inv(scipy.io.mmread(LAPLACIAN).toarray()))
    found = re.findall(r"rank \d on (\S+): \d+ workers?, bound to processors ([-,\d]+);", log)
    assert len(found) == json.loads(Path("r.json").read_text())["ranks"], log
    return found


@pytest.mark.parametrize(
    "launcher",
    [
        "srun --mpi=pmix --cpu-bind=cores",
        "OMP_PROC_BIND=true OMP_PLACES=cores srun --mpi=pmix --cpu-bind=none",
        "mpirun",
    ],
)
def test_a_batch_job_under_slurm(launcher):
    Path("job").write_text(f"#!/bin/bash\n{launcher} {shlex.join(map(str, INVERT))}\n")
    apart = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]
    submit = ["sbatch", "--wait", "--ntasks=2", "--output=job.log", "job"]
    (_, first), (_, second) = placements(*apart, HERE / "with_slurm.sh", *submit)
    assert first != second


@pytest.mark.parametrize("options", ["--engine starpu", "--engine mpi", "--factorizer superlu"])
def test_two_hosts_over_tcp(options, tmp_path):
    with linked_hosts(Machine(BUILD, None, TIME_LIMIT), 1e8, tmp_path) as hosts:
        (first, _), (second, _) = placements(*hosts.launch(2, 1), *INVERT, *options.split())
    assert first != second


@pytest.mark.parametrize("engine", ["starpu", "mpi"])
def test_an_openmp_build_of_openblas_starts_no_team(engine):
    a = np.random.default_rng(0).uniform(-1, 1, (800, 800))
    scipy.sparse.save_npz("a.npz", scipy.sparse.csc_matrix(a + a.T + 100 * np.eye(800)), False)
    environment = ENVIRONMENT | {
        "LD_LIBRARY_PATH": str(next(UNPACKED.glob("usr/lib/*/openblas-openmp"))),
        "LD_DEBUG": "libs",
        "STARINV_KERNEL": "openblas",
        "OMP_NUM_THREADS": "4",
        "OMP_DISPLAY_AFFINITY": "true",
        "OMP_AFFINITY_FORMAT": "a team of %N",
    }
    stderr = run("invert", "a.npz", "--threads", 2, "--engine", engine, env=environment).stderr
    assert re.search(r"calling init: .*openblas-openmp", stderr)
    assert "a team of" not in stderr
