"""GOMEA over a template's holes, to compare with the dropping and swapping that BrachyPlan ships.

A solution says for each hole whether it has a needle. The linkage sets are groups of neighbouring holes. A solution
takes over a donor's needles in one set, is brought back to the right count, and keeps the change if it is better.
"""

import numpy as np

from brachyplan.optim.gomea.linkage import linkage_tree

POPULATION = 6
SURPLUS = 1.8  # times the count: the layout from which each member drops needles in a way of its own
LARGEST_SET = 16


def evolve(layouts, search, count, trials, rng):
    """The best trial once so many have been made."""
    pool = layouts.pool
    holes_mm = pool.template.local_mm(np.array([needle.path_mm[0] for needle in pool.catheters]))[:, :2]
    sets = [set(members.tolist()) for members in linkage_tree(holes_mm, 2) if len(members) <= LARGEST_SET]
    start = search.dropped_to(search.whole_pool(), round(SURPLUS * count))
    population = [_member(layouts, start, count, rng) for _ in range(POPULATION)]
    while layouts.trials < trials and len({member.layout for member in population}) > 1:
        for index in rng.permutation(len(sets)):
            for place, member in enumerate(population):
                donor = population[rng.integers(POPULATION)]
                layout = _mixed(layouts, member, donor, sets[index], rng)
                if layout != set(member.layout) and layouts.trials < trials:
                    child = layouts.tried(layout, member, int(rng.integers(2**31)))
                    population[place] = max(member, child, key=lambda trial: trial.lsi_pct)
    return max(population, key=lambda trial: trial.lsi_pct)


def _member(layouts, trial, count, rng):
    """Needles are dropped by their loads times a random factor. One is then moved anywhere, to bring in new holes."""
    while (surplus := len(trial.layout) - count) > 0:
        loads = layouts.loads(trial) * rng.lognormal(0, 0.4, len(layouts.pool.catheters))
        kept = sorted(trial.layout, key=loads.__getitem__)[max(surplus // 3, 1) :]
        if len(kept) == count:
            kept[0] = rng.choice([n for n in range(len(loads)) if n not in kept and layouts.has_positions(n)])
        trial = layouts.tried(kept, trial, int(rng.integers(2**31)))
    return trial


def _mixed(layouts, member, donor, holes, rng):
    """The member with the donor's needles in these holes. Elsewhere it gives up light needles, or takes the donor's."""
    layout, loads = set(member.layout) - holes | set(donor.layout) & holes, layouts.loads(member)
    surplus = len(layout) - len(member.layout)
    layout -= set(sorted(layout - holes, key=loads.__getitem__)[: max(surplus, 0)])
    return layout | set(rng.permutation(sorted(set(donor.layout) - layout))[: max(-surplus, 0)].tolist())
