"""This package reads the cells of .xlsx, .xls and .ods workbooks, within limits."""
