"""What only a whole process shows: imports, signals, pipes, terminals and the environment."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE

import pytest

from jaxvrp._cli.progress import COMPILING

pytestmark = pytest.mark.usefixtures("arms")

PATIENCE = 120  # seconds, only so that a hang ends

# A method that cannot be stopped, as if it were inside a compiler.
STUCK = """
def search(run, parameters):
    with run.budget.paused() if {is_compiling} else contextlib.nullcontext():
        threading.Event().wait()
sys.modules["jaxvrp.solvers.methods.auto"] = types.SimpleNamespace(search=search)
"""


def command(line: str, preamble: str = "") -> list[str]:
    imports = "import atexit, contextlib, os, sys, threading, types"
    script = f"{imports}\n{preamble}\nfrom jaxvrp.__main__ import main\nmain()"
    return [sys.executable, "-c", script, *line.split()]


def report_at_exit(line: str, expression: str) -> str:
    words = command(line, f"atexit.register(lambda: print({expression}))")
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)
    assert "Traceback" not in done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    "line",
    [
        "solve --help",
        "check arms.vrp arms.sol",
        "solve arms.sol --plot plan.png",
        "solve arms.vrp --out missing/plan.json",
        "bench quality arms.vrp missing.vrp",
    ],
)
def test_nothing_heavy_is_imported_without_a_search(line):
    assert report_at_exit(line, "{'jax', 'numba', 'matplotlib'} & set(sys.modules)") == "set()"


def test_kernels_are_cached_only_where_that_can_be_done(monkeypatch, tmp_path):
    folder = "os.environ.get('JAX_COMPILATION_CACHE_DIR')"
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert report_at_exit("--version", folder) == str(tmp_path / "jaxvrp" / "jax")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "arms.vrp"))
    assert report_at_exit("--version", folder) == "None"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_best_plan_though_the_search_is_stuck(number):
    line = "solve arms.vrp --initial arms.sol --time 600 --json --out plan.json --plot plan.svg"
    words = command(line, STUCK.format(is_compiling=True))
    with subprocess.Popen(words, stdout=PIPE, stderr=PIPE, text=True) as process:
        try:
            assert f"{COMPILING}\n" in process.stderr
            process.send_signal(number)
            process.send_signal(number)  # as `timeout` and impatient users do
            out, err = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert (process.returncode, json.loads(out)["cost"]) == (130, 100)
    assert Path("plan.json").read_text() == out
    assert Path("plan.svg").exists()
    assert "feasible (interrupted)" in err


def test_a_closed_pipe_loses_nothing_else():
    reader, writer = os.pipe()
    os.close(reader)
    line = "solve arms.vrp --initial arms.sol --time 0.1 --out plan.json"
    words = command(line, STUCK.format(is_compiling=False))
    done = subprocess.run(words, stdout=writer, stderr=PIPE, timeout=PATIENCE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads(Path("plan.json").read_text())["cost"] == 100


def test_a_terminal_is_shown_the_best_cost_and_the_time_left(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = os.openpty()
    line = "solve arms.vrp --initial arms.sol --time 0.1 --json"
    words, shown = command(line, STUCK.format(is_compiling=False)), b""
    done = subprocess.run(words, stdout=PIPE, stderr=terminal, timeout=PATIENCE)
    os.close(terminal)
    with suppress(OSError):  # how Linux ends a terminal's output
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert b"best 100, 0 s left" in shown
    assert json.loads(done.stdout)["cost"] == 100
