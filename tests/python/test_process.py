"""The caller's process. What could hang runs in a process of its own, with a limit."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_allclose
from scipy import sparse

import starinv

FORK = multiprocessing.get_context("fork")


def grid(m):
    line = sparse.diags([-1, 2.1, -1], [-1, 0, 1], shape=(m, m))
    return sparse.kronsum(line, line).tocsc()


A = grid(12)
DIAGONAL = np.diag(np.linalg.inv(A.toarray()))
LEVELS = np.linalg.eigvalsh(A.toarray())


def check(**options):
    """As many tasks, since one would run without workers."""
    assert_allclose(starinv.inverse_diagonal(A, subtrees=False, **options), DIAGONAL, rtol=1e-12)


def check_solver(solver):
    found = solver.solve(A, temperature=1, mu=3).band_energy
    assert_allclose(found, 2 / (1 + np.exp(LEVELS - 3)) @ LEVELS, rtol=1e-7)


def in_child(body):
    child = FORK.Process(target=body)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def children_inherit_objects():
    analysis = starinv.Analysis(A, subtrees=False)
    factor = analysis.factorize(A)
    solver = starinv.DensitySolver()
    check_solver(solver)

    def use_all():
        check(scheduler="lws")
        assert_allclose(factor.invert().diagonal(), DIAGONAL, rtol=1e-12)
        assert_allclose(analysis.factorize(2 * A).invert().diagonal(), DIAGONAL / 2, rtol=1e-12)
        check_solver(solver)

    in_child(lambda: (use_all(), in_child(use_all)))
    use_all()
    with FORK.Pool(2) as pool:
        assert_allclose(pool.map(starinv.inverse_diagonal, [A] * 4), [DIAGONAL] * 4, rtol=1e-12)


def children_run_their_exit_handlers():
    for factorizer in "ldlt", "lu", "superlu":  # The last starts MPI.
        check(factorizer=factorizer)
        if (child := os.fork()) == 0:
            check()
            if factorizer == "superlu":
                with pytest.raises(ValueError, match="forked after MPI"):
                    check(factorizer=factorizer)
            sys.exit(0)
        assert os.waitpid(child, 0)[1] == 0
        check(factorizer=factorizer)


def a_fork_waits_for_the_call_of_another_thread():
    begun = threading.Event()

    def slowly(phase, fraction):
        begun.set()
        time.sleep(0.3)

    other = threading.Thread(target=check, kwargs={"progress": slowly})
    other.start()
    begun.wait()
    in_child(check)
    other.join()


def a_fork_inside_a_call_is_refused_in_the_child():
    def refused():
        with pytest.raises(ValueError, match="while a StarInv call was under way"):
            check()

    check()
    check(priority=lambda tree: in_child(refused) or range(len(tree)))


def a_fork_under_mpi_is_refused_in_the_child():
    from mpi4py import MPI

    factor = starinv.factorize(A, comm=MPI.COMM_WORLD)

    def refused():
        for call in check, lambda: check(comm=MPI.COMM_WORLD), factor.invert:
            with pytest.raises(ValueError, match="forked"):
                call()

    in_child(refused)
    assert_allclose(factor.invert().diagonal(), DIAGONAL, rtol=1e-12)


def a_signal_is_handled_inside_a_call():
    """A call that ran on would refuse the last S, and that error would be the context."""

    def press_ctrl_c_inside_the_library(number, frame):
        if getattr(frame.f_locals.get("function"), "__name__", "") == "solve_real":
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    a, solver = grid(60), starinv.DensitySolver()
    signal.signal(signal.SIGALRM, press_ctrl_c_inside_the_library)
    signal.setitimer(signal.ITIMER_REAL, 1e-3, 1e-3)
    with pytest.raises(KeyboardInterrupt) as caught:
        solver.solve_k_points([(a, a, 1)] * 100 + [(a, -a, 1)], temperature=1, mu=0)
    assert caught.value.__context__ is None
    check_solver(solver)


def prints_its_workers():
    binding = os.sched_getaffinity(0)
    print(len(starinv.factorize(A, subtrees=False).invert().report["workers"]))
    assert os.sched_getaffinity(0) == binding


def test_openmp_binding_leaves_all_workers():
    command = [sys.executable, __file__, prints_its_workers.__name__]
    settings = {}, {"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "cores"}
    counts = {subprocess.check_output(command, env=os.environ | s, timeout=200) for s in settings}
    assert len(counts) == 1


def run(scenario, *launcher):
    command = [*launcher, sys.executable, __file__, scenario.__name__]
    subprocess.run(command, check=True, env=os.environ, timeout=200)


@pytest.mark.parametrize(
    "scenario",
    [
        children_inherit_objects,
        children_run_their_exit_handlers,
        a_fork_waits_for_the_call_of_another_thread,
        a_fork_inside_a_call_is_refused_in_the_child,
        a_signal_is_handled_inside_a_call,
    ],
)
def test_one_process(scenario):
    run(scenario)


def test_two_ranks():
    launcher = os.environ.get("STARINV_MPIEXEC", "mpirun"), "-n", "2"
    run(a_fork_under_mpi_is_refused_in_the_child, *launcher)


class Interrupter:
    """A progress function that presses Ctrl-C in one phase."""

    def __init__(self):
        self.phase = None
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.

    def __call__(self, phase, fraction):
        if phase == self.phase:
            self.phase = None
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("phase", ["analysing", "counting states", "poles"])
def test_an_interrupt_leaves_a_density_solver_usable(phase):
    interrupter = Interrupter()
    solver = starinv.DensitySolver(progress=interrupter)
    interrupter.phase = phase
    with pytest.raises(KeyboardInterrupt):
        check_solver(solver)
    check_solver(solver)


@pytest.mark.parametrize("phase", ["factorizing", "inverting"])
def test_an_interrupt_leaves_an_analysis_and_a_factor_usable(phase):
    """Only a run of over 0.1 s reports its progress, so the matrix grows until one does."""
    interrupter = Interrupter()
    for m in 50, 100, 200, 400, 800:
        a = grid(m)
        analysis = starinv.Analysis(a, progress=interrupter, block_size=8, subtrees=False)
        factor = analysis.factorize(a)
        interrupter.phase = phase
        try:
            analysis.factorize(a) if phase == "factorizing" else factor.invert()
        except KeyboardInterrupt:
            break
        interrupter.phase = None
    else:
        pytest.fail("no run was interrupted")
    levels = 2.1 - 2 * np.cos(np.pi * np.arange(1, m + 1) / (m + 1))
    for usable in factor, analysis.factorize(a):
        assert_allclose(usable.invert().diagonal().sum(), (1 / np.add.outer(levels, levels)).sum())


def test_progress_goes_to_a_function_or_to_one_line(capsys):
    seen = []
    check_solver(starinv.DensitySolver(progress=lambda *report: seen.append(report)))
    assert list(dict(seen)) == ["analysing", "counting states", "poles"]
    fractions = [fraction for phase, fraction in seen if phase == "poles"]
    assert fractions == sorted(fractions) and 0 <= fractions[0] <= fractions[-1] <= 1
    assert capsys.readouterr().err == ""
    check(progress=True)
    shown = capsys.readouterr().err
    assert shown.startswith("\rstarinv: analysing") and shown.endswith(" \r") and "\n" not in shown


def test_the_gil_is_released():
    """The second call waits for the first, whose callback can only go on if that frees the GIL."""
    second = threading.Thread(target=check, kwargs={"engine": "mpi"})

    def priority(tree):
        if second.ident is None:
            second.start()
            second.join(0.2)
            assert second.is_alive()
        return range(len(tree))

    starinv.Analysis(A, priority=priority, engine="mpi")
    second.join()


def test_small_calls_do_not_wait_for_a_thread_that_has_the_workers():
    def cycle():
        factor = starinv.factorize(A)
        assert_allclose(A @ factor.solve(DIAGONAL), DIAGONAL, rtol=1e-12)
        assert factor.sample(2).shape == (144, 2)
        check()

    def priority(tree):
        pool.submit(cycle).result(60)
        return range(len(tree))

    with ThreadPoolExecutor(1) as pool:
        starinv.Analysis(A, priority=priority, engine="mpi")


def test_calls_side_by_side_give_the_same_bits_as_one_after_another():
    def work(m):
        a = grid(m)
        factor = starinv.factorize(a, threads=1 + m % 2, ordering=("auto", "scotch")[m % 3 == 0])
        return np.r_[factor.solve(a.diagonal()), factor.invert().diagonal()]

    sizes = [5, 90, 12, 151, 7, 120, 33, 64] * 3
    with ThreadPoolExecutor(4) as pool:
        for m, found in zip(sizes, pool.map(work, sizes), strict=True):
            assert np.array_equal(found, work(m))


def test_the_process_is_left_as_found():
    with threadpoolctl.threadpool_limits(2):
        before = threadpoolctl.threadpool_info(), os.sched_getaffinity(0)
        starinv.inverse_diagonal(A)
        assert (threadpoolctl.threadpool_info(), os.sched_getaffinity(0)) == before
    time.sleep(0.3)  # OpenBLAS's own threads spin for a while.
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.05


def test_a_symmetric_matrix_needs_no_mpi_and_memory_can_run_out():
    script = """if True:
        import resource, mpi4py, pytest, starinv
        from scipy import sparse
        mpi4py.rc.initialize = False
        from mpi4py import MPI
        starinv.inverse_diagonal(sparse.identity(3))
        assert not MPI.Is_initialized()
        arrow = sparse.identity(40000, format="lil")
        arrow[0, :] = 1e-3
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        with pytest.raises(MemoryError):
            starinv.inverse_diagonal(arrow + arrow.T, ordering="natural")
    """
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ, timeout=100)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
