"""This package checks plans in float64, and shares no arithmetic with the searches."""

# Pickles name this module for these two classes.
from .plan import Verdict, Violation

__all__ = ["Verdict", "Violation"]
