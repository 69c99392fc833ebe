"""This script writes `api.md` from the signatures and docstrings of the public names.

Run it as `python docs/generate_api.py`. Signatures leave out annotations, whose text differs
between releases of Python and NumPy.
"""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import jaxvrp
from jaxvrp import kernels

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

These are the public names of `jaxvrp` and of `jaxvrp.kernels`. [Python](python.md) and
[Kernels](kernels.md) show them in use. The script `docs/generate_api.py` writes this page from the
docstrings, so edit those."""

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)  # a NumPy-style heading
_ENTRY = re.compile(r"^(\S.*)\n((?:(?: .*)?\n)*)", re.MULTILINE)  # a name, and its indented text
_LISTS = {"Parameters", "Attributes", "Returns", "Raises", "Warns"}
_WIDTH = 100


def reference() -> str:
    """Return the text of the page."""
    index, entries = [], []
    for prefix, module in ("", jaxvrp), ("kernels.", kernels):
        names = sorted(module.__all__, key=lambda name: (name[0].isupper(), name.lower()))
        links = (f"[`{prefix}{name}`](#{prefix.rstrip('.')}{name.lower()})" for name in names)
        index.append(", ".join(links))
        for name in names:
            entries += _describe(prefix + name, getattr(module, name))
    blocks = [INTRODUCTION, *index, *entries]
    return "\n\n".join(blocks) + "\n"


def _describe(name: str, public: Any) -> Iterator[str]:
    """Yield the Markdown blocks for one function or class."""
    yield f"## `{name}`"
    if not (inspect.isclass(public) and issubclass(public, Exception)):
        yield f"```text\n{_signature(name, public)}\n```"
    summary, *sections = _SECTION.split(inspect.cleandoc(public.__doc__) + "\n")
    yield summary.strip()
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        if title in _LISTS:
            yield "\n".join(_bullet(*entry) for entry in _ENTRY.findall(text))
        elif title == "Examples":
            yield f"```pycon\n{text.strip()}\n```"
        else:
            yield text.strip()
    if inspect.isclass(public) and (members := "\n".join(_members(public))):
        yield "**Properties and methods**"
        yield members


def _members(cls: type) -> Iterator[str]:
    """Yield a bullet with the first line of the docstring of each public property and method."""
    for name, member in vars(cls).items():
        is_property = isinstance(member, property | cached_property)
        if not name.startswith("_") and (is_property or inspect.isfunction(member)):
            summary = inspect.cleandoc(member.__doc__ or "").partition("\n")[0]
            yield _bullet(name if is_property else _signature(name, member), summary)


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Return a call with the parameters and their defaults, wrapped if it is long."""
    parameters = inspect.signature(function).parameters.values()
    bare = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    call = f"{name}{inspect.Signature(bare)}"
    return textwrap.fill(call, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def _bullet(name: str, text: str) -> str:
    """Return a list item that describes a name. With no text, the name is a line of prose."""
    return f"- `{name}`: {' '.join(text.split())}" if text.strip() else name


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
