"""This module packs boxes by ruin and recreate, with a penalty weight on each unplaced box.

A step removes some blocks, and puts back all the boxes that are missing. It is accepted if the
unplaced boxes weigh no more than before. A box's weight grows for as long as it is unplaced, so
awkward boxes push out easy ones. Since a box may go anywhere that the rules allow, and its
neighbours come and go, the search reaches positions that no order of loading would give.

The usual step puts broad boxes first and seeks contact, which suits the usual need for support.
With less, a broad box may have to lie over small ones or hover, so some steps explore: they take
the boxes in any order, and choose among more positions almost at random.
"""

import math

import numpy as np

from ...compiler.decorators import compiled, copy, inline
from ...rng import below, uniform
from .balance import balance
from .blocks import grow, remove_block, remove_unsupported, slide
from .packer import BoxPacker, clear
from .placement import ScoreWeights, place_box

PATIENCE = 2000  # steps before a restart
MAX_REMOVED = 3  # blocks in a random removal; one in five may take two more
END_RATE = 0.5  # how often a step removes all that leaves up to a stop, or all from it on
SLIDES = 2  # in a step
NOISE = 0.3  # in a position's score
WALL_WEIGHT = 10.0  # on depth and on unload order, which builds walls from the cab onwards
WALL_RATE = 0.5  # how often a step builds walls, for a load with many identical boxes
MAX_ORDER_WEIGHT = 1.2  # of the unload order in the queue, beside the noise (2) and the base area
TYPICAL_SHARE = 1 / 15  # of the cargo space: a box with a weight of 1
GAIN = 0.05  # in weight, for each step
EXPLORING_BELOW = 0.75  # the support, which is the default, under which some steps explore
EXPLORING_RATE = 0.5  # the share of those steps, for a load of few groups
FEW_GROUPS = 4  # with more, the share falls with the square of their number
EXPLORING_NOISE = 3.0  # in a position's score
FEW_BOXES = 4  # of a group that are left, below which a step that explores may place them singly
UNBALANCED = 0.5  # the first weight of a load whose centre of gravity is just out of range


@compiled
def _ruin(box_packer: BoxPacker) -> None:
    """Remove random blocks or one end of the unload order, then slide some of the rest."""
    job, rng = box_packer.job[0], box_packer.rng
    if (
        box_packer.groups[0].unload_order != box_packer.groups[job.num_groups - 1].unload_order
        and uniform(rng) < END_RATE
    ):
        unload_order, sign = (
            box_packer.groups[below(rng, job.num_groups)].unload_order,
            2 * below(rng, 2) - 1,
        )
        for index in range(job.num_blocks - 1, -1, -1):
            if sign * (box_packer.blocks[index].unload_order - unload_order) >= 0:
                remove_block(box_packer, index)
    else:
        for _ in range(min(1 + below(rng, MAX_REMOVED + 2 * (uniform(rng) < 0.2)), job.num_blocks)):
            remove_block(box_packer, below(rng, job.num_blocks))
    remove_unsupported(box_packer)
    for _ in range(SLIDES if job.num_blocks else 0):
        slide(box_packer, below(rng, job.num_blocks), below(rng, 2), 2 * below(rng, 2) - 1)


@inline
def _queue_groups(box_packer: BoxPacker, order_weight: float, explores: bool) -> int:
    """Queue the groups with unplaced boxes, and return their number.

    Those that leave late, have a broad base or are not fragile tend to come first. A step that
    explores has no such preference.
    """
    job, groups, queue, count = box_packer.job[0], box_packer.groups, box_packer.queue, 0
    for index, group in enumerate(groups[: job.num_groups]):
        if group.left:
            base = 6 * (group.length * group.width) / (job.length * job.width)
            group.rank = (
                order_weight * group.unload_order
                + base
                - 0.7 * group.is_fragile
                + 2 * uniform(box_packer.rng)
            )
            if explores:
                group.rank = uniform(box_packer.rng)
            place, count = count, count + 1
            while place and groups[queue[place - 1]].rank < group.rank:
                queue[place] = queue[place - 1]
                place -= 1
            queue[place] = index
    return count


@compiled
def _recreate(
    box_packer: BoxPacker, weights: ScoreWeights, order_weight: float, allowance: float
) -> float:
    """Place the missing boxes, and return the weight of those that find no position.

    It stops early once that weight exceeds `allowance`.
    """
    unplaced, rng = 0.0, box_packer.rng
    for index in box_packer.queue[: _queue_groups(box_packer, order_weight, weights.explores)]:
        group = box_packer.groups[index]
        while group.left and place_box(box_packer, index, weights):
            if weights.explores and 0 < group.left < FEW_BOXES and below(rng, 2):
                continue  # identical boxes may have to lie apart
            rising = below(rng, 5) if group.left else 0  # mostly a wall, and sometimes a layer
            for axis in ((2, 1, 0), (1, 2, 0), (1, 0, 2))[max(rising - 2, 0)]:
                if group.left:
                    grow(box_packer, axis)
        unplaced += group.left * group.weight
        if unplaced > allowance:
            break
    return unplaced


@inline
def _start(box_packer: BoxPacker) -> int:
    """Empty the cargo space, reset the groups' weights, and return the number of boxes."""
    job, count = box_packer.job[0], 0
    clear(box_packer)
    for group in box_packer.groups[: job.num_groups]:
        share = group.length / job.length * group.width / job.width * group.height / job.height
        group.weight = math.sqrt(share * group.count / TYPICAL_SHARE) / group.count
        count += group.count
    return count


@inline
def _restore(box_packer: BoxPacker, count: int) -> None:
    """Undo a step, by putting back the `count` saved blocks."""
    clear(box_packer)
    copy(box_packer.saved[:count], box_packer.blocks)
    box_packer.job[0].num_blocks = count
    for block in box_packer.blocks[:count]:
        box_packer.groups[block.group].left -= block.count


@inline
def _add_weight(box_packer: BoxPacker) -> float:
    """Raise the weights of the unplaced boxes, and return their total.

    It also updates the job's `min_unplaced`.
    """
    job, unplaced, left, total = box_packer.job[0], 0.0, 0.0, 0.0
    for group in box_packer.groups[: job.num_groups]:
        volume = float(group.length * group.width) * group.height
        left, total = left + group.left * volume, total + group.count * volume
        if group.left:
            group.weight += GAIN / group.count
            unplaced += group.left * group.weight
    job.min_unplaced = min(job.min_unplaced, left / total)
    return unplaced


@compiled
def _search(box_packer: BoxPacker, steps: int) -> bool:
    """Search from an empty cargo space for up to `steps` steps, and return whether the load packs.

    A complete load that is out of balance has a penalty weight of its own.
    """
    job, rng = box_packer.job[0], box_packer.rng
    has_walls = _start(box_packer) > 2 * job.num_groups
    unplaced, imbalance, unbalanced = np.inf, 0.0, UNBALANCED
    exploring_rate = EXPLORING_RATE / max(job.num_groups / FEW_GROUPS, 1.0) ** 2
    for step in range(steps):
        count = job.num_blocks
        copy(box_packer.blocks[:count], box_packer.saved)
        if count:
            _ruin(box_packer)
        builds_walls = has_walls and (not step or uniform(rng) < WALL_RATE)
        weights = ScoreWeights(
            NOISE, WALL_WEIGHT * builds_walls, box_packer.is_balanced * uniform(rng), False
        )
        if step and box_packer.support < EXPLORING_BELOW and uniform(rng) < exploring_rate:
            weights = ScoreWeights(EXPLORING_NOISE * uniform(rng), 0.0, weights.height, True)
        order_weight = WALL_WEIGHT if builds_walls else MAX_ORDER_WEIGHT * uniform(rng)
        trial = _recreate(box_packer, weights, order_weight, unplaced)
        trial_imbalance = 0.0 if trial else balance(box_packer)
        if not (trial or trial_imbalance):
            return True
        if (trial or unbalanced * (1 + 10 * trial_imbalance)) <= unplaced * (1 + 1e-9):
            imbalance = trial_imbalance
        else:
            _restore(box_packer, count)
        unbalanced += GAIN * (imbalance > 0)
        unplaced = (_add_weight(box_packer) or unbalanced * (1 + 10 * imbalance)) * (1 + 1e-9)
    return False


@inline
def restack(box_packer: BoxPacker, steps: int) -> bool:
    """Run up to `steps` steps of ruin and recreate with restarts; return whether the load packs."""
    for done in range(0, steps, PATIENCE):
        if _search(box_packer, min(steps - done, PATIENCE)):
            return True
    return False
