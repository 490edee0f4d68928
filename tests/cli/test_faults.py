"""No run hangs or loses data."""

import os
import resource
import select
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from tool import ENVIRONMENT, LAPLACIAN, TIME_LIMIT, refusal, report, run, save, started

BANNER = "%%MatrixMarket matrix coordinate real symmetric\n"
OUTPUTS = ("-o", "old.mtx", "--report", "new.json")


@contextmanager
def folder_unchanged():
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}

    Path("old.mtx").write_text("precious")
    before = contents()
    yield
    assert contents() == before


def save_long_matrix():
    """Its inverse's entries overflow any pipe."""
    a = scipy.sparse.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (5000, 5000))
    return save("long.mtx", a, "symmetric")


@contextmanager
def stuck_run(**options):
    """A run that has computed, and cannot finish because nobody reads its output."""
    os.mkfifo("pipe")
    matrix = save_long_matrix()
    pipe = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    arguments = ("invert", matrix, "-o", "pipe", "--report", "old.mtx")
    with folder_unchanged(), started(*arguments, **options) as process:
        assert select.select([pipe], [], [], TIME_LIMIT)[0]
        yield process
    os.close(pipe)


def default_interrupts():
    """A shell starts background jobs with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_success_replaces_the_outputs_and_leaves_nothing_else():
    Path("old.mtx").write_text("precious")
    run("invert", LAPLACIAN, *OUTPUTS)
    assert sorted(os.listdir()) == ["new.json", "old.mtx"]
    assert Path("old.mtx").read_text().startswith(BANNER)


@pytest.mark.parametrize("ranks", [1, 2])
def test_singular_matrix_changes_no_file(ranks):
    save("a.mtx", np.ones((3, 3)))
    with folder_unchanged():
        assert "singular" in refusal("invert", "a.mtx", *OUTPUTS, code=3, ranks=ranks)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(("full", "other"), [("-o", "--report"), ("--report", "-o")])
def test_full_disk_under_one_output_keeps_the_other(full, other, ranks):
    with folder_unchanged():
        arguments = ("invert", LAPLACIAN, full, "/dev/full", other, "old.mtx")
        assert "No space left" in refusal(*arguments, code=1, ranks=ranks)


def test_limit_on_file_size_changes_no_file():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    matrix = save_long_matrix()
    with folder_unchanged():
        assert "old.mtx" in refusal("invert", matrix, *OUTPUTS, code=1, preexec_fn=limit)


@pytest.mark.parametrize("option", ["-o", "--report"])
@pytest.mark.parametrize("path", ["absent/z", "."])
def test_unwritable_output_is_found_before_reading(option, path):
    assert f"cannot write {path}" in refusal("invert", "absent.mtx", option, path)


@pytest.mark.parametrize(
    "option", ["--overlap", "--entries", "--trace-with", "--ordering", "--priority", "--report"]
)
def test_output_that_is_another_file_of_the_run_is_refused(option):
    with folder_unchanged():
        assert "overwrite" in refusal("invert", LAPLACIAN, option, "old.mtx", "-o", "./old.mtx")


def test_output_that_is_the_matrix_is_refused_by_any_name():
    save("a.mtx", np.eye(2))
    os.symlink("a.mtx", "soft.mtx")
    os.link("a.mtx", "hard.mtx")
    with folder_unchanged(), open("a.mtx", "r+") as file:
        for name in ("a.mtx", "soft.mtx", "hard.mtx"):
            assert "overwrite" in refusal("invert", "a.mtx", "-o", name)
        assert "overwrite" in refusal("analyze", "a.mtx", "--report", "a.mtx", ranks=2)
        assert "overwrite" in refusal("invert", "-", "-o", "a.mtx", stdin=file)
        assert "overwrite" in refusal("invert", "a.mtx", "-o", "-", stdout=file)
        assert "overwrite" in refusal("invert", "a.mtx", "-o", "new", "--report", "new")
        assert "only one" in refusal("invert", "a.mtx", "-o", "-", "--report", "/dev/stdout")


@pytest.mark.parametrize(("name", "ranks"), [("-", 1), ("/dev/stdout", 1), ("-", 2)])
def test_standard_output_holds_only_the_matrix(name, ranks):
    result = run("invert", save("a.mtx", np.diag([4.0, 16.0])), "-o", name, ranks=ranks)
    assert result.stdout == BANNER + "2 2 2\n1 1 0.25\n2 2 0.0625\n"
    assert "log |det|" in result.stderr


def test_closed_pipe_fails_an_output_but_not_a_summary():
    reader, writer = os.pipe()
    os.close(reader)
    with folder_unchanged():
        arguments = ("invert", LAPLACIAN, "-o", "-", "--report", "old.mtx")
        assert "Broken pipe" in refusal(*arguments, code=1, stdout=writer)
    run("invert", LAPLACIAN, "-o", "z.mtx", stdout=writer)
    assert Path("z.mtx").read_text().startswith(BANNER)
    os.close(writer)


def test_closed_standard_streams_do_not_spill_into_an_output():
    without_streams = ("sh", "-c", '"$@" <&- >&- 2>&-', "sh")
    run("invert", LAPLACIAN, "-o", "z.mtx", "--report", "r", "-v", wrapper=without_streams)
    assert Path("z.mtx").read_text().startswith(BANNER)
    assert Path("r").read_text().startswith("{")
    run("invert", LAPLACIAN, "-o", "-", wrapper=without_streams, code=2)


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGINT, 1), (signal.SIGKILL, 1), (signal.SIGINT, 2)]
)
def test_signal_ends_a_run_and_changes_no_file(number, ranks):
    with stuck_run(ranks=ranks, preexec_fn=default_interrupts) as process:
        process.send_signal(number)
        process.communicate(timeout=TIME_LIMIT)
        assert process.returncode == -number if ranks == 1 else process.returncode != 0


def test_killed_rank_ends_the_job():
    last_rank_tells_id = ("sh", "-c", '[ "$PMIX_RANK$PMI_RANK" = 1 ] && echo $$; exec "$@"', "sh")
    with stuck_run(ranks=2, wrapper=last_rank_tells_id) as process:
        os.kill(int(process.stdout.readline()), signal.SIGKILL)
        process.communicate(timeout=TIME_LIMIT)
        assert process.returncode != 0


def test_failure_of_one_rank_alone_ends_the_job():
    spoil_last_rank = '[ "$PMIX_RANK$PMI_RANK" = 1 ] && exec "$@" --engine fast; exec "$@"'
    wrapper = ("sh", "-c", spoil_last_rank, "sh")
    with folder_unchanged():
        assert "fast" in refusal("invert", LAPLACIAN, *OUTPUTS, ranks=2, wrapper=wrapper)


def with_home(home):
    """A wrapper that leaves the tool no calibration but that under `home`."""
    return ("env", "-u", "HOME", "-u", "XDG_CACHE_HOME", *([f"HOME={home}"] if home else []))


# Not even root can write in /proc.
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("home", [None, "/proc", "/proc/absent"])
def test_unusable_home(home, ranks, tmp_path):
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path)} if ranks == 1 else ENVIRONMENT
    figures = report("invert", LAPLACIAN, ranks=ranks, wrapper=with_home(home), env=environment)
    assert figures["row_error"] < 1e-13


def test_twelve_ranks_on_a_first_run(tmp_path):
    options = ("--grid", "4x3", "--block-size", 16)
    figures = report("invert", LAPLACIAN, *options, ranks=12, wrapper=with_home(tmp_path))
    assert figures["grid"] == [4, 3]
    assert figures["row_error"] < 1e-13


def test_two_first_runs_at_once_on_one_output(tmp_path):
    arguments = ("invert", LAPLACIAN, "-o", "z.mtx")
    with started(*arguments, wrapper=with_home(tmp_path)) as first:
        run(*arguments, wrapper=with_home(tmp_path))
        first.communicate(timeout=TIME_LIMIT)
    assert first.returncode == 0
    assert np.loadtxt("z.mtx", skiprows=2).shape == (736, 3)
