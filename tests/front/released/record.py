"""This module records the public surface of the first release, and its format-1 files.

The files beside it were written by running it with that release (commit 635d407) installed. Never
write them again with later code: they stand for what users already have. The tests import the
problems and the `describe_` functions, to apply them to the present code.
"""

import dataclasses
import inspect
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer

import jaxvrp
from jaxvrp import (
    Battery,
    Item,
    Loading,
    Placement,
    Plan,
    Problem,
    Route,
    SoftWindows,
    Stop,
    Trucks,
    TrunkRoute,
    TrunkStop,
    VehicleType,
)
from jaxvrp._cli.app import app
from jaxvrp.instances.generator import generate
from jaxvrp.instances.table_generator import generate_stops

FOLDER = Path(__file__).parent
CORNERS = [(0, 0), (4, 0), (4, 3), (0, 3)]


def route(*locations: int, **fields: Any) -> Route:
    """Return a route through the locations."""
    return Route(stops=tuple(Stop(location=location) for location in locations), **fields)


PROBLEMS = {
    "plain": Problem(
        coordinates=[(7 * i % 23, 11 * i % 19) for i in range(13)],
        demands=[0, *[1, 2, 3] * 4],
        vehicle_types=[VehicleType(capacity=7)],
    ),
    "dispatch": Problem(
        coordinates=[(5.1, 52.0), (5.2, 52.0), (5.2, 52.1), (5.1, 52.1), (5.0, 52.05)],
        geographic=True,
        speed=40,
        time_unit="minutes",
        names=["Depot", "Café", "Clinic", "Kiosk", "Yard"],
        forbidden_arcs=[(2, 1)],
        demands=[0, 3, 4, 50, 0],
        pickups=[0, 1, 0, 0, 0],
        extra_demands={"volume": [0, 0.5, 1.5, 1, 0]},
        extra_pickups={"volume": [0, 0.25, 0, 0, 0]},
        prizes=[math.inf, math.inf, 90, 25, math.inf],
        revenues=[0, 80, 60, 10, 0],
        time_windows=[(420, 1080), (480, 600), (430, 450), (480, 900), (420, 1080)],
        service_times=[0, 10, 5, 5, 0],
        soft_windows=SoftWindows(early_cost=0.5, late_cost=2),
        max_vehicles=2,
        vehicle_types=[
            VehicleType(
                name="Van",
                count=2,
                capacity=10,
                extra_capacities={"volume": 3},
                fixed_cost=40,
                distance_cost=1.5,
                end=4,
                max_distance=200,
                max_duration=480,
            ),
            VehicleType(name="Bicycle", capacity=4, end="open"),
        ],
        round="dimacs",
    ),
    "cargo": Problem(
        distances=[[0, 4, 5, 3], [4, 0, 3, 5], [5, 3.5, 0, 4], [3, math.inf, 4, 0]],
        durations=[[0, 2, 3, 2], [2, 0, 1, 3], [3, 2, 0, 2], [2, 3, 2, 0]],
        demands=[0, 6, 0, 0],
        pickups=[0, 0, 2, 0],
        backhauls=[2],
        stations=[3],
        full_recharge=True,
        exact_fleet=True,
        items={
            1: [Item(4, 2, 1, mass=5, rotate=False), Item(2, 2, 1, mass=1, fragile=True)],
            2: [Item(2, 1, 1, mass=2)],
        },
        loading=Loading(support=0.5, centre_of_gravity=((0, 0.9), (0.1, 1), (0, 0.6))),
        vehicle_types=[
            VehicleType(
                count=1,
                capacity=10,
                cargo_space=(4, 2, 2),
                battery=Battery(capacity=24, consumption=2, charge_time=0.5),
            )
        ],
    ),
    "trucks": Problem(
        coordinates=CORNERS,
        demands=[0, 0, 3, 4],
        trucks=Trucks(count=2, capacity=20, fixed_cost=9, distance_cost=2),
        handling_costs=[0, 0.5, 0, 0],
        items={2: [(2, 1)], 3: [(1, 2)]},
        loading=Loading(rotate=True, lifo=True),
        vehicle_types=[VehicleType(depot=1, capacity=10, cargo_space=(3, 2))],
        round="nearest",
    ),
}


def _placed(customer: int, item: int, position: tuple, size: tuple) -> Placement:
    return Placement(customer=customer, item=item, position=position, size=size)


_BOXES = (
    _placed(1, 0, (0, 0, 0), (4, 2, 1)),
    _placed(1, 1, (0, 0, 1), (2, 2, 1)),
    _placed(2, 0, (0, 0, 0), (2, 1, 1)),
)
_RECTANGLES = _placed(2, 0, (1, 0), (2, 1)), _placed(3, 0, (0, 0), (1, 2))
PLANS = {
    "dispatch": Plan(routes=(route(1, 2, vehicle_type=0),)),
    "cargo": Plan(routes=(route(1, 2, 3, items=_BOXES),)),
    "trucks": Plan(
        routes=(route(2, 3, items=_RECTANGLES),),
        trunk_routes=(TrunkRoute(stops=(TrunkStop(location=1, amount=7),)),),
    ),
}


def describe_parameters(function: Any) -> dict[str, str]:
    """Return each parameter's kind, its place if it is positional, and its default."""
    described = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        words = [parameter.kind.description]
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            words.append(f"at {place}")
        if parameter.default == (VehicleType(),):  # its repr grows with each new field
            words.append("default (VehicleType(),)")
        elif parameter.default is not parameter.empty:
            words.append(f"default {parameter.default!r}")
        described[parameter.name] = ", ".join(words)
    return described


def describe_name(name: str) -> dict[str, Any]:
    """Return what a caller can rely on in a public function or class."""
    public = getattr(jaxvrp, name)
    if inspect.isfunction(public):
        return {"parameters": describe_parameters(public)}
    if issubclass(public, Exception):
        return {"bases": [base.__name__ for base in public.__mro__[1:]]}
    is_dataclass = dataclasses.is_dataclass(public)
    fields = [f.name for f in dataclasses.fields(public)] if is_dataclass else [*public._fields]
    members = {
        key: describe_parameters(value) if inspect.isfunction(value) else "property"
        for key, value in vars(public).items()
        if not key.startswith("_") and key not in fields
    }
    return {"parameters": describe_parameters(public), "fields": fields, "members": members}


def describe_commands() -> dict[str, dict[str, dict[str, Any]]]:
    """Return the flags and arguments of every command."""
    return dict(_commands("jaxvrp", typer.main.get_command(app)))


def _commands(path: str, command: Any) -> Iterator[tuple[str, dict[str, dict[str, Any]]]]:
    described = {}
    for parameter in command.params:
        is_argument = parameter.param_type_name == "argument"
        traits = {
            "required": parameter.required,
            "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
            "repeatable": parameter.multiple,
            "default": repr(parameter.default),
            "choices": _choices(parameter.type_descriptor.annotation),
        }
        if is_argument:
            place = sum(key.startswith("argument") for key in described)
            described[f"argument {place}"] = traits
        else:
            described |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], traits)
    yield path, described
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {name}", child)


def _choices(annotation: Any) -> list[str]:
    return sorted(get_args(annotation)) if get_origin(annotation) is Literal else []


def _write_files() -> None:
    from jaxvrp.instances.formats.problem_json import fingerprint
    from jaxvrp.instances.omissions import plan_of

    from jaxvrp._bench.throughput import record
    from jaxvrp.instances.formats.checkpoint import read_checkpoint

    for name, problem in PROBLEMS.items():
        jaxvrp.write_problem(FOLDER / f"{name}-problem.json", problem)
    for name, routes in PLANS.items():
        verdict = jaxvrp.check(PROBLEMS[name], routes)
        assert verdict, verdict
        plan = dataclasses.replace(plan_of(PROBLEMS[name], verdict), lower_bound=1.5)
        jaxvrp.write_plan(FOLDER / f"{name}-plan.json", PROBLEMS[name], plan)
    path = FOLDER / "plain-checkpoint.npz"
    if not path.exists():
        jaxvrp.solve(PROBLEMS["plain"], method="memetic", iterations=3, threads=1, checkpoint=path)
    checkpoint = read_checkpoint(path)
    # The timings are made up, so that the file says nothing of a machine.
    timings = (
        record.Timing("route-cost", "numpy", 16, 5, 0.004, 0.003, 0.005, 0.0),
        record.Timing("route-cost", "jax cpu:0", 16, 9, 0.001, 0.0005, 0.002, 0.25),
    )
    run = record.Throughput({"cpu": "2 x Example"}, {"python": "3.11.7"}, timings)
    (FOLDER / "throughput.json").write_text(record.dumps(run))

    classes = [value for name in jaxvrp.__all__ if inspect.isclass(value := getattr(jaxvrp, name))]
    classes.append(type(VehicleType().extra_capacities))
    surface = {
        "names": {name: describe_name(name) for name in jaxvrp.__all__},
        "read keywords": list(jaxvrp.instances.formats.Keywords.__annotations__),
        "statuses": {
            owner.__name__: get_args(get_type_hints(owner)["status"])
            for owner in (Plan, jaxvrp.Packing)
        },
        "pickle modules": {owner.__name__: owner.__module__ for owner in classes},
        "commands": describe_commands(),
        "generated": {
            "generate": generate(num_customers=2, seed=1),
            "generate_stops": generate_stops(num_customers=2, seed=1),
        },
        "fingerprints": {name: fingerprint(problem) for name, problem in PROBLEMS.items()},
        "checkpoint": {
            "cost": checkpoint.plan.cost,
            "population": {
                key: getattr(checkpoint, key).tolist()
                for key in ("stops", "sizes", "vehicles", "routes")
            },
        },
    }
    (FOLDER / "surface.json").write_text(_layout(surface) + "\n")


def _layout(value: Any, depth: int = 0) -> str:
    """Return JSON with one line for each entry of the first three levels."""
    if not isinstance(value, dict) or not value or depth == 3:
        return json.dumps(value)
    rows = (
        f"{' ' * (depth + 1)}{json.dumps(k)}: {_layout(v, depth + 1)}" for k, v in value.items()
    )
    return "{\n" + ",\n".join(rows) + f"\n{' ' * depth}}}"


if __name__ == "__main__":
    _write_files()
