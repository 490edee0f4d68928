"""Runs the tool as a user would, and makes matrices for it."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

ROOT = Path(__file__).resolve().parents[2]
TOOL = os.environ.get("STARINV_TOOL", str(ROOT / "build" / "starinv"))
BUILD = Path(TOOL).parent
MPIEXEC = os.environ.get("STARINV_MPIEXEC", "mpirun")
PUBLIC = Path(os.environ.get("STARINV_SHARED", ROOT.parent / "shared")) / "matrices"
LAPLACIAN = ROOT / "examples" / "laplacian.mtx"
TIME_LIMIT = 120

ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    # These spare mpirun its pauses after a failure, and its search for fast networks.
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_MCA_pml": "ob1",
    # Open MPI 5 prints complaints about some machines' IPv6 addresses.
    "OMPI_MCA_btl": "self,vader",
}

needs_simgrid = pytest.mark.skipif(
    not (BUILD / "starinv_simgrid.so").exists(), reason="built without SimGrid"
)


def command(*arguments, ranks=1, wrapper=()):
    launcher = [MPIEXEC, "-n", ranks] if ranks > 1 else []
    return [str(word) for word in (*launcher, *wrapper, TOOL, *arguments)]


@contextmanager
def started(*arguments, ranks=1, wrapper=(), **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    line = command(*arguments, ranks=ranks, wrapper=wrapper)
    with subprocess.Popen(line, text=True, **({"env": ENVIRONMENT} | pipes | options)) as process:
        try:
            yield process
        finally:
            process.terminate()  # Unlike a kill, this lets mpirun end its ranks.


def run(*arguments, code=0, feed=None, **options):
    """Returns the finished process, having checked its exit code."""
    with started(*arguments, **options) as process:
        stdout, stderr = process.communicate(feed, timeout=TIME_LIMIT)
    assert process.returncode == code, stderr
    return subprocess.CompletedProcess(process.args, code, stdout, stderr)


def refusal(*arguments, code=2, **options):
    """The one error message of a run that must fail."""
    result = run(*arguments, code=code, **options)
    assert result.stderr.count("starinv: error: ") == 1, result.stderr
    assert not result.stdout
    return result.stderr.split("starinv: error: ")[1].splitlines()[0]


def report(*arguments, **options):
    return json.loads(run(*arguments, "--report", "-", **options).stdout)


def random_matrix(kind, n=40, seed=0, density=0.08):
    """Dense storage of a sparse, indefinite, well-conditioned matrix, such as 'real symmetric'."""
    random = np.random.default_rng(seed)
    a = random.uniform(-1, 1, (n, n))
    if kind.startswith("complex"):
        a = a + 1j * random.uniform(-1, 1, (n, n))
    a = a * (random.random((n, n)) < density) * (1 - np.eye(n))
    if not kind.endswith("general"):
        a = np.tril(a) + (np.tril(a).conj() if kind.endswith("hermitian") else np.tril(a)).T
    return a + np.diag((abs(a).sum(axis=1) + 1) * random.choice([-1, 1], n))


def save(name, a, kind="general", field=None):
    sparse = scipy.sparse.coo_matrix(a)
    scipy.io.mmwrite(name, sparse, field=field, symmetry=kind.split()[-1], precision=17)
    return name


def assert_entries(name, expected, positions=None):
    """The file holds `expected` at exactly these positions. Returns those that it holds."""
    stored = scipy.io.mmread(name)
    held = np.zeros(expected.shape, bool)
    held[stored.row, stored.col] = True
    assert held.sum() == stored.nnz
    if positions is not None:
        assert (held == positions).all()
    error = abs(stored.data - expected[stored.row, stored.col]).max()
    assert error <= 1e-11 * abs(expected).max()
    return held


def pattern_of(*matrices):
    """Their positions, the transposes and the diagonal."""
    total = sum(abs(a) for a in matrices)
    return (total + total.T + np.eye(len(total))) != 0
