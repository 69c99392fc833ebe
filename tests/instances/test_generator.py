"""The generated delivery day."""

import pytest

from jaxvrp import check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.features import FLEET_RULES, features_of
from jaxvrp.instances.formats.json.problem_json import fingerprint
from jaxvrp.instances.generator import delivery_day


@pytest.mark.parametrize(("orders", "seed"), [(20, 0), (21, 1), (137, 2), (1000, 3)])
def test_a_delivery_day_has_every_rule_and_hired_vans_can_serve_it(orders, seed):
    day = delivery_day(orders, seed)
    assert features_of(day) >= FLEET_RULES
    tied = {stop for stops in day.shipments + day.groups for stop in stops}
    trips = [*day.shipments, *(group[:1] for group in day.groups)]
    trips += [[stop] for stop in day.customers.tolist() if stop not in tied]
    verdict = check(day, [route_through(trip, len(day.vehicle_types) - 1) for trip in trips])
    assert (len(trips), verdict.violations, verdict.skipped) == (orders, (), ())


def test_the_seed_decides_the_day():
    first, again, other = (fingerprint(delivery_day(20, seed)) for seed in (1, 1, 2))
    assert first == again != other
