"""This package builds problems from CSV files, workbooks and tables in Python.

`grid` and `workbooks` turn each source into rows of text. `header` finds the titles and gives each
column a role, from a `vocabulary`. A `sheet` then parses columns by role, in the problem's `units`.
`stops`, `fleet`, `items` and `roads` each read one kind of table, `timeline` aligns the times of
all, and `assembly` joins them.

To add a column, list a `Role` in its table's vocabulary, and read it from the sheet.
"""
