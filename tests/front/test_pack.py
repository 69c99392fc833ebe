import numpy as np
import pytest

from jaxvrp import InputError, Item, pack
from tests.brute_force import fits

pytestmark = pytest.mark.family("floors")

PINWHEEL = [(3, 2), (3, 2), (2, 3), (2, 3), (1, 1)]


def test_a_perfect_fit_covers_each_cell_once():
    packing, cells = pack(PINWHEEL, (5, 5)), np.zeros((5, 5), int)
    for placement, size in zip(packing.placements, PINWHEEL, strict=True):
        (x, y), (length, width) = placement.position, placement.size
        cells[x : x + length, y : y + width] += 1
        assert placement.size == size
    assert packing
    assert (cells == 1).all()


def test_thirty_three_pallets_fit_a_trailer_and_thirty_five_do_not():
    assert pack([Item(120, 80)] * 33, (1360, 245))
    assert pack([Item(120, 80)] * 35, (1360, 245), rotate=True).status == "infeasible"


@pytest.mark.parametrize(
    ("count", "size", "length"), [(34, (120, 80), 1360), (16, (120, 100), 800)]
)
def test_a_grid_of_pallets_is_found_whichever_way_they_are_written(count, size, length):
    assert pack([size] * count, (length, 245), rotate=True)
    assert pack([size[::-1]] * count, (length, 245), rotate=True)


def test_an_item_that_fits_only_turned():
    assert "item 0 (2 x 9) does not fit" in pack([(2, 9)], (10, 5)).reason
    assert pack([(2, 9)], (10, 5), rotate=True).placements[0].size == (9, 2)


def test_the_first_stop_lies_nearest_the_door():
    placements = pack([(2, 5)] * 3, (6, 5), stops=[20, 5, 10**30]).placements
    assert [(p.customer, p.position) for p in placements] == [
        (20, (2, 0)),
        (5, (4, 0)),
        (10**30, (0, 0)),
    ]


def test_a_failure_without_a_proof_is_not_called_infeasible():
    stops = [1, 1, 2, 2, 3]
    packing = pack(PINWHEEL, (5, 5), stops=stops)
    assert not fits(PINWHEEL, (5, 5), False, stops)
    assert (bool(packing), packing.status, packing.placements) == (False, "not-found", ())


def test_nothing_always_fits():
    assert pack([], (1, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"items": [(0, 1)]}, "item length must be a whole number"),
        ({"items": [(1, 1.5)]}, "item width must be a whole number"),
        ({"items": (1, 1)}, r"item must be a \(length, width\)"),
        ({"cargo_space": (5,)}, "cargo_space must be"),
        ({"stops": [1, 2]}, "each of the 1 items"),
        ({"rotate": "no"}, "rotate must be True or False"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        pack(**{"items": [(1, 1)], "cargo_space": (5, 5)} | arguments)
