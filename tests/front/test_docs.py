"""The documentation names only what exists, and its generated page is up to date."""

import re
import runpy
from functools import cache
from pathlib import Path

import pytest

import jaxvrp

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FOLDERS = ("benchmarks", "docs", "instances", "jaxvrp", "kernels", "solvers", "tests")

FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
EXCERPT = re.compile(r"^```py\n# (\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PATH = re.compile(rf"(?:{'|'.join(FOLDERS)})/[\w./]*|[\w/]+(?:\.py|\.toml|/)")
NAME = re.compile(r"@?[A-Za-z_][\w.]*")

# These name nothing in the project: folders in the user's cache, and the form of a flag's value.
FOREIGN = {"jaxvrp/jax", "jaxvrp/host", "jaxvrp/osrm", "LxWxH"}
# Environment variables and the keywords of file formats are in capitals, and need not be spelt out.
CAPITALS_ARE_FOREIGN = {"compiling.md", "formats.md", "scale.md", "usage.md"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def code_spans(page: Path) -> set[str]:
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    return set(re.findall("`([^`]+)`", prose)) - FOREIGN


@cache
def source_words() -> set[str]:
    """Every word of the source, in lower case since the readers ignore case."""
    files = [file for folder in FOLDERS[2:-1] for file in (ROOT / folder).rglob("*.py")]
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    return set(re.findall(r"\w+", text.lower()))


@each_page
def test_paths_exist(page):
    """A path starts at the root, or in a folder that the page names."""
    paths = set(filter(PATH.fullmatch, code_spans(page)))
    bases = [ROOT, *(ROOT / path for path in paths if path.endswith("/"))]
    assert not {path for path in paths if not any((base / path).exists() for base in bases)}


@each_page
def test_names_occur_in_the_source(page):
    names = [span for span in code_spans(page) if NAME.fullmatch(span) and not PATH.fullmatch(span)]
    words = {word for name in names for word in re.findall(r"\w+", name)}
    if page.name in CAPITALS_ARE_FOREIGN:
        words = {word for word in words if not word.isupper()}
    assert not {word for word in words if word.lower() not in source_words()}


def test_excerpts_match_the_source():
    excerpts = [own for page in PAGES for own in EXCERPT.findall(page.read_text(encoding="utf-8"))]
    assert excerpts
    for path, code in excerpts:
        assert code in (ROOT / path).read_text(encoding="utf-8"), path


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert set(re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", readme, re.M)) == {
        p.name for p in PAGES[1:]
    }


def test_the_api_reference_is_up_to_date():
    written = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    generated = runpy.run_path(str(ROOT / "docs/generate_api.py"))["reference"]()
    assert written == generated, "run python docs/generate_api.py"
    assert sorted(re.findall(r"^## `(\w+)`", written, re.M)) == sorted(jaxvrp.__all__)
