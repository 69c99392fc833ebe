"""This module turns a plan into a pandas data frame. It is the only one that imports pandas."""

from typing import TYPE_CHECKING

from ..clock import FIRST_DATE, LAST_DATE, SECONDS, as_zone
from ..errors import InputError
from ..plan import Plan
from ..problem import Problem
from ..schedule import replayed
from .plan_records import FIRST_TITLES, TIME_TITLES, stop_records, titles_of

if TYPE_CHECKING:
    import pandas as pd


def to_frame(problem: Problem, plan: Plan) -> "pd.DataFrame":
    """Return a plan as a pandas data frame, with the rows and the columns of its CSV file.

    Parameters
    ----------
    problem
        The problem that the plan is for.
    plan
        The plan.

    Returns
    -------
    pandas.DataFrame
        A row for each place that a vehicle is at, each break and each stop that is left out. Ids
        and details are text, and a blank is a missing value. Times with a date are timestamps, in
        the problem's zone if it has one. Clock times are time deltas from midnight, and times with
        no unit are numbers.

    Raises
    ------
    InputError
        If the plan has the status "infeasible" or "not-found", or breaks a rule.
    ImportError
        If pandas is not installed.
    """
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    if plan.status in ("infeasible", "not-found"):
        raise InputError(f"a data frame cannot hold a plan that is {plan.status}")
    plan = replayed(problem, plan)
    records = list(stop_records(problem, plan, lambda time, unit, _: time * SECONDS[unit]))
    columns = {}
    for title in titles_of(records, FIRST_TITLES):
        cells = [record.get(title) for record in records]
        are_whole = {type(cell) for cell in cells if cell is not None} == {int}
        columns[title] = pd.Series(cells, dtype="Int64" if are_whole else None)
    times = [title for title in TIME_TITLES if title in columns and problem.time_unit]
    has_dates = any(FIRST_DATE <= (record.get("departure") or 0) < LAST_DATE for record in records)
    for title in times:
        seconds = columns[title].astype(float).round()
        seconds = seconds.where(seconds.abs() < LAST_DATE)  # a later time stands for no limit
        if not has_dates:
            columns[title] = pd.to_timedelta(seconds, unit="s")
        elif zone := problem.time_zone:
            columns[title] = pd.to_datetime(seconds, unit="s", utc=True).dt.tz_convert(
                as_zone(zone)
            )
        else:
            columns[title] = pd.to_datetime(seconds, unit="s")
    return pd.DataFrame(columns)
