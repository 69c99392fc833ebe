"""This module runs LLVM in other processes, while the calling thread goes on translating Python.

Threads would not do, since llvmlite holds one lock over all of LLVM. Nor would `multiprocessing`,
which forks a process that has threads, or else imports the user's main script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from ...core.compile_threads import count_allowed
from . import backend
from .backend import Job, MachineCode

MAX_PROCESSES = 3  # one thread cannot translate fast enough for more


class JobQueue:
    """A job queue has processes do its jobs, and leaves to the caller any that they have not done.

    `on_done` receives each job's symbol and machine code, on any thread.
    """

    def __init__(self, on_done: Callable[[str, MachineCode], None]) -> None:
        self._on_done = on_done
        self._jobs = SimpleQueue[Job | None]()  # None ends the thread that takes it
        self._processes: dict[Thread, subprocess.Popen] = {}
        self._limit = min(count_allowed() - 1, MAX_PROCESSES) if _has_interpreter() else 0

    def submit(self, job: Job) -> None:
        """Add a job, and start one more process if others are waiting."""
        if not self._jobs.empty() and len(self._processes) < self._limit:
            try:
                self._start_process()
            except (OSError, RuntimeError):  # the system allows no more processes or threads
                self._limit = 0
        self._jobs.put(job)

    def finish(self) -> None:
        """Do the waiting jobs on this thread, and wait for those that the processes have taken."""
        for job in self._waiting():
            self._on_done(job[0], backend.emit(*job))
        self._join()
        for job in self._waiting():  # which a process that failed has put back
            self._on_done(job[0], backend.emit(*job))

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        for process in self._processes.values():
            process.kill()
        self._join()

    def _waiting(self) -> Iterator[Job]:
        with suppress(Empty):
            while True:
                if job := self._jobs.get_nowait():
                    yield job

    def _join(self) -> None:
        for _ in self._processes:
            self._jobs.put(None)
        for thread in self._processes:
            thread.join()
        self._processes.clear()

    def _start_process(self) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-S", backend.__file__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        thread = Thread(target=self._feed, args=[process], name="jaxvrp compiler", daemon=True)
        try:
            thread.start()
        except RuntimeError:
            process.communicate()
            raise
        self._processes[thread] = process

    def _feed(self, process: subprocess.Popen) -> None:
        """Pass jobs to a process one by one, until there are no more or it fails."""
        assert process.stdin
        assert process.stdout
        with suppress(OSError), process:
            while job := self._jobs.get():
                try:
                    process.stdin.write(pickle.dumps(job))
                    process.stdin.flush()
                    self._on_done(job[0], pickle.load(process.stdout))
                except Exception:  # a broken pipe or a cut pickle can raise anything
                    self._jobs.put(job)
                    break
            process.kill()  # a forked child of this process may hold the pipe open


def _has_interpreter() -> bool:
    """Return whether `sys.executable` is Python, and not a program that embeds it."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)
