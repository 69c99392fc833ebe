"""The examples in the documentation run. Each page has a folder and a namespace of its own."""

import doctest
import json
import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = "benchmarks.md"

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE = re.compile(r" as `([\w.]+)`:\n\n```\w*\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?(?:\.venv/bin/)?(jaxvrp (?:.*\\\n)*.*)", re.MULTILINE)


def examples(page: Path) -> list[tuple[str, str]]:
    """Python blocks and sessions, and the `jaxvrp` lines of shell blocks, in order."""
    found = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language in ("python", "pycon"):
            found.append((language, code))
        elif language in ("sh", "bash", "shell", "console"):
            found += [("sh", line) for line in COMMAND.findall(code)]
    return found


def with_our_servers(code: str) -> str:
    """The example with the tests' OSRM servers. Without them, the rest of its page is skipped."""
    for url, name in (("http://localhost:5000", "car"), ("http://localhost:5001", "bicycle")):
        if url in code:
            if not (folder := os.environ.get("JAXVRP_OSRM")):
                pytest.skip("the next example needs OSRM, and JAXVRP_OSRM is not set")
            code = code.replace(url, json.loads(Path(folder, "servers.json").read_text())[name])
    return code


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p.name != SLOW and examples(p)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    namespace = {"__name__": "__main__"}
    for name, text in FILE.findall(page.read_text(encoding="utf-8")):
        Path(name).write_text(text, encoding="utf-8")
    for language, example in examples(page):
        code = with_our_servers(example)
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            assert not doctest.DocTestRunner(verbose=False).run(session).failed, code
        else:
            done = subprocess.run(code, shell=True, capture_output=True, text=True, timeout=600)
            assert done.returncode == 0, f"{code}\n{done.stdout}{done.stderr}"


def test_the_manual_has_examples_of_both_kinds():
    assert {language for language, _ in examples(ROOT / "docs/python.md")} == {"python", "sh"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / (file or page.name)).read_text(encoding="utf-8").lower()
        headings = [re.sub(r"[^\w -]", "", own) for own in re.findall(r"^#+ (.*)", text, re.M)]
        assert not anchor or anchor.replace("-", " ") in [own.replace("-", " ") for own in headings]
