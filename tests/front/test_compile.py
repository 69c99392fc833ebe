"""`jaxvrp compile` leaves a later search nothing to compile."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numba
import psutil
import pytest

from jaxvrp._compile import common_problems
from jaxvrp._options import Options
from jaxvrp.instances.features import SCHEDULED, Feature, features_of
from jaxvrp.instances.samples import TOWNS

COMMAND = [sys.executable, "-m", "jaxvrp"]

# This fails if anything is compiled, or if Numba so much as loads what it compiles with.
SOLVE = """
import sys
import jaxvrp
from jaxvrp.solvers.host.compiler.dispatchers import EntryPoint

del EntryPoint._build
for keywords in ({}, {"vehicles": 9, "fixed_cost": 500}, {"prize": 100, "end": "open"}):
    jaxvrp.solve(jaxvrp.read(sys.argv[1], **keywords), iterations=20, population=2)
assert not {"numba.np.arraymath", "scipy.linalg", "jax"} & set(sys.modules)
"""


def test_the_common_rules_are_the_costly_ones_that_the_method_honours():
    costly = SCHEDULED | {Feature.BOXES, Feature.BATTERIES, Feature.TRUCKS}
    found = [features_of(own) & costly for own in common_problems(Options()).values()]
    assert set().union(*found) == costly - SCHEDULED | {Feature.MAX_STOPS}
    exact = common_problems(Options(method="branch-and-price"))
    assert ("the plain rules" in exact, "two echelons" in exact) == (True, False)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--capacity 3", "needs the problem's file"),
        ("absent.vrp", "absent.vrp"),
        ("arms.vrp --capacity 1", "arms.vrp needs no search"),
    ],
)
def test_bad_input_is_refused(jaxvrp, line, cause):
    status, out, err = jaxvrp(f"compile {line}")
    assert (status, out) == (2, "")
    assert cause in err


def test_a_named_folder_that_cannot_be_written_is_refused(jaxvrp, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "arms.vrp")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "arms.vrp")
    status, _, err = jaxvrp("compile")
    assert status == 2
    assert f"{Path('arms.vrp', 'jaxvrp')} cannot be written" in err


@pytest.mark.slow
def test_portable_code_serves_other_problems_from_a_moved_folder(arms):
    built = os.environ | {"NUMBA_CACHE_DIR": "built", "NUMBA_OPT": "0"}
    words = [*COMMAND, "compile", "arms.vrp", "--portable"]
    out = subprocess.run(words, env=built, check=True, capture_output=True, text=True).stdout
    assert out == f"Compiled for arms.vrp\nThe host code is in {Path('built', 'jaxvrp')}\n"
    shutil.move("built", "moved")
    moved = built | {"NUMBA_CACHE_DIR": "moved"}
    subprocess.run([sys.executable, "-c", SOLVE, TOWNS], env=moved, check=True)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_process_outlives_the_command(arms, number, status):
    environment = os.environ | {"NUMBA_CACHE_DIR": "built"}
    with psutil.Popen([*COMMAND, "compile"], env=environment, stderr=subprocess.PIPE) as command:
        while not list(Path().glob("built/jaxvrp/*")):
            assert command.poll() is None
            time.sleep(0.05)
        command.send_signal(number)
        _, err = command.communicate(timeout=60)  # which waits for all that hold the pipe
    assert command.returncode == status
    assert b"Traceback" not in err
