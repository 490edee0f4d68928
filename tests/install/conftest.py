import sys

import pytest
from installed import BUILD, SOURCE, run


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """Installed in one place and used in another."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="session")
def python(prefix, tmp_path_factory):
    """An interpreter that has the package."""
    venv = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", venv)
    settings = f"-DSTARINV_USE_INSTALLED=ON -DCMAKE_PREFIX_PATH={prefix}"
    # Unoptimised, since the extension only passes arrays on.
    environment = {"SKBUILD_CMAKE_BUILD_TYPE": "None", "CMAKE_ARGS": settings}
    run(venv / "bin/python", "-m", "pip", "install", "--no-deps", SOURCE, **environment)
    return venv / "bin/python"
