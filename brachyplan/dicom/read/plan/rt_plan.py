"""Reading an HDR or PDR RT Plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydicom import Dataset
from pydicom.values import convert_SQ

from brachyplan.dicom.elements import Item, integer, items, moment, number, readable_number, text
from brachyplan.dicom.faults import reading
from brachyplan.dicom.own_marks import chosen_part, read_point_roles
from brachyplan.dicom.plan_layout import (
    NAME_SEPARATOR,
    NOMINAL_DATE,
    channels_of,
    fractions_of,
    setups_of,
    source_of,
)
from brachyplan.dicom.proposed_needles import hole_of, read_template
from brachyplan.dicom.read.plan.checks import plan_warnings
from brachyplan.dicom.read.plan.control_points import Dwells, control_points, read_dwells
from brachyplan.dicom.read.plan.directions import borrowed_direction, catheter_path, source_directions
from brachyplan.dicom.read.plan.dose_points import read_dose_points
from brachyplan.dicom.read.plan.prescription import read_aims, read_protocol_summary, read_roles
from brachyplan.dicom.read.plan.pulses import read_pulses
from brachyplan.dicom.read.structure_set import read_paths
from brachyplan.dicom.scan import DicomFile
from brachyplan.model import limits
from brachyplan.model.arrays import Floats
from brachyplan.model.errors import InputError
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.implant.applicator.corrections import with_chosen_parts
from brachyplan.model.implant.applicator.recognition import with_parts
from brachyplan.model.implant.implant import TIME_STEP_S, Catheter, ChannelHardware, Implant, Plan
from brachyplan.model.names import counted, short_label
from brachyplan.model.records import ImportedPlan, StatedSource

_STRENGTHS_U = (1.0, 1e7)
_ONCENTRA_CATHETERS = (0x300F, 0x1000)
_OF_PULSES = (
    "Dwell times are of one pulse, and doses of all. Every pulse is taken to give the same dose, so the afterloader "
    "must lengthen the times as the source decays."
)
_OTHER_KINDS = {
    "LDR": "a low-dose-rate (LDR) plan",
    "MDR": "a medium-dose-rate (MDR) plan",
    "MANUAL": "a plan for manually placed sources",
}


def other_kind(file: DicomFile) -> str | None:
    """What kind of plan this is, if neither HDR nor PDR."""
    with reading(file.name):
        plan = file.dataset
        stated = text(plan, "BrachyTreatmentType").upper()
        if stated in _OTHER_KINDS:
            return _OTHER_KINDS[stated]
        if "BeamSequence" in plan or "IonBeamSequence" in plan:
            return "an external-beam plan"
        return _OTHER_KINDS["LDR"] if text(plan, "BrachyTreatmentTechnique").upper() == "PERMANENT" else None


def read_plan(
    file: DicomFile, paths_mm: Mapping[int, Floats], with_warnings: bool = True
) -> tuple[ImportedPlan, list[Finding]]:
    """An HDR or PDR RT Plan, and the findings about it.

    `paths_mm` are the catheters of the plan's structure set, by ROI number.
    """
    with reading(file.name):
        dataset = file.dataset
        channels = channels_of(dataset)
        source = source_of(dataset)
        strength_u = number(source, "ReferenceAirKermaRate")  # µGy/h at 1 m, which is U
        if strength_u is None or strength_u <= 0:
            raise InputError("it gives no source strength (Reference Air Kerma Rate)")
        if not _STRENGTHS_U[0] <= strength_u <= _STRENGTHS_U[1]:
            raise InputError(f"its source strength of {strength_u:g} U is not that of any afterloader")

        points = list(map(control_points, channels))
        limits.POSITIONS.check(sum(map(len, points)) / 2)
        dwells = list(map(_read_channel, channels, points))
        if not any(len(channel.times_s) for channel in dwells):
            raise InputError("it has no dwell positions")
        catheters, notes = _catheters(channels, dwells, paths_mm, _private_paths(dataset))
        if (transit_s := sum(channel.transit_s for channel in dwells)) > TIME_STEP_S:
            notes.append(f"The source spends {transit_s:.1f} s between positions; that dose is not counted.")

        label, name = text(dataset, "RTPlanLabel"), text(dataset, "RTPlanName")
        label = (name if label in ("", short_label(name)) else label) or file.name
        is_nominal = NOMINAL_DATE in text(source, "SourceDescription").split(NAME_SEPARATOR)
        reference_date = "" if is_nominal else moment(source, "SourceStrengthReference")
        setup = " ".join(text(one, f"ApplicationSetup{key}") for one in setups_of(dataset) for key in ("Type", "Name"))
        implant = Implant(
            with_parts(catheters, setup), strength_u, reference_date, file.data, pulses=read_pulses(dataset)
        )
        recorded = zip(implant.catheters, map(chosen_part, channels), strict=True)
        implant = with_chosen_parts(implant, {catheter: part for catheter, part in recorded if part})
        if proposed := implant.proposed_catheters:
            implant = replace(implant, template=read_template(dataset, proposed))
            notes.append(
                f"This is a pre-plan. BrachyPlan proposed {len(proposed)} of its "
                f"{counted(len(implant.used_catheters), 'needle')}, "
                "and what is proposed was not reconstructed in the patient."
            )
        if not implant.reference_date:
            notes.append(
                f"The date of the source's strength is not known. Times hold for {strength_u:.0f} U and cannot be "
                "decayed; an export states a nominal date."
            )
        plan = Plan(label, implant, np.concatenate([channel.times_s for channel in dwells]))
        fractions = fractions_of(dataset)
        notes = [*notes, *plan_warnings(dataset, plan, fractions, paths_mm)] if with_warnings else []
        imported = ImportedPlan(
            plan,
            file.name,
            _stated_source(dataset, source),
            read_aims(dataset, fractions),
            fractions,
            read_roles(dataset),
            read_protocol_summary(dataset),
            dose_points=read_dose_points(dataset),
            point_roles=read_point_roles(dataset),
        )
    findings = [Finding(Kind.FILES, f"{file.name}: {note}", Severity.WARNING) for note in notes]
    if implant.pulses:
        findings.append(Finding(Kind.FILES, f"{file.name} is a PDR plan of {implant.pulses}. {_OF_PULSES}"))
    return imported, findings


def _read_channel(channel: Dataset, points: Sequence[Item]) -> Dwells:
    try:
        return read_dwells(channel, points)
    except InputError as error:
        raise InputError(f"in channel {text(channel, 'ChannelNumber')}, {error}") from error


def _private_paths(plan: Dataset) -> list[Floats]:
    """The catheters that Oncentra Brachy keeps inside the plan, in a structure set of its own."""
    if _ONCENTRA_CATHETERS not in plan:
        return []
    value = plan[_ONCENTRA_CATHETERS].value
    if isinstance(value, bytes):
        if not value.startswith(b"\xfe\xff\x00\xe0"):
            return []
        value = convert_SQ(value, is_implicit_VR=True, is_little_endian=True)
    return [path for item in value or [] if isinstance(item, Dataset) for path in read_paths(item).values()]


def _catheters(
    channels: list[Dataset], dwells: list[Dwells], paths_mm: Mapping[int, Floats], private_mm: list[Floats]
) -> tuple[tuple[Catheter, ...], list[str]]:
    routes_mm = []
    for channel, stops in zip(channels, dwells, strict=True):
        roi = integer(channel, "ReferencedROINumber")
        routes_mm.append(
            catheter_path(
                stops, [paths_mm[roi]] if roi is not None and roi in paths_mm else [*paths_mm.values(), *private_mm]
            )
        )
    directions = [source_directions(stops, route) for stops, route in zip(dwells, routes_mm, strict=True)]
    known = [np.c_[stops.positions_mm, own] for stops, own in zip(dwells, directions, strict=True) if own is not None]
    known_mm, known_directions = np.hsplit(np.concatenate([np.empty((0, 6)), *known]), 2)

    catheters, notes = [], []
    for index, (channel, stops, own) in enumerate(zip(channels, dwells, directions, strict=True)):
        channel_number = integer(channel, "ChannelNumber")
        channel_number = index + 1 if channel_number is None else channel_number
        if own is None:
            own = np.array([borrowed_direction(at, known_mm, known_directions) for at in stops.positions_mm])
            guide = "lie like the nearest needle" if len(known_mm) else "point to the patient's head"
            notes.append(f"Channel {channel_number} has one position and no path; the source is taken to {guide}.")
        name, hardware = text(channel, "SourceApplicatorID"), _hardware(channel)
        if hole := hole_of(channel):
            name, hardware = f"Proposed {hole}", replace(hardware, applicator_name="")
        catheters.append(
            Catheter(channel_number, name, stops.positions_mm, own, stops.from_tip_mm, routes_mm[index], hardware, hole)
        )
    return tuple(catheters), notes


def _hardware(channel: Dataset) -> ChannelHardware:
    tube = readable_number(channel, "TransferTubeNumber")
    return ChannelHardware(
        channel_length_mm=readable_number(channel, "ChannelLength"),
        applicator_name=text(channel, "SourceApplicatorName"),
        applicator_length_mm=readable_number(channel, "SourceApplicatorLength"),
        transfer_tube_number=None if tube is None else round(tube),
        transfer_tube_length_mm=readable_number(channel, "TransferTubeLength"),
        afterloader_channel_id=text(channel, "AfterloaderChannelID"),
        step_mm=readable_number(channel, "SourceApplicatorStepSize"),
    )


def _stated_source(plan: Dataset, source: Dataset) -> StatedSource:
    names = [text(source, keyword) for keyword in ("SourceModelID", "SourceIsotopeName")]
    names += [name for name in text(source, "SourceDescription").split(NAME_SEPARATOR) if name != NOMINAL_DATE]
    for machine in items(plan, "TreatmentMachineSequence"):
        names += [text(machine, "ManufacturerModelName"), text(machine, "TreatmentMachineName")]
    return StatedSource(
        tuple(dict.fromkeys(filter(None, names))),
        number(source, "SourceIsotopeHalfLife") or None,
        number(source, "ActiveSourceLength") or None,
        text(source, "SourceIsotopeName"),
    )
