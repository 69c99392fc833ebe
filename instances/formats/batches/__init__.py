"""This package reads sets of problems, and reads and writes the plans of a whole set."""

from .plans import PLANS_SUFFIXES, check_plans_format, read_plans, write_plans
from .problems import read_batch

__all__ = ["PLANS_SUFFIXES", "check_plans_format", "read_batch", "read_plans", "write_plans"]
