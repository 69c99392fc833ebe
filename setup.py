"""This script tells setuptools where the packages are. All else is in `pyproject.toml`.

Three top-level folders are subpackages of `jaxvrp`. The links to them in `jaxvrp/` serve mypy and
import-linter. The build does not follow the links, because git checks them out as text files
where `core.symlinks` is off, as on Windows.
"""

from setuptools import find_namespace_packages, setup

FOLDERS = {
    "jaxvrp": "jaxvrp",
    "jaxvrp.instances": "instances",
    "jaxvrp.kernels": "kernels",
    "jaxvrp.solvers": "solvers",
}

# A set, since working links show the three folders a second time.
packages = set(FOLDERS)
for package, folder in FOLDERS.items():
    packages.update(f"{package}.{name}" for name in find_namespace_packages(folder))

setup(packages=sorted(packages), package_dir=FOLDERS)
