"""What the tests of the installed tree share."""

import os
import shlex
import subprocess
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["STARINV_BUILD"])
MPIEXEC = os.environ["STARINV_MPIEXEC"]
HAS_SIMGRID = (BUILD / "starinv_simgrid.so").exists()


def run(*command, cwd=None, **environment):
    words, environment = list(map(str, command)), os.environ | environment
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def pkg_config_path(prefix):
    """With the folder of our own StarPU, if there is one."""
    folders = [str(folder) for folder in prefix.rglob("pkgconfig")]
    return ":".join([*folders, os.environ.get("PKG_CONFIG_PATH", "")])


def build_project(source, prefix, folder):
    command = ("cmake", source, "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run(*command, cwd=folder, PKG_CONFIG_PATH=pkg_config_path(prefix))
    run("cmake", "--build", folder)


def pkg_config(prefix, *arguments):
    return shlex.split(run("pkg-config", *arguments, PKG_CONFIG_PATH=pkg_config_path(prefix)))
