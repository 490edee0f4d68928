"""Programs that were written for PEXSI, built as their makers would."""

import re
import subprocess

import numpy as np
import pytest
import scipy.io
from installed import BUILD, MPIEXEC, SOURCE, build_project, pkg_config, run

HOSTS = SOURCE / "tests/install/pexsi"
MATRIX = SOURCE / "examples/laplacian.mtx"


@pytest.fixture(scope="module", params=["cmake", "pkg-config", "PEXSI", "libpexsi"])
def hosts(request, prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pexsi")
    if request.param == "cmake":
        build_project(HOSTS, prefix, folder)
        return folder
    if request.param == "pkg-config":
        libraries = pkg_config(prefix, "--variable=libdir", "starinv-pexsi")[0]
        flags = pkg_config(prefix, "--cflags", "--libs", "starinv-pexsi")
    else:
        assert not list(prefix.rglob("libpexsi.*"))
        run("cmake", "--install", BUILD, "--prefix", folder / "own", "--component", "pexsi-names")
        prefix = (folder / "own").rename(folder / "moved")
        libraries = next(prefix.rglob("libpexsi.so")).parent
        flags = [f"-I{prefix}/include", f"-L{libraries}", "-lpexsi"]
    if request.param == "PEXSI":
        build_project(HOSTS / "by_name", prefix, folder)
        return folder
    flags.append(f"-Wl,-rpath,{libraries}")
    run(
        "cc" if request.param == "pkg-config" else "mpicc",
        "-Wall",
        "-Werror",
        HOSTS / "host.c",
        "-o",
        "host_c",
        *flags,
        cwd=folder,
    )
    run("mpifort", HOSTS / "host.f90", "-o", "host_f", *flags, cwd=folder)
    return folder


def test_both_languages(hosts):
    levels = np.linalg.eigvalsh(scipy.io.mmread(MATRIX).toarray())
    assert float(run(MPIEXEC, "-n", 3, hosts / "host_c", MATRIX)) == pytest.approx(sum(1 / levels))
    found = np.array(run(MPIEXEC, "-n", 2, hosts / "host_f", MATRIX).split(), float)
    for mu, energy in found.reshape(3, 2):
        filled = 1 - np.tanh((levels - mu) / 0.1)
        assert (sum(filled), filled @ levels) == pytest.approx((20, energy), rel=1e-7)


@pytest.mark.parametrize(
    ("arguments", "words"), [(["absent.csc"], "absent.csc"), (["a", "b"], "PPEXSIGetPoleDM: this")]
)
def test_a_call_without_info_ends_the_job(hosts, arguments, words):
    command = [MPIEXEC, "-n", "1", hosts / "host_c", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert words in done.stderr


def test_the_header_the_module_and_the_library_agree(prefix):
    library = next(prefix.rglob("libstarinv-pexsi.so.*.*.*"))
    exported = set(run("nm", "-D", "--defined-only", "--format=just-symbols", library).split())
    folder = prefix / "include/starinv/pexsi"
    declared = re.findall(r"^\w+ (\w+)\(", (folder / "c_pexsi_interface.h").read_text(), re.M)
    module = (folder / "f_ppexsi_interface.f90").read_text()
    bound = re.findall(r"(\w+)\([^()]*\)[ &\n]*bind\(C(?:,[ &\n]*name='(\w+)')?\)", module)
    assert len(bound) == len(declared)
    assert exported == {*declared, *(name or own for own, name in bound)}
