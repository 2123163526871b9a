import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from brachyplan.dose.engine import DoseEngine
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.evaluation.dose_rates import LIMIT_BYTES, DoseRates
from brachyplan.evaluation.live_scorer import LiveScorer
from brachyplan.evaluation.scorer import scoring_points_mm
from brachyplan.model.implant.constraints import Constraints
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.problem.search_points import SearchPoints
from brachyplan.planning.refine.draft import Draft
from brachyplan.planning.refine.repair import repaired
from brachyplan.planning.run import Watcher, find_front


def reopened(case):
    """The same case on an equal implant, for which nothing is kept yet."""
    first = case.records.plans[0]
    return case.with_plans([replace(first, plan=replace(first.plan, implant=replace(case.implant)))])


@pytest.fixture
def case(phantom):
    return reopened(replace(phantom, roles={role: phantom.roles[role] for role in ("prostate", "urethra")}))


@pytest.fixture
def computed(monkeypatch):
    """Gets the number of dose rates of each part that is computed."""
    counts, fill = [], DoseEngine._fill

    def counting_fill(engine, dwells, points_mm, *rest):
        counts.append(len(dwells) * len(points_mm))
        fill(engine, dwells, points_mm, *rest)

    monkeypatch.setattr(DoseEngine, "_fill", counting_fill)
    return counts


def draft_of(case):
    return Draft(case.records.plans[0].plan, Constraints(), 8)


def points_of(case, seed=0, blocks=8):
    return SearchPoints(case, active_positions(case), np.random.default_rng(seed), blocks=blocks)


def test_a_second_repair_computes_no_rates_and_gives_the_same_times(case, computed):
    draft = draft_of(case).with_time([int(active_positions(case).argmax())], 4)
    first = repaired(case, draft)
    assert sum(computed)
    computed.clear()
    again = repaired(case.with_plans(case.records.plans), draft)  # as after an edit, which makes a new `Case`
    assert not sum(computed)
    assert np.array_equal(again.plan.dwell_times_s, first.plan.dwell_times_s)


def test_a_second_drag_of_the_same_positions_computes_no_rates(case, computed):
    draft = draft_of(case)
    first = LiveScorer(case, draft.plan).score(draft.with_time([50, 51], 3).plan)
    assert sum(computed)
    computed.clear()
    again = LiveScorer(case, draft.plan).score(draft.with_time([50, 51], 9).plan)
    assert not sum(computed)
    assert again.lci_pct > first.lci_pct


def test_a_seeded_run_gives_the_same_times_whatever_ran_before(case, computed):
    def search():
        computed.clear()
        front = find_front(case, RunSettings("gradient", evaluations=120, seed=1), Watcher())
        return [scored.plan.dwell_times_s.tolist() for scored in front.plans], sum(computed)

    (first_s, afresh), (again_s, borrowing) = search(), search()
    points_of(case, seed=1, blocks=64).block(0)
    assert first_s == again_s == search()[0]
    assert borrowing < afresh


def test_other_choices_get_their_own_rates(case, phantom):
    rates = points_of(case).block(0)
    assert points_of(case).block(0) is rates
    assert points_of(replace(case, aim_gy=2 * case.aim_gy)).block(0) == pytest.approx(rates / 2)
    stronger = replace(case.source, dose_rate_constant_cgy_per_h_u=2 * case.source.dose_rate_constant_cgy_per_h_u)
    for other in (
        replace(case, source=stronger),
        replace(case, roles={**case.roles, "prostate": phantom.roles["vesicles"]}),
    ):
        rates = points_of(case).block(0)
        assert points_of(other).block(0) is not rates


def test_no_search_sees_a_point_that_plans_are_scored_on(case):
    searched_mm = np.concatenate([points_mm.reshape(-1, 3) for points_mm in points_of(case)._points_mm])
    scored_mm = np.concatenate([scoring_points_mm(structure) for structure in case.roles.values()])
    assert not set(map(bytes, searched_mm)) & set(map(bytes, scored_mm))


def test_the_limit_holds_and_the_blocks_unused_for_longest_go():
    rates, made = DoseRates(), []
    for key in "abcadab":
        rates.borrow(key, LIMIT_BYTES // 3, lambda key=key: made.append(key))
        assert rates.nbytes <= LIMIT_BYTES
    assert "".join(made) == "abcdb"
    assert rates.borrow("too large", LIMIT_BYTES + 1, lambda: "lent") == "lent"
    assert rates.nbytes == 0


def test_a_search_counts_all_its_memory_and_displaces_the_one_before(case):
    before = weakref.ref(points_of(case, seed=1).block(0))
    points = points_of(case)
    held = [*map(points.block, range(points.block_count)), *points._points_mm]
    gc.collect()
    assert before() is None
    assert DoseRates.of(case).nbytes == sum(array.nbytes for array in held)


def test_rates_go_when_another_case_is_used_or_their_own_is_closed(case):
    first, other = weakref.ref(points_of(case).block(0)), reopened(case)
    second = weakref.ref(points_of(other).block(0))
    del other
    gc.collect()
    assert (first(), second()) == (None, None)


def test_threads_that_borrow_at_once_each_get_their_own_block_within_the_limit():
    rates, keys = DoseRates(), [number % 7 for number in range(2000)]

    def borrow(key):
        return rates.borrow(key, LIMIT_BYTES // 4, lambda: key, alone=key == 0), rates.nbytes

    with ThreadPoolExecutor(4) as pool:
        blocks, nbytes = zip(*pool.map(borrow, keys), strict=True)
    assert list(blocks) == keys
    assert max(nbytes) <= LIMIT_BYTES
