import signal
import subprocess
import sys
import threading
import time

import pytest

from ave_sparse._system.parallel import ThreadPool

LATE_SOLVE = """
import atexit, threading
from ave_sparse import gallery, minimize_ave

def solve():
    if threading.current_thread() is not threading.main_thread():
        threading.main_thread().join()
    p = gallery.membrane_ave(260)
    x = minimize_ave(p.A, p.b, options={"workers": 2}).x
    print(abs(p.A @ x - abs(x) - p.b).max() < 1e-5 * abs(p.b).max())

threading.Thread(target=solve).start()
atexit.register(solve)
"""
RANGES = [(k, k + 1) for k in range(8)]


def test_workers_serve_a_solve_that_outlives_the_main_thread():
    done = subprocess.run([sys.executable, "-c", LATE_SOLVE], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "True"], done.stderr


def threads_running():
    """Those that Python knows of, even if `threading` did not start them."""
    return len(sys._current_exceptions())


def test_the_caller_does_the_work_when_no_thread_can_start():
    usual = threading.stack_size(2**60)
    try:
        with ThreadPool(3) as pool:
            assert pool.map(max, RANGES) == [1, 2, 3, 4, 5, 6, 7, 8]
            assert pool.workers == 1
    finally:
        threading.stack_size(usual)


def test_an_error_in_a_worker_reaches_the_caller_and_the_workers_end_with_the_team():
    pool, both, before = ThreadPool(2), threading.Barrier(2), threads_running()
    caller = threading.get_ident()

    def kernel(start, stop):
        both.wait(60)
        if threading.get_ident() != caller:
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        pool.map(kernel, RANGES[:2])
    assert pool.sum(max, RANGES) == 36
    assert threads_running() == before + 1
    pool.close()
    assert threads_running() == before


def test_ctrl_c_twice_waits_for_the_part_that_a_worker_has_begun():
    both, caller, finished = threading.Barrier(2), threading.get_ident(), []

    def kernel(start, stop):
        both.wait(60)
        if threading.get_ident() == caller:
            raise KeyboardInterrupt
        time.sleep(0.05)
        signal.pthread_kill(caller, signal.SIGINT)
        time.sleep(0.05)
        finished.append(start)

    before = threads_running()
    with pytest.raises(KeyboardInterrupt), ThreadPool(2) as pool:
        try:
            pool.map(kernel, RANGES)
        finally:
            time.sleep(0)  # The second interrupt is raised here.
    assert len(finished) == 1
    assert threads_running() == before


def test_a_part_that_uses_the_team_does_that_work_alone():
    with ThreadPool(3) as pool:
        assert pool.map(lambda *_: pool.sum(max, RANGES), RANGES) == [36] * 8
