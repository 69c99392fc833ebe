"""This package scores a route by scheduling it from end to end, for rules that have no segment."""
