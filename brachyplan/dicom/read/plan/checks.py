"""Warnings about an RT Plan: what it says that the dose leaves out, and where it contradicts itself."""

from collections.abc import Iterator, Mapping

import numpy as np
from pydicom import Dataset

from brachyplan.dicom.elements import integer, items, number, readable_number, text
from brachyplan.dicom.plan_layout import channels_of, fraction_group_of, setup_references, setups_of
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.channel_checks import channel_doubts
from brachyplan.model.implant.implant import Plan
from brachyplan.model.implant.polyline import project, without_repeats

_TRANSPARENT = 0.98  # of the dose; less loss than that is within the tolerance of a vendor's dose
_OFF_PATH_MM = 3.0


def plan_warnings(dataset: Dataset, plan: Plan, fractions: int, paths_mm: Mapping[int, Floats]) -> Iterator[str]:
    """Every warning about an RT Plan, each a sentence.

    `plan` is what was read from `dataset`, and `paths_mm` are the structure set's catheters by ROI number.
    """
    numbers = [catheter.number for catheter in plan.implant.catheters]
    if len(set(numbers)) < len(numbers):
        yield "Several channels share a number. Check them against the afterloader's connections."
    yield from channel_doubts(plan.implant)
    yield from _off_their_paths(dataset, plan, paths_mm)
    yield from _shields(dataset)
    yield from _undelivered_setups(dataset)
    yield from _air_kerma_mismatch(dataset, plan, fractions)
    if (pulses := plan.implant.pulses) and not pulses.has_room_for(plan.total_time_s):
        yield (
            f"One pulse takes {plan.total_time_s:.0f} s, but the next begins after {pulses.interval_s:g} s. If its "
            f"channel times are of all pulses, every dose here is {pulses.count} times too high."
        )


def _off_their_paths(dataset: Dataset, plan: Plan, paths_mm: Mapping[int, Floats]) -> Iterator[str]:
    strays = []
    for channel, catheter in zip(channels_of(dataset), plan.implant.catheters, strict=True):
        roi = integer(channel, "ReferencedROINumber")
        if roi is not None and roi in paths_mm and len(catheter.positions_mm):
            path_mm = without_repeats(paths_mm[roi])
            if len(path_mm) > 1 and project(catheter.positions_mm, path_mm)[1].min() > _OFF_PATH_MM:
                strays.append(f"channel {catheter.number}")
    if strays:
        yield (
            f"In {', '.join(strays)}, the dwell positions lie over {_OFF_PATH_MM:g} mm from the catheter that the "
            "structure set has for it. Check that plan and structures belong together."
        )


def _shields(dataset: Dataset) -> Iterator[str]:
    shields = []
    for channel in channels_of(dataset):
        place = f"channel {text(channel, 'ChannelNumber')}"
        for shield in items(channel, "ChannelShieldSequence"):
            name = text(shield, "ChannelShieldID") or "a shield"
            shields.append(_shield(f"{name} on {place}", readable_number(shield, "ChannelShieldNominalTransmission")))
        if _absorbs(transmission := readable_number(channel, "SourceApplicatorWallNominalTransmission")):
            shields.append(_shield(f"the wall of {place}", transmission))
    for device in (device for setup in setups_of(dataset) for device in items(setup, "BrachyAccessoryDeviceSequence")):
        transmission = readable_number(device, "BrachyAccessoryDeviceNominalTransmission")
        if text(device, "BrachyAccessoryDeviceType").upper() == "SHIELD" or _absorbs(transmission):
            shields.append(_shield(text(device, "BrachyAccessoryDeviceID") or "an accessory", transmission))
    if shields:
        yield f"The dose does not account for shields: {'; '.join(shields)}. Behind them it is lower than shown."


def _absorbs(transmission: float | None) -> bool:
    return transmission is not None and 0 < transmission < _TRANSPARENT  # some systems write 0 for unknown


def _shield(name: str, transmission: float | None) -> str:
    return name if transmission is None else f"{name}, which transmits {transmission:g}"


def _undelivered_setups(dataset: Dataset) -> Iterator[str]:
    """Setups that the plan holds but a fraction does not deliver, and the reverse."""
    held = {integer(setup, "ApplicationSetupNumber") for setup in items(dataset, "ApplicationSetupSequence")}
    delivered = {integer(setup, "ApplicationSetupNumber") for setup in setups_of(dataset)}
    references = setup_references(fraction_group_of(dataset))
    if held - delivered:
        yield f"Its fraction group does not deliver setup {_listed(held - delivered)}; that dose is not counted."
    if len(references) > len(delivered):
        yield f"Its fraction group delivers {len(references)} setups, but only {len(delivered)} are there and counted."


def _listed(numbers: set[int | None]) -> str:
    return ", ".join(sorted(map(str, numbers)))


def _air_kerma_mismatch(dataset: Dataset, plan: Plan, fractions: int) -> Iterator[str]:
    """A sign that channels or times were lost or changed after the plan was made."""
    of_setups_ugy = [number(setup, "TotalReferenceAirKerma") or 0 for setup in setups_of(dataset)]
    if not all(of_setups_ugy):
        return
    # Some systems state it in mGy or cGy, or for all fractions together.
    stated_ugy, found_ugy = sum(of_setups_ugy), plan.trak_ugy_m2
    ratios = np.outer([1, 1 / fractions], [1, 1e3, 1e4])
    if not np.isclose(found_ugy / stated_ugy, ratios, rtol=0.02).any():
        of_pulses = ", and that Channel Total Time is of one pulse" if plan.implant.pulses else ""
        yield (
            f"The dwell times give a total reference air kerma of {found_ugy:.0f} µGy at 1 m, but the plan states "
            f"{stated_ugy:g}. Check that no channel or time is missing{of_pulses}."
        )
