"""What CMake says about dependencies that cannot serve."""

import os
import re
import subprocess

import pytest
from installed import SOURCE


@pytest.fixture(scope="module")
def refusal(tmp_path_factory):
    """One build folder, so that the compilers are examined once."""
    folder = tmp_path_factory.mktemp("configure")

    def configure(*options, **environment):
        forgotten = ["*STARPU*", "*BLAS*", "SuperLU*", "CMAKE_DISABLE*"]
        command = ["cmake", SOURCE, "-GNinja", *(f"-U{name}" for name in forgotten), *options]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
        )
        assert done.returncode != 0
        return re.sub(r"\s+", " ", done.stderr)

    return configure


def test_a_missing_package_is_named(refusal):
    assert "libopenmpi-dev" in refusal("-DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON")


def test_an_installed_starpu_with_blocking_drivers_is_refused(refusal, tmp_path):
    description = f"Name: StarPU\nDescription: own\nVersion: 1.4\nCflags: -I{tmp_path}\n"
    (tmp_path / "starpumpi-1.4.pc").write_text(description)
    (tmp_path / "starpu_config.h").write_text("/* #undef STARPU_NON_BLOCKING_DRIVERS */\n")
    message = refusal("-DSTARINV_STARPU=system", PKG_CONFIG_PATH=str(tmp_path))
    assert "--enable-blocking-drivers" in message and str(tmp_path) in message


def test_a_tarball_that_is_not_starpus_is_refused(refusal, tmp_path):
    (tarball := tmp_path / "starpu.tar.gz").write_text("something else")
    message = refusal(f"-DSTARINV_STARPU_SOURCE={tarball}", f"-DSTARINV_STARPU_CACHE={tmp_path}")
    assert f"{tarball}: its checksum is not that of StarPU" in message
    assert tarball.exists()


def test_an_unknown_superlu_is_refused(refusal, tmp_path):
    (tmp_path / "superlu_defs.h").write_text("#define SUPERLU_DIST_MAJOR_VERSION     7\n")
    assert "SuperLU_DIST 7 is in" in refusal(f"-DSuperLU_DIST_INCLUDE_DIR={tmp_path}")


def test_a_blas_without_the_c_interface_is_refused(refusal):
    assert "cblas_dgemm does not link" in refusal("-DBLAS_LIBRARIES=m")
