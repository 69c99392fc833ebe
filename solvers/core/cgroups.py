"""This module reads the Linux control groups by which a container limits its processes."""

from pathlib import Path

MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")


def list_groups(controller: str) -> list[Path]:
    """List the folders of this process's groups and their ancestors, whose limits all apply.

    Both versions of control groups are covered. A folder may be missing, since a container can
    have its own group mounted as the root.
    """
    folders = []
    for line in read_text(MEMBERSHIPS).splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            mount = MOUNT / controller if controllers else MOUNT
            folders += [mount / own for own in (group, *group.parents)]
    return folders


def read_text(path: Path) -> str:
    """Return the text of a system file, or "" if it cannot be read."""
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def read_numbers(*paths: Path) -> list[int]:
    """Return the numbers in some system files, without "max" and -1, which mean no limit."""
    return [int(word) for path in paths for word in read_text(path).split() if word.isdecimal()]
