"""These tests compare the proofs that a load cannot fit with every layout on a tiny grid."""

from random import Random

import pytest

from jaxvrp.instances.diagnosis.packing_bounds import why_unpackable
from tests.brute_force import fits
from tests.problems import tight_load


@pytest.mark.parametrize("rotate", [False, True])
def test_no_load_that_fits_is_rejected_and_most_others_are(rotate):
    rng, impossible, proven = Random(1), 0, 0
    for _ in range(1000):
        sizes, floor = tight_load(rng)
        reason, does_fit = why_unpackable(sizes, floor, rotate), fits(sizes, floor, rotate)
        assert not (reason and does_fit), (sizes, floor, reason)
        impossible, proven = impossible + (not does_fit), proven + bool(reason)
    assert proven > impossible / 2 > 100


@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("floor", [(40, 20), (1360, 245), (10**7, 10**7 - 1)])
def test_a_floor_cut_into_pieces_holds_them(floor, rotate):
    rng = Random(2)
    for count in [*range(2, 30), 300]:
        pieces = [floor]
        while len(pieces) < count:
            (length, width), share = pieces.pop(0), rng.choice([1 / 2, 1 / 3, rng.random()])
            if length > 1 and (width == 1 or rng.random() < 0.5):
                cut = max(1, int(length * share))
                pieces += [(cut, width), (length - cut, width)]
            else:
                cut = max(1, int(width * share))
                pieces += [(length, side) for side in (cut, width - cut) if side]
        sizes = [piece[:: rng.choice([1, -1])] for piece in pieces] if rotate else pieces
        assert why_unpackable(sizes, floor, rotate) is None, sizes


def test_the_unit_changes_no_verdict():
    rng, unit = Random(3), 1_000_003
    for _ in range(200):
        sizes, floor = tight_load(rng)
        *large, large_floor = [(unit * length, unit * width) for length, width in [*sizes, floor]]
        verdicts = why_unpackable(sizes, floor, True), why_unpackable(large, large_floor, True)
        assert bool(verdicts[0]) == bool(verdicts[1])


@pytest.mark.parametrize(
    ("sizes", "rotate", "reason"),
    [
        ([], False, None),
        ([(5, 30)], True, None),
        ([(1, 1), (41, 3)], True, "item 1 (41 x 3) does not fit a floor of 40 x 20"),
        ([(5, 30)], False, "item 0 (5 x 30) does not fit a floor of 40 x 20 unless it is turned"),
        (
            [(40, 20), (1, 1)],
            False,
            "the 2 items (40 x 20, 1 x 1) have an area of 801, over the 800 of a floor of 40 x 20",
        ),
        (
            [(21, 11), (21, 11)],
            True,
            "the 2 items (21 x 11, 21 x 11) cannot share a floor of 40 x 20: with the gaps that "
            "they must leave, they count for an area of 1600, over its 800",
        ),
    ],
)
def test_reason(sizes, rotate, reason):
    assert why_unpackable(sizes, (40, 20), rotate) == reason


def test_a_trailer_holds_34_pallets_only_if_some_are_turned():
    trailer, pallet = (1360, 245), (120, 80)
    assert why_unpackable([pallet] * 33, trailer, rotate=False) is None
    assert "cannot share" in why_unpackable([pallet] * 34, trailer, rotate=False)
    assert why_unpackable([pallet] * 34, trailer, rotate=True) is None
