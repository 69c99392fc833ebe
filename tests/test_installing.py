"""Installing from a clone whose links are text files, as git makes them on Windows."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
LINKED = ("instances", "kernels", "solvers")

# It goes into a subfolder that no list of packages could know of.
COMPILED = """
from jaxvrp.solvers.host.compiler.decorators import entry

@entry
def double(number):
    return 2 * number
"""

# Python runs this without `site`, so that no other installation of jaxvrp can answer an import.
PROBE = """
import json, site, sys

target, report, *libraries = sys.argv[1:]
site.addsitedir(target)
sys.path += libraries

import jaxvrp
from jaxvrp.instances import samples
from jaxvrp.kernels import segments
from jaxvrp.solvers.host.added import compiled

jaxvrp.plot(report, jaxvrp.read(samples.TOWNS), jaxvrp.Plan(routes=(), status="not-found"))
print(json.dumps({
    "files": [module.__file__ for module in (jaxvrp, samples, segments, compiled)],
    "result": compiled.double(21),
    "cache_hits": sum(compiled.double.stats.cache_hits.values()),
}))
"""


def run(*command, cwd):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(*what, target):
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check")
    pip = (sys.executable, "-m", "pip", "install", "--no-compile", *offline)
    run(*pip, "--target", target, *what, cwd=target.parent)


def check_installation(target, source, folders):
    """Start Python in each of two folders, and expect the second run to load the first's code."""
    libraries = [path for path in sys.path if path and not Path(path, "jaxvrp").exists()]
    for cache_hits, folder in enumerate(folders):
        report = target.with_name(f"report-{cache_hits}.html")
        output = run(
            sys.executable, "-E", "-S", "-c", PROBE, target, report, *libraries, cwd=folder
        )
        found = json.loads(output)
        assert all(Path(file).is_relative_to(source) for file in found["files"]), found
        assert (found["result"], found["cache_hits"]) == (42, cache_hits)
        assert "not-found" in report.read_text(encoding="utf-8")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    if not (ROOT / ".git").exists():
        pytest.skip("only a git checkout knows which files are tracked")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    folder = tmp_path / "clone"
    for name in run("git", "ls-files", "-z", cwd=ROOT).split("\0")[:-1]:
        source, copy = ROOT / name, folder / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        if source.is_symlink():
            copy.write_text(source.readlink().as_posix())
        elif source.exists():
            shutil.copy(source, copy)
    assert all((folder / "jaxvrp" / name).is_file() for name in LINKED)
    (folder / "solvers/host/added").mkdir()
    (folder / "solvers/host/added/compiled.py").write_text(COMPILED)
    return folder


def test_a_wheel_built_from_the_sdist_holds_every_file_and_works(clone, tmp_path):
    expected = {
        Path("jaxvrp", path.relative_to(clone / "jaxvrp" if name == "jaxvrp" else clone)).as_posix()
        for name in ("jaxvrp", *LINKED)
        for path in (clone / name).rglob("*")
        if path.is_file()
    } - {f"jaxvrp/{name}" for name in LINKED}
    # This builds the sdist, and then the wheel from it.
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", clone, cwd=tmp_path)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    install(wheel, target=(target := tmp_path / "site"))
    check_installation(target, source=target, folders=[tmp_path, tmp_path])


def test_an_editable_install_works_inside_the_clone_and_outside_it(clone, tmp_path):
    install("--editable", clone, target=(target := tmp_path / "site"))
    check_installation(target, source=clone, folders=[clone, tmp_path])
