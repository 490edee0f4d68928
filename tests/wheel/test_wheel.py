"""What only the stand-alone wheel does. scripts/test-wheel runs this."""

import os
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose
from scipy import sparse

import starinv

COMMAND = Path(sys.executable).with_name("starinv")
A = sparse.diags([-1.0, 4.0, -2.0], [-1, 0, 1], shape=(40, 40)).tocsc()
DIAGONAL = np.diag(np.linalg.inv(A.toarray()))
# As under another Open MPI's launcher, with one rank.
LAUNCHED = {"OMPI_COMM_WORLD_SIZE": "1", "OMPI_MCA_ess": "pmi", "OPAL_PREFIX": "/opt/mpi"}
WRITERS = {
    "a.mtx": scipy.io.mmwrite,
    "a.npz": sparse.save_npz,
    "a.mat": lambda name, a: scipy.io.savemat(name, {"A": a}),
}


def run(*command, **environment):
    options = {"capture_output": True, "text": True, "timeout": 120}
    return subprocess.run(command, env=os.environ | environment, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mtx", "--factorizer=superlu"), ("a.npz", "--ordering=ptscotch"), ("a.mat", "--threads=2")],
)
def test_the_command_reads_and_inverts(name, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WRITERS[name](name, A)
    done = run(COMMAND, "invert", name, options, "-o", "z.mtx", "--quiet", **LAUNCHED)
    assert (done.returncode, done.stderr) == (0, "")
    assert_allclose(scipy.io.mmread("z.mtx").diagonal(), DIAGONAL, rtol=1e-12)


def test_a_launcher_and_a_communicator_are_refused():
    done = run(COMMAND, "--version", OMPI_COMM_WORLD_SIZE="2")
    assert done.returncode == 2 and "from source" in done.stderr
    with pytest.raises(ValueError, match="from source"):
        starinv.Analysis(A, comm=SimpleNamespace(rank=0, size=1, py2f=lambda: 0))


def test_its_mpi_ignores_the_environment_and_leaves_it_alone():
    script = """if True:
        import subprocess, starinv
        from scipy import sparse
        before = sorted(subprocess.check_output("env").splitlines())
        assert starinv.inverse_diagonal(4 * sparse.identity(2), factorizer="superlu")[0] == 0.25
        assert sorted(subprocess.check_output("env").splitlines()) == before
    """
    done = run(sys.executable, "-c", script, **LAUNCHED)
    assert (done.returncode, done.stderr) == (0, "")


def test_every_library_has_its_licence():
    (page,) = (file for file in files("starinv") if file.match("licenses/bundled/README.md"))
    rows = [line.split(" | ") for line in page.read_text().splitlines() if ".so" in line]
    foreign = [file for file in files("starinv") if ".so" in file.name and len(file.parts) > 2]
    foreign += [file for file in files("starinv") if file.parts[0] == "starinv.libs"]
    assert sum(len(row[3].split(", ")) for row in rows) == len(foreign) > 20
    for row in rows:
        assert any(page.locate().with_name(row[0][2:]).iterdir())
        assert not row[2].startswith("GPL") or "GCC-exception" in row[2]
    assert not any(file.name.startswith("libparmetis") for file in foreign)
