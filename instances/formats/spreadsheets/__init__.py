"""This package builds problems from CSV files, workbooks and tables in Python.

`grid` and `workbooks` turn each source into rows of text. `header` finds the titles and gives each
column a role, from a `vocabulary`. A `sheet` then parses columns by role, in the problem's `units`.
`stops`, `fleet`, `items` and `arcs` each read one table, and `assembly` joins them.

To add a column, list a `Role` in its table's vocabulary, and read it from the sheet.
"""
