"""The problems that ship with the package. `generator.py` made them."""

from pathlib import Path

TOWNS = Path(__file__).with_name("towns.vrp")
