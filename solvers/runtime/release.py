"""This module identifies the installed jaxvrp, which must be the same throughout a cluster."""

import hashlib
from importlib import metadata
from pathlib import Path


def _describe() -> str:
    """Return the version, and a hash that tells apart two checkouts of one version."""
    try:
        version = metadata.version("jaxvrp")
    except metadata.PackageNotFoundError:
        version = "unknown"
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("instances", "kernels", "solvers"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version} (source {digest.hexdigest()[:8]})"


RELEASE = _describe()
