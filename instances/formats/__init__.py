"""This package reads and writes problems and plans.

The format of an input file is recognised from its content, never from its name.
"""

from .osrm.geometry import with_geometry
from .plan_frame import to_frame
from .plans import PLAN_SUFFIXES, check_plan_format, read_plan, write_plan
from .problems import PROBLEM_FORMATS, Keywords, from_tables, read, read_with_account, write_problem

__all__ = [
    "PLAN_SUFFIXES",
    "PROBLEM_FORMATS",
    "Keywords",
    "check_plan_format",
    "from_tables",
    "read",
    "read_plan",
    "read_with_account",
    "to_frame",
    "with_geometry",
    "write_plan",
    "write_problem",
]
