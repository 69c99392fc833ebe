"""This package reads and writes JSON problems and plans, and names the line of each error."""
