"""This package reads a plan from a CSV file or a workbook, which people may have edited."""
