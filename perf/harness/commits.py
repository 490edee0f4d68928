"""Another commit of StarInv, built apart and kept under the build folder."""

import shlex
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from .machine import ROOT, Machine, RunError


def output_of(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode != 0:
        raise RunError(f"{shlex.join(words)} failed:\n{(done.stdout + done.stderr)[-2000:]}")
    return done.stdout.strip()


def resolve(name: str) -> str:
    """The first seven digits of the hash."""
    revision = f"{name}^{{commit}}"
    return output_of("git", "-C", ROOT, "rev-parse", "--verify", "--end-of-options", revision)[:7]


def install(commit: str, prefix: Path, starpu: Path) -> None:
    """The prefix appears only when it is complete. A commit that builds no StarPU gets ours."""
    print(f"Building commit {commit}", file=sys.stderr)
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=prefix.parent) as folder:
        archive, source, build, staged = (
            Path(folder, n) for n in ("tar", "source", "build", "new")
        )
        output_of("git", "-C", ROOT, "archive", "--prefix=source/", "--output", archive, commit)
        output_of("tar", "-xf", archive, "-C", folder)
        settings = ["CMAKE_BUILD_TYPE=Release", "STARINV_TESTS=OFF", "STARINV_SIMGRID=OFF"]
        cmake = ["env", f"PKG_CONFIG_PATH={starpu / 'pkgconfig'}", "cmake"]
        output_of(*cmake, "-S", source, "-B", build, "-GNinja", *(f"-D{s}" for s in settings))
        output_of("cmake", "--build", build)
        output_of("cmake", "--install", build, "--prefix", staged)
        staged.rename(prefix)


def built(commit: str, machine: Machine) -> Machine:
    """The machine with that commit's tool, and with our `calls` compiled against its library."""
    prefix = machine.build / "commits" / commit
    if not prefix.exists():
        install(commit, prefix, machine.build / "starinv-starpu")
    other = replace(machine, build=prefix / "bin")
    program, source = other.peer("calls"), ROOT / "perf" / "peers" / "calls.cpp"
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        program.parent.mkdir(exist_ok=True)
        (package,) = prefix.glob("**/starinv.pc")
        query = ["pkg-config", "--cflags", "--libs", package, "fmt"]
        flags = [*shlex.split(output_of(*query)), f"-Wl,-rpath,{package.parents[1]}"]
        output_of("c++", "-std=c++20", "-O3", "-DNDEBUG", source, "-o", program, *flags)
    return other
