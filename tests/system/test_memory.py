"""The memory estimate, on made-up /proc and /sys trees."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from ave_sparse._system import memory

MB = 2**20


@pytest.fixture
def linux(tmp_path, monkeypatch):
    """The estimate on a machine with 1000 MB free and these files."""

    def estimate(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return memory.available_memory()

    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1000 * MB))
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(memory, "_process_rooms", list)
    return estimate


def test_without_limits_it_is_what_the_machine_has_free(linux):
    assert linux({}) == 1000 * MB


@pytest.mark.parametrize("name", ["memory.max", "memory.high"])
@pytest.mark.parametrize(("used", "left"), [(300, 270), (900, 0)])
def test_a_limit_on_a_parent_cgroup_counts_less_what_cannot_be_reclaimed(linux, name, used, left):
    job = "sys/fs/cgroup/slurm/job_7/"
    files = {
        "proc/self/cgroup": "0::/slurm/job_7/step_0",
        job + name: 500 * MB,
        job + "memory.current": used * MB,
        job + "memory.stat": f"file {99 * MB}\ninactive_file {50 * MB}\nactive_file {20 * MB}",
        job + "step_0/memory.max": "max",
        "sys/fs/cgroup/slurm/job_8/memory.max": MB,
    }
    assert linux(files) == left * MB


@pytest.mark.parametrize("folder", [r"a\x2db/job/", ""])
def test_version_1_is_found_on_a_host_and_in_a_container(linux, folder):
    job = "sys/fs/cgroup/memory/" + folder
    files = {
        "proc/self/cgroup": "5:cpu:/other\n4:memory:/a\\x2db/job\n0::/",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": 2**63 - 4096,
        job + "memory.limit_in_bytes": 400 * MB,
        job + "memory.usage_in_bytes": 150 * MB,
        job + "memory.stat": f"inactive_file {MB}\ntotal_inactive_file {30 * MB}",
    }
    assert linux(files) == 280 * MB


def test_files_that_make_no_sense_are_passed_over(linux):
    files = {"proc/self/cgroup": "?\n0::/"}
    assert linux(files | {"sys/fs/cgroup/memory.max": "-"}) == 1000 * MB


@pytest.mark.skipif(sys.platform != "linux", reason="the limit binds only on Linux")
def test_under_ulimit_it_is_what_can_be_allocated():
    script = """
import mmap, resource
from ave_sparse._system.memory import available_memory

size = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
resource.setrlimit(resource.RLIMIT_AS, (size + 2**27, resource.getrlimit(resource.RLIMIT_AS)[1]))
held = mmap.mmap(-1, 2**26)
print(available_memory())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert float(done.stdout) == pytest.approx(2**26, rel=0.05)


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_elsewhere_it_is_what_the_machine_has_free(linux, monkeypatch, platform):
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform=platform))
    files = {"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": MB}
    assert linux(files | {"sys/fs/cgroup/memory.current": 0}) == 1000 * MB
