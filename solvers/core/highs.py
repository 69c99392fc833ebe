"""This module creates every linear and integer programme, so HiGHS is set up in one place."""

import highspy


def new_programme(**options: bool | float | str) -> highspy.Highs:
    """Create an empty HiGHS model that prints nothing, with any other HiGHS `options`."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, value)
    return highs
