"""This package holds the large-neighbourhood search: ruin, recreate and their acceptance."""
