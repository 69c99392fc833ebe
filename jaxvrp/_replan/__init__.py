"""This package starts a search from an earlier plan, for a day that has changed or is under way.

It restates what is left as a problem of its own, and joins the answer to what has happened.
"""
