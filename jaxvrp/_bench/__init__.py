"""This package measures the engine.

The solver is handed problems only, never a name or a reference cost.
"""
