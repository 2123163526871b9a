"""A report's dwell times, channel by channel, each under the hardware that its positions were planned for."""

from brachyplan.evaluation.decay import Decay
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Catheter, Plan
from brachyplan.report.pdf import layout
from brachyplan.report.text.wording import strength

_ROWS_OF_A_BLOCK = 42
_BLOCKS_ACROSS = 4
_ORIGIN = (
    "Positions are the RT Plan's Control Point Relative Positions, in mm. They rise away from the tip, but are not "
    "distances from it: DICOM counts them from the channel's most distal possible source position, and a planning "
    "system may count from an origin of its own, such as its first dwell position."
)


def dwell_table(plan: Plan, decay: Decay | None) -> list[layout.Part]:
    """The report's section on dwell times. With `decay` it also has the times at treatment."""
    notes = [_ORIGIN, f"Times hold for {strength(plan.implant)}.", *([f"* At treatment. {decay}"] if decay else [])]
    if plan.implant.proposed_catheters:
        is_mixed = len(plan.implant.proposed_catheters) < len(plan.implant.used_catheters)
        notes[:1] = [*([_ORIGIN] if is_mixed else []), "In a proposed needle, positions are in mm from its tip."]
    tables = layout.side_by_side(_blocks(plan, decay), _BLOCKS_ACROSS)
    title = f"Dwell times of one pulse ({plan.implant.pulses})" if plan.implant.pulses else "Dwell times"
    return [layout.heading(title), layout.note(" ".join(notes)), *tables]


def hardware_lines(catheter: Catheter) -> list[str]:
    """The channel's applicator, transfer tube and length, as the RT Plan states them."""
    hardware = catheter.hardware
    if catheter.hole:
        return [f"PROPOSED, in hole {catheter.hole}", "Tube: not known", "Channel length: not known"]
    names = dict.fromkeys([hardware.applicator_name, catheter.name])
    tube = "" if hardware.transfer_tube_number is None else f"no. {hardware.transfer_tube_number}"
    stated = {
        "Applicator": [*names, _length(hardware.applicator_length_mm)],
        "Tube": [tube, _length(hardware.transfer_tube_length_mm)],
        "Channel length": [_length(hardware.channel_length_mm)],
    }
    if hardware.afterloader_channel_id:
        stated["Afterloader channel"] = [hardware.afterloader_channel_id]
    return [f"{title}: {', '.join(filter(None, parts)) or 'not stated'}" for title, parts in stated.items()]


def _length(length_mm: float | None) -> str:
    return "" if length_mm is None else f"{length_mm:g} mm"


def _blocks(plan: Plan, decay: Decay | None) -> list[list[layout.Part]]:
    factors = [1, decay.time_factor] if decay else [1]
    unit = "s/pulse" if plan.implant.pulses else "s"
    columns_mm = {">mm": 13.5, f">{unit}": 13.5, ">s *": 13} if decay else {">mm": 18.0, f">{unit}": 20}
    blocks = []
    for catheter, times_s in zip(plan.implant.catheters, plan.implant.by_catheter(plan.dwell_times_s), strict=True):
        places = [*(f"{round(mm, 2):g}" for mm in catheter.from_tip_mm), "Total"]
        rows = [
            (place, *(f"{time_s * factor:.1f}" for factor in factors))
            for place, time_s in zip(places, [*times_s, times_s.sum()], strict=True)
        ]
        own = channel_name(plan.implant, catheter)
        title = f"Channel {catheter.number}" + ("" if own == str(catheter.number) else f": {own}")
        for first in range(0, len(rows), _ROWS_OF_A_BLOCK):
            name = f"{title}, continued" if first else title
            hardware = [layout.text(line, 7) for line in hardware_lines(catheter)]
            table = layout.table(columns_mm, rows[first : first + _ROWS_OF_A_BLOCK])
            blocks.append([layout.text(name, is_bold=True), *hardware, table])
    return blocks
