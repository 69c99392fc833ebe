"""The notebook's cells run, here on the CPU and with small settings."""

import json
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[2] / "examples/cpu_against_gpu.ipynb"
SMALL = {"KERNELS": ["placements"], "LARGEST": 1, "CUSTOMERS": 10, "SECONDS": 1, "GAP": 5}


def run_cells(settings, last=None):
    namespace = {}
    cells = [
        own for own in json.loads(NOTEBOOK.read_bytes())["cells"] if own["cell_type"] == "code"
    ]
    for cell in cells[:last]:
        exec(compile("".join(cell["source"]), NOTEBOOK.name, "exec"), namespace)
        if "parameters" in cell["metadata"].get("tags", ()):
            assert settings.keys() <= namespace.keys()
            namespace |= settings


@pytest.mark.slow
@pytest.mark.family("plain")
def test_the_notebook_gives_both_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_cells(SMALL)
    out = capsys.readouterr().out
    assert ("jax cpu:0" in out, "Seconds to it" in out) == (True, True)
    targets = json.loads(Path("searches.json").read_bytes())["targets"]
    assert [own["version"] for own in targets][:2] == ["auto cpu", "population cpu"]
    assert targets[0]["final_gap"] is not None
    for own in targets:
        is_near = own["final_gap"] is not None and own["final_gap"] <= SMALL["GAP"]
        assert (own["seconds"] is not None) == is_near


def test_without_the_package_the_notebook_installs_a_wheel_beside_it(tmp_path, monkeypatch):
    def record(command, **_):
        raise InterruptedError(" ".join(command))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    monkeypatch.setattr("subprocess.Popen", record)
    with pytest.raises(FileNotFoundError, match="upload jaxvrp's wheel"):
        run_cells({}, last=2)
    Path("jaxvrp-1-py3-none-any.whl").touch()
    with pytest.raises(InterruptedError, match=r"jaxvrp-1-py3-none-any\.whl"):
        run_cells({}, last=2)
