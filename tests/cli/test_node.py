"""The tool under the settings, launchers and disks of a cluster's node."""

import os
import re
import select
import socket
import subprocess
from pathlib import Path

import pytest
from tool import ENVIRONMENT, LAPLACIAN, TIME_LIMIT, report, run, started

PROCESSORS = sorted(os.sched_getaffinity(0))


def placements(ranks=1, **variables):
    stderr = run("invert", LAPLACIAN, "-v", ranks=ranks, env=ENVIRONMENT | variables).stderr
    return [line for line in stderr.splitlines() if "worker" in line]


def test_verbose_names_rank_and_host():
    for rank, line in enumerate(placements(ranks=2)[:2]):
        assert line.startswith(f"starinv: rank {rank} on {socket.gethostname()}: ")


@pytest.mark.parametrize("ranks", [1, 2])
def test_openmp_binding_moves_no_worker(ranks):
    expected = placements(ranks)
    assert placements(ranks, OMP_PROC_BIND="true") == expected
    assert placements(ranks, OMP_PLACES="cores") == expected


def test_listed_places_are_kept_and_the_advice_names_them():
    if " 1 worker," in placements()[0]:
        pytest.skip("needs two cores")
    plan, advice = placements(OMP_PLACES=f"{{{PROCESSORS[-1]}}}")
    assert f"1 worker, bound to processors {PROCESSORS[-1]};" in plan
    assert advice.endswith("once OMP_PLACES is unset")


def test_progress_under_a_launcher_comes_in_plain_lines():
    os.mkfifo("a.mtx")
    with started("invert", "a.mtx", ranks=2) as process:
        assert select.select([process.stderr], [], [], TIME_LIMIT)[0]
        assert re.fullmatch(r"starinv: progress: reading.* \d+ s\n", process.stderr.readline())
        Path("a.mtx").write_text(LAPLACIAN.read_text())
        stdout, stderr = process.communicate(timeout=TIME_LIMIT)
    assert process.returncode == 0
    assert "progress" not in stdout
    assert "\033" not in stderr


# One task would run without StarPU.
ON_WORKERS = "invert", LAPLACIAN, "--subtrees", "off"


def cached_in(folder):
    return ENVIRONMENT | {"XDG_CACHE_HOME": str(folder)}


def test_broken_bus_files_are_written_anew(tmp_path):
    run(*ON_WORKERS, env=cached_in(tmp_path))
    files = {path: path.read_text() for path in tmp_path.glob("starinv/*/*/bus/*")}
    assert len(files) == 6
    for path, text in files.items():
        path.write_text(text[: len(text) // 2])
        assert report(*ON_WORKERS, env=cached_in(tmp_path))["row_error"] < 1e-13
        assert path.read_text() == text


@pytest.mark.parametrize("room", ["size=4k", "size=20k", "nr_inodes=3", "nr_inodes=12"])
def test_a_first_start_on_a_full_cache_disk_goes_elsewhere(room, tmp_path):
    script = f'mount -t tmpfs -o {room} none "$0" && "$@" && "$@"'
    on_small_disk = ("unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path)
    if subprocess.run([*on_small_disk, "true"], capture_output=True).returncode != 0:
        pytest.skip("needs a mount namespace")
    result = run(*ON_WORKERS, wrapper=on_small_disk, env=cached_in(tmp_path))
    assert result.stdout.count("inertia") == 2
    assert result.stderr == ""


def test_with_no_room_anywhere_the_run_fails_and_the_next_one_works(tmp_path):
    environment = cached_in(tmp_path) | {"HOME": str(tmp_path), "STARPU_HOSTNAME": "full"}
    no_room = ("prlimit", "--fsize=0")
    result = run(*ON_WORKERS, wrapper=no_room, env=environment, code=1)
    assert "a writable folder with some room" in result.stderr
    assert report(*ON_WORKERS, env=environment)["row_error"] < 1e-13
