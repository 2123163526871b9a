"""A whole synthetic patient: anatomy, implant, images and a starting plan."""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import cast

import numpy as np

from brachyplan.dose.engine import DoseEngine
from brachyplan.dose.sampling import sample_points
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Mask
from brachyplan.model.implant.applicator.point_a import POINTS_A, Applicator
from brachyplan.model.implant.applicator.standard_loading import standard_loading
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.implant.parts import Part
from brachyplan.model.records import DosePoint, ImportedPlan, Patient, Records, StatedAim, StatedSource
from brachyplan.model.source import SourceModel
from brachyplan.phantom.anatomy import Anatomy
from brachyplan.phantom.cervix import Cervix
from brachyplan.phantom.imaging import paint_male_pelvis, scan
from brachyplan.phantom.needles import insert_needles
from brachyplan.planning.problem.dwell_limits import DwellLimits

_AIM_GY, _CERVIX_AIM_GY = 13.0, 7.0
_MEDIAN_CC, _SMALLEST_CC, _LARGEST_CC = 33.0, 18.0, 73.0  # a cc inside 17–75, since contours differ a little


def make_patient(
    seed: int,
    source: SourceModel,
    prostate_cc: float | None = None,
    with_images: bool = True,
    with_needles: bool = True,
) -> Records:
    """A prostate patient, the same for the same seed. Without `prostate_cc`, the seed also sets the gland's size.

    Without needles it is a pre-plan: the same anatomy before the implant.
    """
    rng = np.random.default_rng(seed)
    drawn_cc = float(np.clip(_MEDIAN_CC * np.exp(rng.normal(0, 0.4)), _SMALLEST_CC, _LARGEST_CC))
    prostate_cc = prostate_cc or drawn_cc
    anatomy = Anatomy.draw(rng, prostate_cc)
    structures = anatomy.structures()
    needle_count = int(np.clip(round(13 + prostate_cc / 11 + rng.uniform(-1, 1)), 14, 20))
    needles = insert_needles(anatomy, needle_count, rng)
    implant = Implant(needles, round(rng.uniform(20_000, 42_000)), f"{date.today()}T08:00:00")
    prostate, vesicles, *_, urethra = structures
    in_target = prostate.is_within(1, implant.positions_mm) | vesicles.is_within(1, implant.positions_mm)
    used = in_target & ~urethra.is_within(1, implant.positions_mm)
    imported = _starting_plan(source, implant, used, prostate, _AIM_GY, rng)
    images = scan(partial(paint_male_pelvis, anatomy), needles if with_needles else (), rng) if with_images else ()
    records = Records(Patient(f"Synthetic^Phantom {seed}", f"SYNTHETIC-{seed}"), (imported,), structures, images)
    return records if with_needles else records.without_plans()


def make_cervix_patient(
    seed: int, source: SourceModel, with_images: bool = True, with_needles: bool = True, anatomy: Cervix | None = None
) -> Records:
    """A cervix patient, the same for the same seed. Her plan is the standard loading, scaled to point A.

    The seed draws an `anatomy` with ovoids if none is given.
    """
    rng = np.random.default_rng(seed)
    anatomy = anatomy or Cervix.draw(rng)
    channels = anatomy.applicators(rng)
    needles = tuple(channel for channel in channels if with_needles and channel.part is Part.NEEDLE)
    channels = (*(channel for channel in channels if channel.part is not Part.NEEDLE), *needles)
    implant = Implant(channels, round(rng.uniform(20_000, 42_000)), f"{date.today()}T08:00:00")
    applicator, loading = cast(Applicator, Applicator.of(implant)), standard_loading(implant)[None]
    at_point_a_gy = DoseEngine(source, implant).doses_gy(loading, applicator.points_a_mm).mean()
    plan = Plan("Standard loading", implant, DwellLimits().deliverable(loading * _CERVIX_AIM_GY / at_point_a_gy)[0])
    points_a = (DosePoint(name, mm, None, False) for name, mm in zip(POINTS_A, applicator.points_a_mm, strict=True))
    imported = replace(_imported(plan, source, _CERVIX_AIM_GY), dose_points=(*points_a, *anatomy.reference_points()))
    images = scan(anatomy.paint, needles, rng) if with_images else ()
    patient = Patient(f"Synthetic^Cervix {seed}", f"SYNTHETIC-CERVIX-{seed}")
    return Records(patient, (imported,), anatomy.structures(), images)


def _starting_plan(
    source: SourceModel, implant: Implant, used: Mask, target: Structure, aim_gy: float, rng: np.random.Generator
) -> ImportedPlan:
    """Classic geometric optimisation: less time where other positions crowd, scaled to cover 95 % of the target."""
    positions_mm = implant.positions_mm
    crowding = np.sum(1 / (np.sum((positions_mm[:, None] - positions_mm[used]) ** 2, axis=2) + 25), axis=1)
    weights = np.where(used, crowding**-2, 0)[None]
    doses_gy = DoseEngine(source, implant).doses_gy(weights, sample_points(target, 8192, rng))
    plan = Plan("Starting plan", implant, DwellLimits().deliverable(weights * aim_gy / np.quantile(doses_gy, 0.05))[0])
    return _imported(plan, source, aim_gy)


def _imported(plan: Plan, source: SourceModel, aim_gy: float) -> ImportedPlan:
    return ImportedPlan(plan, "RP.dcm", StatedSource((source.id,)), (StatedAim(aim_gy, "Target Prescription Dose"),))
