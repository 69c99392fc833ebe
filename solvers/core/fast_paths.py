"""Each fast path of the search lists here the features for which it is valid.

A problem takes a path only if all its features are in the list: `data.allows(PLAIN)`. A feature
that is missing from a list costs some speed, and never a wrong result.
"""

from ...instances.features import (
    ARCS,
    COLLECTIONS,
    CVRP,
    ITEMS,
    LIMITS,
    RESTATED,
    ROUTE_RULES,
    SCHEDULED,
    Feature,
)

_SKILLS = frozenset({Feature.SKILLS})
_FLEETS = frozenset({Feature.VEHICLE_TYPES, Feature.FLEET_LIMIT})

# On the host, a route's total distance and delivery give its score, so no segments are joined.
PLAIN = CVRP | ARCS | ITEMS | _FLEETS | _SKILLS | {Feature.TRUCKS, Feature.PRIZES, Feature.GROUPS}

# No rule needs an oracle or a scheduler, so it pays to try many small moves, and only near ones.
# Skills are left out: near customers often need other vehicles, and the search then does worse.
CHEAP = ROUTE_RULES | _FLEETS | {Feature.PRIZES, Feature.GROUPS}

# With backhauls, a route that has its linehauls first is as easy to score as a plain one.
PLAIN_IN_ORDER = (PLAIN & CHEAP) | COLLECTIONS

# Of two orders of a route's stops, the shorter is the better, so Lin-Kernighan can choose.
FREE_ORDER = (PLAIN - ITEMS) | LIMITS | {Feature.MAX_DURATION}

# In a scheduled route, the gaps give an insertion's cost, so the new route need not be scheduled.
EXACT_GAPS = CVRP | ARCS | _FLEETS | _SKILLS | {Feature.PRIZES, Feature.GROUPS, Feature.PICKUPS}
EXACT_GAPS |= {Feature.TIME_WINDOWS, Feature.RELEASE_TIMES, Feature.SHIPMENTS, Feature.RELOADS}
EXACT_GAPS |= {Feature.PROFILES, Feature.DRIVING_COSTS, Feature.MAX_STOPS}

# A plan costs what its routes and its skipped customers cost, so set partitioning can price it.
ADDITIVE = ROUTE_RULES | ITEMS | _FLEETS | _SKILLS | (SCHEDULED - {Feature.LONGEST_ROUTE})
ADDITIVE |= {Feature.BATTERIES, Feature.TRUCKS, Feature.PRIZES, Feature.GROUPS}

# On the device, the order of a route's stops matters only through the sum of its arcs.
UNORDERED = PLAIN | LIMITS | {Feature.BATTERIES}

# On the device, an arc is no more than its distance, and so may stand in for its reverse.
SYMMETRIC_ARCS = UNORDERED | {Feature.PICKUPS}

# Recreating only raises the penalised cost, so a step may stop once it is past its threshold.
EARLY_REJECTION = ROUTE_RULES | ITEMS | _SKILLS | {Feature.BATTERIES}
EARLY_REJECTION |= {Feature.SHIPMENTS, Feature.RELOADS, Feature.RELEASE_TIMES, Feature.MAX_STOPS}

# Groups of routes can be improved apart, each with its share of the fleet.
SEPARABLE = ROUTE_RULES | ITEMS | _SKILLS
SEPARABLE |= {Feature.VEHICLE_TYPES, Feature.BATTERIES, Feature.PRIZES}
SEPARABLE |= (SCHEDULED - {Feature.LONGEST_ROUTE}) | {Feature.GROUPS}

# A subproblem can also be written as a problem of its own, with its own matrices.
LARGE_SCALE = (SEPARABLE | RESTATED | _FLEETS) - {Feature.COMMITMENTS}
LARGE_SCALE |= {Feature.PRIORITIES, Feature.LONGEST_ROUTE, Feature.TRUCKS}

# The device anneals under these rules of a fleet itself. `reformulate` restates some others.
DEVICE_FLEET_RULES = frozenset(
    {Feature.DURATION_COSTS, Feature.DRIVING_COSTS, Feature.MAX_DRIVING_TIME, Feature.MAX_STOPS}
    | {Feature.PROFILES, Feature.RELEASE_TIMES, Feature.LATEST_START}
)

# The device can cut a plan into subproblems, which carry all their state by position.
DEVICE_SUBPROBLEMS = ROUTE_RULES | _SKILLS | DEVICE_FLEET_RULES
DEVICE_SUBPROBLEMS |= {Feature.VEHICLE_TYPES, Feature.PRIZES, Feature.BATTERIES}

# The models of several problems can be stacked, and annealed in one vmapped call.
STACKED = (DEVICE_SUBPROBLEMS - {Feature.BATTERIES}) | RESTATED

# The device can update a plan's summary after an insertion, with no scan.
INCREMENTAL = CVRP | _SKILLS | {Feature.MATRIX, Feature.OTHER_ENDS, Feature.VEHICLE_TYPES}
INCREMENTAL |= {Feature.TIME_WINDOWS, Feature.DIMENSIONS, Feature.PRIZES}

# So it can under a fleet's rules, for which it keeps each route's duration too.
FLEET_INCREMENTAL = INCREMENTAL | DEVICE_FLEET_RULES | {Feature.MAX_DURATION}

# Two half-empty routes can be driven as one, so the device need not lay out every vehicle.
MERGEABLE = ARCS | _FLEETS | {Feature.BASIC, Feature.CAPACITY, Feature.PICKUPS}

# The host can take up a plan that the device annealed, from its customers alone.
ACCELERATED = DEVICE_SUBPROBLEMS - DEVICE_FLEET_RULES

# Segments give the whole cost of a route, so the move kernel needs no second opinion.
SEGMENT_COSTS = (ROUTE_RULES - {Feature.SOFT_WINDOWS}) | _FLEETS | _SKILLS | {Feature.PRIZES}

# Closing a route is always allowed, and never leaves a customer out.
ROUTE_ELIMINATION = (ROUTE_RULES - {Feature.EXACT_FLEET}) | ITEMS | _FLEETS
ROUTE_ELIMINATION |= {Feature.BATTERIES, Feature.TRUCKS, Feature.GROUPS} | _SKILLS | SCHEDULED

# The set-partitioning relaxation has a row for every rule that ties routes together.
COLUMN_GENERATION = ROUTE_RULES | ITEMS | _SKILLS | {Feature.VEHICLE_TYPES, Feature.BATTERIES}
