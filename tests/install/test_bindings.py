"""The package for R, starinv.jax, and what the type checker makes of the Python package."""

import sys

import pytest
from installed import SOURCE, pkg_config_path, run


def test_the_r_package_and_its_example(prefix, tmp_path):
    # The check would look for a cycle of dependencies on CRAN.
    (tmp_path / "src/contrib").mkdir(parents=True)
    (tmp_path / "src/contrib/PACKAGES").touch()
    (tmp_path / "profile").write_text(f'options(repos = c(CRAN = "file://{tmp_path}"))\n')
    settings = {"PKG_CONFIG_PATH": pkg_config_path(prefix), "R_PROFILE_USER": tmp_path / "profile"}
    run("R", "CMD", "build", SOURCE / "r", cwd=tmp_path)
    package = next(tmp_path.glob("starinv_*.tar.gz"))
    log = run("R", "CMD", "check", "--no-manual", package, cwd=tmp_path, **settings)
    assert "Status: OK" in log, log
    lines = run("Rscript", SOURCE / "examples/r/disease_map.R", R_LIBS=tmp_path / "starinv.Rcheck")
    smoothness, covered = (line.split() for line in lines.splitlines())
    assert float(smoothness[1]) == pytest.approx(8, rel=0.25)
    assert float(covered[-1]) == pytest.approx(0.95, abs=0.02)


def test_the_c_header_needs_no_mpi(prefix, tmp_path):
    (tmp_path / "a.c").write_text('#include "starinv/starinv.h"\n')
    own = run("cc", "-print-file-name=include").strip()
    flags = "-nostdinc", "-ffreestanding", f"-I{own}", f"-I{prefix}/include", "-fsyntax-only"
    if "/mpi.h" in run("cc", *flags, "-Wall", "-Werror", "-MD", "-MF-", tmp_path / "a.c"):
        pytest.skip("this compiler finds mpi.h by itself")


@pytest.fixture(scope="module")
def with_jax(python, tmp_path_factory):
    """JAX needs a newer NumPy than the system may have."""
    venv = tmp_path_factory.mktemp("jax")
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    pins = SOURCE / "scripts/packages/jax-pypi.txt"
    site = next(venv.rglob("site-packages"))
    run(python, "-m", "pip", "install", "--no-compile", "--target", site, "-r", pins)
    (site / "starinv").symlink_to(next(python.parents[1].rglob("site-packages/starinv")))
    return venv / "bin/python"


def test_jax(with_jax):
    run(with_jax, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", SOURCE / "tests/jax")


def test_a_misspelt_option_fails_mypy(with_jax, tmp_path):
    (tmp_path / "user.py").write_text(
        "import starinv\n"
        "starinv.inverse_diagonal([[1]], block_size=8, ordering=[0], definite=True)\n"
        "starinv.density_matrix([[1]], temperature=1, mu=0, tolerance=1e-6)\n"
        "starinv.factorize([[1]], blocksize=8)  # type: ignore[call-arg]\n"
        "starinv.Analysis([[1]], tolerance=1e-6)  # type: ignore[call-arg]\n"
        "starinv.DensitySolver(threads=[2])  # type: ignore[arg-type]\n"
    )
    run(with_jax, "-m", "mypy", "--warn-unused-ignores", "user.py", cwd=tmp_path)
