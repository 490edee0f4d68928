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


def build_project(source, prefix, folder):
    run("cmake", source, "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=folder)
    run("cmake", "--build", folder)


def pkg_config(prefix, *arguments):
    folder = next(prefix.rglob("starinv.pc")).parent
    path = f"{folder}:{os.environ.get('PKG_CONFIG_PATH', '')}"
    return shlex.split(run("pkg-config", *arguments, PKG_CONFIG_PATH=path))
