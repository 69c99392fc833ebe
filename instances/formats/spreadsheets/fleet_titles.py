"""This module lists the titles of the fleet table."""

from collections.abc import Sequence

from ...clock import clock_seconds
from .cells import are_amounts, are_durations, are_switches, are_times, loosely
from .counts import NO_LIMIT
from .dates import has_time_of_day
from .labels import DATE
from .loads import load_roles
from .sides import SIDES
from .vocabulary import Match, Role, Vocabulary, with_numbers
from .window_cells import are_windows

OPEN_STARTS = ("open", "first stop")


def _are_places(cells: Sequence[str]) -> bool:
    """Return whether cells may name stops, unlike the times under "driver start"."""
    return not any(":" in cell for cell in cells)


def _are_moments(cells: Sequence[str]) -> bool:
    return bool(cells) and all(clock_seconds(c) is not None or has_time_of_day(c) for c in cells)


def _resolve_start(match: Match, cells: Sequence[str]) -> Match:
    """Tell a start that is a time, or that is only ever "open", from one that is a depot."""
    if cells and all(loosely(cell) in OPEN_STARTS for cell in cells):
        return match._replace(role="open_start")
    return match._replace(role="shift_start") if _are_moments(cells) else match


def _resolve_end(match: Match, cells: Sequence[str]) -> Match:
    return match._replace(role="shift_end") if _are_moments(cells) else match


def _resolve_shift(match: Match, cells: Sequence[str]) -> Match:
    """Tell a shift such as 7:00-15:00 from the length of one."""
    return match._replace(role="shift") if cells and are_windows(cells) else match


def _are_breaks(cells: Sequence[str]) -> bool:
    return 2 * sum(any(map(str.isdigit, cell)) for cell in cells) >= len(cells)


def _are_limits(cells: Sequence[str]) -> bool:
    return are_amounts([cell for cell in cells if cell.lower() not in NO_LIMIT])


def _moment(titles: str) -> Role:
    return Role(titles, "time", are_times, is_signed=True)


_BREAKS = {
    "break": Role(
        "break,breaks,break duration,break length,break time?,lunch?,lunch break?,lunch duration?,"
        "lunch break duration?,meal break?,rest?,rest break?,rest time?,pause?",
        "time",
        _are_breaks,
    ),
    "break_window": Role(
        "break window,break windows,break time window,break between?,lunch window?,"
        "lunch break window?,lunch time?,rest window?",
        "time",
        are_windows,
        is_signed=True,
    ),
    "break_earliest": _moment(
        "break earliest,break window start,break earliest start?,break from?,break start?,"
        "break start time?,lunch start?,lunch from?"
    ),
    "break_latest": _moment(
        "break latest,break window end,break latest start?,break to?,break until?,break end?,"
        "break end time?,lunch end?,lunch to?,lunch until?"
    ),
}
# The columns for drivers' hours, costs and limits, for speeds and for reloading.
RULES = {
    "shift_start": _moment(
        "shift start,shift start time,shift from,start time?,work start?,working hours start?,"
        "work from?,available from?,earliest start?,earliest departure?,earliest?,from?,"
        "time window start?,tw start?,tw early?,duty start?,clock in?"
    ),
    "shift_end": _moment(
        "shift end,shift end time,shift to,shift until,end time?,work end?,working hours end?,"
        "work to?,work until?,available until?,available to?,latest end?,latest return?,latest?,"
        "to?,until?,time window end?,tw end?,tw late?,duty end?,clock out?,back by?,return by?"
    ),
    "shift": Role(
        "shift window,shift times?,shift time?,hours!?,availability?,time window?,window?,"
        "operating hours?,duty?",
        "time",
        are_windows,
        is_signed=True,
    ),
    "latest_start": _moment("latest start,latest departure,latest start time?,leave by?"),
    **with_numbers(_BREAKS),
    "duration_cost": Role(
        "cost per hour,hourly cost,hourly rate,rate per hour,hourly wage,wage per hour,"
        "cost per duration?,rate per duration?,wage per duration?,price per duration?,"
        "pay per duration?,hourly pay?,labour cost per duration?,labor cost per duration?,"
        "cost per hr?,cost per h?,rate per hr?,duration cost?,time cost?,cost per time?",
        "cost per hour",
        are_amounts,
    ),
    "overtime_after": Role(
        "overtime after,overtime threshold,overtime from?,overtime start after?,ot after?,"
        "regular duration?,regular time?,normal duration?,standard duration?,contract duration?",
        "time",
        are_durations,
    ),
    "overtime_cost": Role(
        "overtime cost,overtime cost per hour,overtime premium,overtime surcharge,ot cost?,"
        "overtime rate?,overtime rate per hour?,overtime per duration?,overtime pay?,ot rate?",
        "cost per hour",
        are_amounts,
    ),
    "driving_cost": Role(
        "driving cost per hour,cost per driving hour,driving cost per duration?",
        "cost per hour",
        are_amounts,
    ),
    "max_driving_time": Role(
        "max driving time,max driving,max drive time,max travel time,driving time limit?,"
        "driving limit?,driving time?,driving duration?,drive duration?,max travel duration?,"
        "max driving time per day?",
        "time",
        are_durations,
    ),
    "max_stops": Role(
        "max stops,stop limit,max number of stops?,max stops per route?,stops per route?,"
        "max drops?,max orders?,max jobs?,max tasks?,max visits?,max deliveries?,max customers?",
        "number",
        _are_limits,
    ),
    # Without filler, since a "max speed" is not the one that a day is planned with.
    "speed": Role(
        "speed!,average speed!,avg speed!,mean speed!,vehicle speed!,travel speed!,driving speed!",
        "distance per hour",
        are_amounts,
    ),
    "profile": Role("profile,routing profile,travel profile,matrix?,travel mode?", "words"),
    "open_start": Role("open start,start at first stop,starts at first stop", "words"),
    "reload": Role(
        "reload,reloading,can reload,may reload,reload allowed,reload at,reload depot,"
        "reload depots,multi trip,multiple trips",
        "words",
    ),
    "reload_time": Role(
        "reload time,reload duration,reloading time,reloading duration?,turnaround time?",
        "time",
        are_durations,
    ),
    "max_reloads": Role("max reloads,reloads,reload limit,number of reloads?", "number"),
    "max_trips": Role("max trips,trip limit,max number of trips?", "number", are_amounts),
    # These are for re-planning.
    "present_place": Role(
        "present place,present location,present position,current place,current location,"
        "current position,current stop,now at"
    ),
    **{
        f"present_{axis}": Role(
            ",".join(f"{word} {own}" for own in (axis, *others) for word in ("present", "current")),
            "distance" if axis in "xy" else "number",
            is_signed=True,
        )
        for axis, *others in map(str.split, ("x", "y", "lat latitude", "lon longitude lng"))
    },
    "out": Role("out!?,taken out,out of service,broken down,unavailable", "words", are_switches),
}

VOCABULARY = Vocabulary(
    {
        "name": "name,vehicle,vehicle name,vehicle type,type,id,vehicle id,vehicle number?,"
        "no!,nr!,unit number?,"
        "fleet number?,registration?,plate?,licence plate?,license plate?,number plate?,driver?",
        "count": Role(
            "count,number!,quantity,available,vehicles,number of vehicles?,number available?,"
            "vehicles available?,fleet size?",
            "number",
            are_amounts,
        ),
        "capacity": Role(
            "capacity,payload,max load,load capacity?,payload capacity?,load limit?,"
            "max quantity?,cargo quantity?,max units?",
            "load",
            are_amounts,
        ),
        "fixed_cost": Role(
            "fixed cost,cost per day?,daily cost?,day rate?,cost per vehicle?,cost per route?",
            "cost",
            are_amounts,
        ),
        "distance_cost": Role(
            "distance cost,cost per km,cost per distance,rate per distance?,price per distance?,"
            "variable cost?,variable cost per distance?,mileage rate?,mileage cost?",
            "cost per distance",
            are_amounts,
        ),
        "depot": Role(
            "depot,start,start depot,home depot?,start location?,base?,route start?",
            "text",
            _are_places,
            resolve=_resolve_start,
        ),
        "end": Role(
            "end,end depot,end location?,route end?", "text", _are_places, resolve=_resolve_end
        ),
        "max_distance": Role(
            "max distance,distance limit?,max mileage?,mileage limit?,max range?,range?,"
            "max route length?,max route distance?",
            "distance",
            are_amounts,
        ),
        "max_duration": Role(
            "max duration,shift,shift length?,shift duration?,max time?,time limit?,"
            "working time?,working duration?,work duration?,max working time?,"
            "max route duration?,max route time?",
            "time",
            are_durations,
            resolve=_resolve_shift,
        ),
        **{side: Role(f"{side},cargo {side},load {side}?", "side", are_amounts) for side in SIDES},
        "battery": Role(
            "battery,battery capacity,battery size?,energy capacity?", "energy", are_amounts
        ),
        "consumption": Role(
            "consumption,energy consumption?,energy per distance?",
            "energy per distance",
            are_amounts,
        ),
        "charge_time": Role("charge time,charging time?", "time per energy", are_durations),
        "echelon": Role("echelon", "words"),
        "skills": Role("skills,skill,vehicle skills", "words"),
        **load_roles("capacity", "{},max {},capacity {},{} limit?,load {}?,payload {}?"),
        **RULES,
    },
    families=("capacity",),
    filler="vehicle driver max daily cargo inner internal usable allowed carrying",
    synonyms={
        "vehicle": "van truck lorry veh",
        "vehicles": "vans trucks lorries",
        "route": "tour trip",
    },
    rivals=[({"shift"}, {"shift_start", "shift_end"})],
    labels=Vocabulary({"date": DATE}),
)
