import numpy as np

from jaxvrp.solvers.host.packing.cache import EFFORT, SOLVED, allocate_cache, drain_cache, learn


def words(states, seed=0):
    keys = np.random.default_rng(seed).integers(2**56, size=len(states), dtype=np.uint64)
    return keys << np.uint64(8) | np.array(states, np.uint64)


def test_the_latest_state_of_each_load_is_kept_in_any_order():
    early, late = words([1, 2, 5, 7]), words([2, 3 | SOLVED, 6, 1 | SOLVED])
    for first, second in ((early, late), (late, early)):
        cache = allocate_cache(10)
        learn(cache, first)
        learn(cache, second)
        assert sorted(drain_cache(cache)) == sorted(late)
        assert not cache.words.any()


def test_a_full_table_forgets_what_took_the_least_effort():
    cache, costly = allocate_cache(8), words([6] * 30)
    learn(cache, costly)
    learn(cache, words([1] * 5000, seed=1))
    kept = drain_cache(cache)
    assert len(kept) == 2**8
    assert sorted(kept[kept & EFFORT == 6]) == sorted(costly)
