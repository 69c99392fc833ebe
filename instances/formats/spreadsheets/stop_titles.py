"""This module lists the titles of the table of stops, and the words for the types of stop."""

from collections import Counter
from collections.abc import Sequence

from .cells import SWITCHES, are_amounts, are_durations, are_switches, are_times, loosely
from .dates import has_time_of_day, is_date
from .labels import DATE, ID
from .loads import load_roles
from .vocabulary import EXACT, LONGER, NUMBER_SUFFIXES, Match, Role, Vocabulary, with_numbers
from .window_cells import are_windows

TYPES = {
    **{own: own for own in ("depot", "customer", "backhaul", "station", "satellite")},
    **dict.fromkeys(["stop", "client", "delivery", "linehaul", "order", "drop"], "customer"),
    **dict.fromkeys(["c", "store", "shop", "dropoff", "drop-off", "drop off"], "customer"),
    **dict.fromkeys(["d", "hub", "base"], "depot"),
    **dict.fromkeys(["charger", "charging station"], "station"),
    **dict.fromkeys(["warehouse", "dc", "distribution centre", "distribution center"], "depot"),
}
COLLECTING = {"pickup", "pick-up", "pick up", "collection", "collect", "load", "p", "pu"}
DELIVERING = {"delivery", "deliver", "drop", "dropoff", "drop-off", "drop off", "unload", "del"}


def _are_types(cells: Sequence[str]) -> bool:
    types = {TYPES.get(loosely(cell)) for cell in cells}
    return "depot" in types and None not in types


def _mark_depots(cells: Sequence[str]) -> bool:
    """Return whether cells mark a few rows, and do not name the depot that serves each."""
    if not are_switches(cells):
        return False
    marks = sum(SWITCHES[cell.lower()] for cell in cells)
    return marks == 1 or 0 < marks < len(cells) / 2 or (marks > 0 and not cells[0][0].isdigit())


def _are_actions(cells: Sequence[str]) -> bool:
    words = {*map(loosely, cells)}
    return bool(words & COLLECTING) and words <= {*TYPES, *COLLECTING, *DELIVERING}


def _type_or_action(match: Match, cells: Sequence[str]) -> Match:
    """Take a title such as "order type" over pickups and deliveries for the ends of shipments."""
    return match._replace(role="action") if not match.is_exact and _are_actions(cells) else match


def _shipment_or_name(match: Match, cells: Sequence[str]) -> Match:
    """Take a title such as "shipment id" for a name, unless most of its labels come in pairs."""
    counts = Counter(cells)
    is_id = not match.is_exact and match.rank[-1] == _SHIPMENT_ID
    if not is_id or 2 * [*counts.values()].count(2) >= len(counts):
        return match
    return Match("name", (LONGER, True, VOCABULARY["name"].titles.split(",").index("id")))


def _unless_days(match: Match, cells: Sequence[str]) -> Match | None:
    """Take the title "due date" over dates with no time of day for no end of a window."""
    if not cells or match.rank != (EXACT, 0, _DUE_DATE):
        return match
    days = (cell.removesuffix(" 00:00:00") for cell in cells)  # as a data frame has them
    return None if all(is_date(day) and not has_time_of_day(day) for day in days) else match


_SHIPMENT_TITLES = (
    "shipment!,pair!,pair id!,shipment pair!,pickup delivery pair!,pd pair!,shipment label!,"
    "shipment id?,shipment number?,shipment ref?,shipment reference?,request id?"
)
_SHIPMENT_ID = _SHIPMENT_TITLES.split(",").index("shipment id?")
_WINDOWS = {
    "earliest": Role(
        "earliest,open,opens,ready,ready time,tw start,tw early,tw open,window start,"
        "window open,time window start,earliest time,open time,start time,start!,from!,"
        "delivery from?,delivery start?,order start?,appointment start?,"
        "begin!,visit from?,service start?,service start time?,eta from?,"
        "tw start 1?,tw start1?,receiving start?,receiving hours start?,"
        "window from?,time from?,time window from?,tw from?,open from?,opening?,opening time?,"
        "earliest arrival?,earliest arrival time?,earliest start?,slot start?,time slot start?,"
        "window start time?,not before?,arrive after?,deliver after?,available from?",
        "time",
        are_times,
        is_signed=True,
    ),
    "latest": Role(
        "latest,close,closes,due!,due date,due time,tw end,tw late,tw close,window end,"
        "window close,time window end,latest time,close time,end time,end!,until,to!,"
        "delivery to?,delivery end?,order end?,appointment end?,"
        "order due?,delivery due?,finish!,visit to?,service end?,service end time?,eta to?,"
        "tw end 1?,tw end1?,receiving end?,receiving hours end?,"
        "window to?,time to?,time window to?,tw to?,open until?,closing?,closing time?,"
        "latest arrival?,latest arrival time?,latest start?,slot end?,time slot end?,"
        "window end time?,deadline?,not after?,"
        "arrive before?,arrive by?,deliver by?,deliver before?,due by?,"
        "available until?,window until?,time until?",
        "time",
        are_times,
        is_signed=True,
        resolve=_unless_days,
    ),
    "window": Role(
        "window,time window,tw,time windows?,slot?,time slot?,opening hours?,delivery hours?,"
        "delivery time?,receiving hours?,business hours?",
        "time",
        are_windows,
        is_signed=True,
    ),
}
_DUE_DATE = _WINDOWS["latest"].titles.split(",").index("due date")
WINDOW_ROLES = [(f"earliest{own}", f"latest{own}", f"window{own}") for own in NUMBER_SUFFIXES]

VOCABULARY = Vocabulary(
    {
        "name": "name,stop,stop name,customer,customer name,client,location,label,id,stop id,"
        "customer id,company,recipient,consignee,order id,order number,order,order ref,"
        "order reference,reference,customer number,stop number,site,code,ship to,ship to name",
        "x": Role(
            "x,x coord,x coordinate,easting,pos x,x position",
            "distance",
            are_amounts,
            is_signed=True,
        ),
        "y": Role(
            "y,y coord,y coordinate,northing,pos y,y position",
            "distance",
            are_amounts,
            is_signed=True,
        ),
        "lat": Role(
            "lat,latitude,ship to lat?,ship to latitude?", "number", are_amounts, is_signed=True
        ),
        "lon": Role(
            "lon,longitude,lng,long,ship to lon?,ship to longitude?",
            "number",
            are_amounts,
            is_signed=True,
        ),
        "demand": Role(
            "demand,demands,delivery!,load,quantity,qty,units?,pieces?,pcs?,total delivery?,"
            "payload?",
            "load",
            are_amounts,
        ),
        "pickup": Role(
            "pickup!,pickups!,collection!,total pickup?,pickup quantity?,"
            "collection quantity?,return quantity?",
            "load",
            are_amounts,
        ),
        **with_numbers(_WINDOWS),
        "service": Role(
            "service!,service time,service duration,duration,stop time?,stop duration?,dwell?,"
            "dwell time?,unloading?,unloading time?,unload time?,handling time?,time on site?,"
            "time at stop?,on site time?,on site duration?,unload?,drop time?,loading time?",
            "time",
            are_durations,
        ),
        "type": Role("type,kind,role?,category?", "words", _are_types, resolve=_type_or_action),
        "action": Role(
            "action?,activity?,task?,operation?,direction?,"
            "pickup or delivery!?,pickup/delivery!?,p/d!?",
            "words",
            _are_actions,
            needs="shipment",
        ),
        "shipment": Role(_SHIPMENT_TITLES, "words", resolve=_shipment_or_name),
        "release": Role(
            "release?,release time?,released?,released at?,release date?,ready at depot?,"
            "available at depot?,ready to load?,ready for dispatch?,earliest dispatch?",
            "time",
            are_times,
            is_signed=True,
        ),
        "setup": Role(
            "setup?,setup time?,setup duration?,set up?,set up time?,parking time?",
            "time",
            are_durations,
        ),
        "address": Role(
            "address!,full address!,street address!,delivery address!,address line 1!,address 1!,"
            "place id!,place!",
            "words",
            needs="setup distances durations osrm",
        ),
        "group": Role("group!,group id!", "words"),
        "alternatives": Role(
            "alternatives!,alternative!,one of!,alternative group!,exclusive group!", "words"
        ),
        "vehicle": Role(
            "vehicle!,vehicles!,vehicle name!,vehicle id!,vehicle type!,van!,truck!,driver!",
            "words",
        ),
        "allowed_vehicles": Role(
            "allowed vehicles,allowed vehicle,only vehicle,only vehicles,required vehicle,"
            "permitted vehicles,allowed vehicle types,required vehicle type,allowed drivers",
            "words",
        ),
        "priority": Role("priority,prio,priority level,priority score", "words"),
        "priority_rank": Role("priority rank", "words"),
        "is_depot": Role(
            "is depot,depot?,depot flag?,is warehouse?,is hub?", "words", _mark_depots
        ),
        "prize": Role("prize,penalty", "cost", are_amounts),
        "revenue": Role("revenue", "cost", are_amounts),
        "handling": Role("handling cost", "number", are_amounts),
        "skills": Role("skills,skill,required skills,skills required,skills needed", "words"),
        "unit_weight": Role(
            "unit weight!,unit wt!,weight each?,weight per unit?,"
            "weight per piece?,weight per item?",
            "load",
            are_amounts,
        ),
        **load_roles("demand", "{},demand {},delivery {}?,load {}?,{} size?,{} amount?"),
        **load_roles("pickup", "pickup {},collection {}?,return {}?"),
    },
    families=("demand", "pickup"),
    filler="order customer client stop delivery drop dropoff off destination dest location site "
    "store shop dock visit job task node shipment consignment parcel package item cargo goods "
    "ordered requested planned estimated expected geo gps address coordinate decimal deg degrees "
    "actual appointment est pkg freight delivered dd",
    synonyms={"customer": "cust", "tw": "tw1", "service": "svc", "pickup": "pickups"},
    rivals=[({"window"}, {"earliest", "latest"}), ({"x", "y"}, {"lat", "lon"})],
    labels=Vocabulary({"id": ID, "date": DATE}),
)
