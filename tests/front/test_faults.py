"""Faults end with the right status and one message, and lose no plan.

Every scheduler and worker here is the test's own, and listens on loopback alone.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import DEVNULL, PIPE

import psutil
import pytest

import jaxvrp as product
from jaxvrp import InputError
from jaxvrp.solvers.runtime import memory

pytestmark = pytest.mark.usefixtures("arms")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc")

PATIENCE = 120  # seconds, only so that a hang ends
METHOD = """
import sys, threading, time, types
def search(run, parameters):
    {body}
sys.modules["jaxvrp.solvers.methods.auto"] = types.SimpleNamespace(search=search)
"""
FINDS_A_PLAN = METHOD.format(body="run.incumbent.submit([[1, 2], [3, 4]]); time.sleep(600)")
LIMIT = """
import psutil, resource, jaxvrp._cli
size = psutil.Process().memory_info().vms + 400 * 10**6
resource.setrlimit(resource.RLIMIT_AS, (size, size))
"""
NO_JAXVRP = "import sys; sys.modules['jaxvrp'] = None"
OLD_RELEASE = "import sys, jaxvrp; sys.modules['jaxvrp.solvers.runtime.release'] = None"
OTHER_RELEASE = "from jaxvrp.solvers.runtime import release; release.RELEASE = '9.9'"


def command(line, preamble=""):
    script = f"{preamble}\nfrom jaxvrp.__main__ import main\nmain()"
    return [sys.executable, "-c", script, *line.split()]


def finish(words, **options):
    return subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, **options)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def running(words, **options):
    with subprocess.Popen(words, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def own_cluster(scheduler_preamble="", worker_preamble=""):
    """Yield the process and the address of a scheduler, which has one worker."""
    script = """{}
import asyncio, distributed
async def serve():
    async with distributed.{}, host="127.0.0.1", dashboard_address="127.0.0.1:0") as server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(serve())
"""
    with ExitStack() as stack:

        def start(preamble, server):
            words = [sys.executable, "-c", script.format(preamble, server)]
            process = stack.enter_context(running(words, stdout=PIPE, stderr=DEVNULL))
            return process, process.stdout.readline().strip()

        scheduler, address = start(scheduler_preamble, "Scheduler(port=0, dashboard=False")
        assert start(worker_preamble, f"Worker({address!r}, nthreads=1")[1]
        yield scheduler, address


def test_an_internal_error_has_a_status_of_its_own():
    done = finish(command("solve arms.vrp", METHOD.format(body="1 / 0")))
    assert done.returncode == 70
    assert "ZeroDivisionError" in done.stderr
    assert done.stderr.splitlines()[-1].startswith("internal error:")


@pytest.mark.parametrize("start", [["-m", "jaxvrp"], ["bin/jaxvrp"]])
@pytest.mark.parametrize("module", ["numpy", "typer"])
def test_ctrl_c_during_imports_is_quiet(start, module):
    Path("bin").mkdir()
    Path("bin/jaxvrp").write_text("from jaxvrp.__main__ import main\nmain()")
    for folder in (".", "bin"):  # the first on the path
        Path(folder, f"{module}.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)")
    done = finish([sys.executable, *start, "solve", "arms.vrp"])
    assert (done.returncode, done.stderr) == (130, "")


def test_a_broken_installation_is_an_internal_error():
    Path("numpy.py").write_text("raise ImportError('broken')")
    assert finish([sys.executable, "-m", "jaxvrp", "solve", "arms.vrp"]).returncode == 70


def test_importing_the_package_leaves_signals_alone():
    script = "import signal, jaxvrp; print(signal.getsignal(signal.SIGTERM) is signal.SIG_DFL)"
    assert finish([sys.executable, "-c", script]).stdout == "True\n"


@on_linux
def test_matrices_that_cannot_fit_are_refused_beforehand():
    Path("many.csv").write_text("x,y\n" + "".join(f"{n % 99},{n // 99}\n" for n in range(9000)))
    done = finish(command("solve many.csv --method memetic", LIMIT))
    assert done.returncode == 2
    assert done.stderr.startswith("error: the matrices of 9,000 locations need 1,296 MB")


@on_linux
def test_the_best_plan_is_written_when_memory_runs_out():
    body = "run.incumbent.submit([[1, 2], [3, 4]]); [bytearray(10**7) for _ in range(100)]"
    done = finish(command("solve arms.vrp --out plan.json", LIMIT + METHOD.format(body=body)))
    assert (done.returncode, json.loads(Path("plan.json").read_text())["cost"]) == (0, 80)
    assert done.stderr == "warning: memory ran out, so the search ended early with its best plan\n"


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("RESOURCE_EXHAUSTED: 9 GB")])
def test_without_a_plan_the_reason_is_memory(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("jaxvrp._solve.run_method", fail)
    plan = product.solve(product.read("arms.vrp"))
    assert (plan.status, plan.reason[:21]) == ("not-found", "memory ran out before")


def test_a_search_ends_before_the_system_kills_it(monkeypatch):
    monkeypatch.setattr("jaxvrp._solve.run_method", lambda *own: own[-1].budget.stopped.wait(60))
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**6)
    with pytest.warns(RuntimeWarning, match="memory ran out"):
        plan = product.solve(product.read("arms.vrp"), initial=[[1, 2], [3, 4]], time=600)
    assert plan.cost == 80


def test_a_file_too_large_for_the_memory_is_refused(jaxvrp, monkeypatch):
    monkeypatch.setattr("jaxvrp.instances.formats.problems.open_file", lambda *_: bytes(2**62))
    status, _, err = jaxvrp("solve arms.vrp")
    assert (status, err[:33]) == (2, "error: there is not enough memory")


@pytest.mark.slow
def test_a_damaged_kernel_cache_is_healed_and_an_unusable_one_replaced(tmp_path):
    body = "import jax; jax.jit(lambda x: x + 1)(1); run.incumbent.submit([[1, 2], [3, 4]])"
    words = command("solve arms.vrp --iterations 1", METHOD.format(body=body))
    folders = {"XDG_CACHE_HOME": str(tmp_path), "JAX_COMPILATION_CACHE_DIR": "arms.vrp/cache"}
    folders["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"  # as the command has it
    assert finish(words, env=os.environ | folders).stderr == ""
    (entry,) = (tmp_path / "jaxvrp" / "jax").iterdir()
    entry.write_bytes(damaged := entry.read_bytes()[:50])
    done = finish(words, env=os.environ | folders)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(entry.read_bytes()) > len(damaged)


@pytest.mark.slow
def test_the_best_plan_is_written_when_the_scheduler_is_lost():
    with own_cluster(worker_preamble=FINDS_A_PLAN) as (scheduler, address):
        line = f"solve arms.vrp --time 600 --cluster {address} --checkpoint run.npz --out plan.json"
        with running(command(line), stdout=PIPE, stderr=PIPE) as process:
            wait_for(lambda: Path("run.npz").exists() or process.poll() is not None)
            scheduler.kill()
            _, err = process.communicate(timeout=PATIENCE)
    assert err.startswith("warning: the Dask scheduler was lost")
    assert len(err.splitlines()) == 1
    assert (process.returncode, json.loads(Path("plan.json").read_text())["cost"]) == (0, 80)


@pytest.mark.slow
def test_a_benchmark_ends_with_one_message_when_the_scheduler_is_lost():
    starts = METHOD.format(body="open('started', 'w').close(); time.sleep(600)")
    with own_cluster(worker_preamble=starts) as (scheduler, address):
        line = f"bench quality arms.vrp --time 600 --cluster {address}"
        with running(command(line), stdout=PIPE, stderr=PIPE) as process:
            wait_for(lambda: Path("started").exists() or process.poll() is not None)
            scheduler.kill()
            _, err = process.communicate(timeout=PATIENCE)
    assert err == "error: the Dask scheduler was lost, after 0 of 1 runs\n"
    assert process.returncode == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preambles", "cause"),
    [
        ((NO_JAXVRP, ""), "the Dask scheduler cannot import jaxvrp"),
        (("", NO_JAXVRP), "the worker tcp://.* cannot import jaxvrp"),
        (("", OLD_RELEASE), "the worker tcp://.* has an older release of jaxvrp"),
        (("", OTHER_RELEASE), "the worker tcp://.* has jaxvrp 9.9, and this process has"),
    ],
)
def test_a_cluster_without_this_release_is_refused(preambles, cause):
    with own_cluster(*preambles) as (_, address), pytest.raises(InputError, match=cause):
        product.solve(product.read("arms.vrp"), cluster=address)


@pytest.mark.slow
def test_a_script_without_a_main_guard_gets_one_message():
    Path("script.py").write_text(
        "import jaxvrp\n"
        "try:\n"
        "    jaxvrp.solve(jaxvrp.read('arms.vrp'), cluster='local', threads=999)\n"
        "except jaxvrp.InputError as error:\n"
        "    print(error)\n"
    )
    done = finish([sys.executable, "script.py"])
    assert (done.stdout.count('if __name__ == "__main__"'), done.stderr) == (1, "")


@pytest.mark.slow
@on_linux
def test_ctrl_c_while_a_local_cluster_starts_keeps_the_initial_plan():
    line = "solve arms.vrp --cluster local --threads 999 --initial arms.sol --out plan.json"
    words = [sys.executable, "-m", "jaxvrp", *line.split()]
    with running(words, stdout=PIPE, stderr=PIPE, start_new_session=True) as process:
        parent = psutil.Process(process.pid)
        wait_for(lambda: len(parent.children()) > 1)  # a worker, after Python's resource tracker
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        _, err = process.communicate(timeout=PATIENCE)  # the pipes close with the last worker
    assert (process.returncode, err) == (130, "")
    assert json.loads(Path("plan.json").read_text())["cost"] == 100
