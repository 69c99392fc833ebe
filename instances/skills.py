"""Skills and lists of allowed vehicles restrict which vehicle types may serve a customer."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral

import numpy as np

from .errors import FieldError
from .fields import ByKey, by_location, is_list, whole

Skills = tuple[str, ...]
SkillsLike = str | Iterable[str]
SkillsByLocation = Mapping[int, SkillsLike] | Iterable[SkillsLike]


def as_skills(given: SkillsLike | None, location: int | None = None) -> Skills:
    """Return checked names, sorted and without repeats. A single text is one skill."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    names = [] if given is None else list(given) if is_several else [given]
    for name in names:
        if not (isinstance(name, str) and name.strip()):
            whose = "" if location is None else f" of location {location}"
            cause = f"skills{whose} must be names, such as 'chilled', not {name!r}"
            raise FieldError(cause, "skills", location)
    return tuple(sorted(set(map(str, names))))


def skills_by_location(given: SkillsByLocation | None, size: int) -> tuple[Skills, ...] | None:
    """Return the skills that each of `size` locations needs, or None if none needs any."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        rows = {whole(location, "skills"): row for location, row in given.items()}
        if (last := max(rows, default=0)) >= size:
            raise FieldError(f"skills: location {last} is not among 0 to {size - 1}", "skills")
    elif isinstance(given, Iterable) and not isinstance(given, str):
        rows = dict(enumerate(given))
        if len(rows) != size:
            raise FieldError(f"skills has {len(rows)} rows for {size} locations", "skills")
    else:
        raise FieldError("skills must be a dict or a list by location", "skills")
    skills = tuple(as_skills(rows.get(location), location) for location in range(size))
    return skills if any(skills) else None


def allowed_by_location(
    given: Mapping[int, Iterable[int | str]] | None, size: int, names: Sequence[str | None]
) -> ByKey[int]:
    """Return the indices of the vehicle types that each listed customer allows.

    `names` has the name of each type. A customer that allows every type is left out.
    """
    field, allowed = "allowed_vehicles", {}
    for location, row in by_location(given, field, size):
        types: set[int] = set()
        for vehicle in row if is_list(row) else [row]:
            if isinstance(vehicle, bool) or not isinstance(vehicle, str | Integral):
                cause = f"location {location} must allow vehicles by index or name, not {vehicle!r}"
                raise FieldError(cause, field, location)
            if not (found := [t for t, name in enumerate(names) if vehicle in (t, name or t)]):
                cause = f"location {location} allows the vehicle {vehicle!r}, which the fleet lacks"
                raise FieldError(cause, field, location)
            types.update(found)
        if len(types) < len(names):
            allowed[location] = tuple(sorted(types))
    return ByKey(allowed.items())


def missing_skills(needed: Iterable[str], offered: Sequence[str]) -> str:
    """Name the needed skills that are not on offer, for a message; "" if there are none."""
    missing = [repr(name) for name in needed if name not in offered]
    return f"the skill{'s' * (len(missing) > 1)} {', '.join(missing)}" if missing else ""


def cannot_serve(needed: tuple[Skills, ...], offered: Iterable[Iterable[str]]) -> np.ndarray:
    """Return, by vehicle type and location, whether the type lacks a skill that is needed there."""
    distinct = {skills: number for number, skills in enumerate(dict.fromkeys(needed))}
    table = np.array([[not has.issuperset(row) for row in distinct] for has in map(set, offered)])
    return np.ascontiguousarray(table[:, [distinct[skills] for skills in needed]])
