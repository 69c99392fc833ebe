"""Other processes make the same code as the caller, within the threads allowed, and always end."""

import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from jaxvrp.solvers.core.compile_threads import compiling_on
from jaxvrp.solvers.host.compiler import backend, processes
from jaxvrp.solvers.host.compiler.linker import list_targets
from jaxvrp.solvers.host.compiler.processes import JobQueue

JOBS = [
    (f"f{index}", [(f"define i64 @f{index}() {{ ret i64 {index} }}", [])], list_targets()[0])
    for index in range(12)
]


def run_jobs(threads, meanwhile=lambda started: None):
    """Do the jobs, check their code, and return how many processes that took."""
    done = {}
    with compiling_on(threads), closing(JobQueue(done.__setitem__)) as queue:
        for job in JOBS:
            queue.submit(job)
        started = list(queue._processes.values())
        meanwhile(started)
        queue.finish()
    assert done == {job[0]: backend.emit(*job) for job in JOBS}
    assert all(process.poll() is not None for process in started)
    return len(started)


@pytest.mark.parametrize(("threads", "count"), [(1, 0), (2, 1), (64, processes.MAX_PROCESSES)])
def test_the_threads_limit_the_processes(threads, count):
    assert run_jobs(threads) == count


def test_a_process_does_jobs_while_the_caller_is_busy():
    done = processes.SimpleQueue()
    with compiling_on(2), closing(JobQueue(lambda *result: done.put(result))) as queue:
        for job in JOBS[:2]:
            queue.submit(job)
        assert done.get(timeout=60) == ("f0", backend.emit(*JOBS[0]))


def test_the_caller_does_the_jobs_of_a_process_that_is_killed():
    assert run_jobs(3, lambda started: [process.kill() for process in started]) == 2


@pytest.mark.parametrize("executable", [None, "", "/usr/bin/uwsgi", "/absent/python"])
def test_the_caller_does_all_jobs_without_an_interpreter(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    assert run_jobs(2) == 0


def test_a_process_ends_when_its_parent_lets_go_of_the_pipe():
    with subprocess.Popen([sys.executable, "-P", backend.__file__], stdin=subprocess.PIPE) as child:
        child.stdin.close()
        assert child.wait(60) == 0


def test_an_error_in_the_caller_ends_the_processes():
    def interrupt(_):
        raise KeyboardInterrupt

    before = psutil.Process().children()
    with pytest.raises(KeyboardInterrupt):
        run_jobs(2, interrupt)
    assert psutil.Process().children() == before
