"""This package holds the problem, the plan, the checker and the file formats.

It is private, and may change in any release, apart from the names that `jaxvrp` exports and the two
generators, `generator.generate` and `table_generator.generate_stops`.
"""
