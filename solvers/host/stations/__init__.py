"""This package chooses the charging stations for a given order of customers.

Energy is counted as the distance that it covers.
"""
