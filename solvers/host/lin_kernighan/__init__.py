"""This package reorders the stops of one long route by chained Lin-Kernighan search."""
