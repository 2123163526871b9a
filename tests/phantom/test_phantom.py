from functools import cache

import numpy as np
import pytest

import brachyplan
from brachyplan.catalog import load_source
from brachyplan.dose.sampling import sample_points
from brachyplan.evaluation.active_positions import active_positions
from brachyplan.phantom import make_patient
from brachyplan.planning.gradient.descent import Descent
from brachyplan.planning.gradient.objective import Objective
from brachyplan.planning.problem.dwell_limits import DwellLimits
from brachyplan.planning.problem.search_problem import Problem
from brachyplan.workflow.case.review import Choices, review


@cache
def patient(seed):
    return make_patient(seed, load_source("ir192-flexisource"), with_images=False)


@pytest.mark.parametrize("seed", range(8))
def test_a_patient_is_believable(seed):
    records = patient(seed)
    prostate, vesicles, bladder, rectum, urethra = records.structures
    assert 17 <= prostate.volume_cc <= 75
    assert 14 <= len(records.implant.catheters) <= 20
    assert "Synthetic" in records.patient.name
    rng = np.random.default_rng(0)
    inside_mm = sample_points(prostate, 2000, rng)
    for organ in (vesicles, bladder, rectum):
        assert organ.contains(inside_mm).mean() < 0.005
    assert sample_points(bladder, 500, rng)[:, 2].mean() > inside_mm[:, 2].max()
    assert sample_points(rectum, 500, rng)[:, 1].mean() > inside_mm[:, 1].max()
    assert prostate.contains(sample_points(urethra, 500, rng)).mean() > 0.6


def test_a_seed_gives_one_patient():
    first, again, other = (
        records.plans[0].plan.dwell_times_s for records in (patient(4), patient.__wrapped__(4), patient(5))
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("seed", "is_reachable"), [(1, True), (11, False)])
def test_the_golden_corner_is_reachable_for_some_patients_only(seed, is_reachable):
    """It is if the best plan at LCI 0 has an LSI above 0."""
    case, level_pct = review(patient(seed), Choices()).case(), np.zeros(1)
    problem = Problem(case, active_positions(case), DwellLimits(8), np.random.default_rng(0), blocks=16)
    descent = Descent(Objective(problem, level_pct))
    for progress in np.linspace(0, 1, 400):
        descent.step(progress)
    _, lsi_pct = problem.points.goals.scale_and_lsi(problem.points.rising_doses(descent.relative_times, 16), level_pct)
    assert lsi_pct[0] > 0.5 if is_reachable else lsi_pct[0] < -0.5


def test_every_series_shows_the_bladder_bright_where_it_is_contoured(imaged_folder):
    case = brachyplan.open_case(imaged_folder).case
    assert len(case.records.images) == 3
    bladder_mm, rectum_mm = (
        sample_points(case.roles[role], 500, np.random.default_rng(0)) for role in ("bladder", "rectum")
    )
    for image in case.records.images:
        assert np.nanmedian(image.values_at(bladder_mm)) > 2.5 * np.nanmedian(image.values_at(rectum_mm))
