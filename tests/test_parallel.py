import subprocess
import sys
import threading

import pytest

from ave_sparse._parallel import Team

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


def test_the_caller_does_the_work_when_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert Team(3).map(max, RANGES) == [1, 2, 3, 4, 5, 6, 7, 8]


def test_an_error_in_a_worker_reaches_the_caller_and_the_workers_end_with_the_team():
    team, both, before = Team(2), threading.Barrier(2), threading.active_count()

    def kernel(start, stop):
        both.wait(60)
        if threading.current_thread().name == "ave_sparse":
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        team.map(kernel, RANGES[:2])
    assert team.sum(max, RANGES) == 36
    team.close()
    assert threading.active_count() == before
