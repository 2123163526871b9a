"""Proposed needles in words and rows."""

from collections.abc import Sequence

from brachyplan.evaluation.spatial.second_level import second_level
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.names import counted
from brachyplan.planning.front.front import Front
from brachyplan.report.text.margins import scales
from brachyplan.report.text.verdict import GRADE_WORDS, is_graded, qualified

NEEDLE_HEADER = ("Channel", "Hole", "Depth (mm)", "Positions")


def needles_text(implant: Implant) -> str:
    """Which kind of needles an implant has, as in "11 reconstructed and 2 proposed needles"."""
    proposed = len(implant.proposed_catheters)
    of_applicator = sum(catheter.part is not Part.NEEDLE for catheter in implant.used_catheters)
    counts = {"reconstructed": len(implant.used_catheters) - proposed - of_applicator, "proposed": proposed}
    kinds = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    last = proposed or counts["reconstructed"]  # the noun agrees with the number next to it
    needles = f"{kinds or 'no'} needle{'' if last == 1 else 's'}"
    if not of_applicator:
        return needles
    return counted(of_applicator, "applicator channel") + (f" and {needles}" if kinds else "")


def needle_rows(implant: Implant) -> list[tuple[str, ...]]:
    """A row under `NEEDLE_HEADER` for each proposed needle. The depth is the tip's, from the template's face."""
    return [
        (
            str(needle.number),
            needle.hole,
            f"{implant.depth_mm(needle):.1f}" if implant.template else "not known",
            str(len(needle.from_tip_mm)),
        )
        for needle in implant.proposed_catheters
    ]


def count_header(case: Case) -> tuple[str, ...]:
    """The titles of the table that compares counts of needles."""
    margins = (f"{scale.name} {scale.symbol}" for scale in scales(case))
    hot = "Largest 200 % (cc)", "Outside V200 (cc)"
    return (
        "Needles",
        *margins,
        "Displaced LSI: median",
        "worst",
        *hot,
        "Meets" if is_graded(case) else "Meets the protocol",
    )


def count_rows(case: Case, fronts: Sequence[Front]) -> list[tuple[str, ...]]:
    """A row under `count_header` for each front, with the figures of its most balanced plan."""
    rows: list[tuple[str, ...]] = []
    for front, figures in zip(fronts, second_level(case, [front.best.plan for front in fronts]), strict=True):
        best, proposal, displaced = front.best, front.proposal, ["", ""]
        if proposal and proposal.displaced_lsi_pct:
            displaced = [f"{proposal.typical_lsi_pct:+.2f}", f"{proposal.worst_lsi_pct:+.2f}"]
        count = str(len(front.implant.used_catheters))
        hot = f"{figures.largest_v200_region_cc:.2f}", f"{figures.outside_v200_cc:.2f}"
        rows.append(
            (
                count,
                f"{best.lci_pct:+.2f}",
                f"{best.lsi_pct:+.2f}",
                *displaced,
                *hot,
                GRADE_WORDS[best.grade] if is_graded(case) else "yes" if best.satisfactory else "no",
            )
        )
    return rows


def fewest_text(case: Case, fronts: Sequence[Front]) -> str:
    """One sentence on the fewest needles that meet the protocol, among those of the fronts."""
    counts = [len(front.implant.used_catheters) for front in fronts]
    meeting = [count for count, front in zip(counts, fronts, strict=True) if front.best.satisfactory]
    if not meeting:
        tried = f"{min(counts)} to {max(counts)} needles" if len(counts) > 1 else counted(counts[0], "needle")
        return f"No plan with {tried} meets the protocol. Try more needles, move the template, or change a limit."
    untried = "; fewer were not tried" if min(meeting) == min(counts) > 1 else ""
    return qualified(case, f"The fewest needles that meet the protocol are {min(meeting)}{untried}") + "."


def proposal_texts(case: Case, front: Front) -> list[str]:
    """The sentences on what changed in a front's needles, what that did, and what displaced needles would cost."""
    if not (proposal := front.proposal):
        return []
    texts, holes = [], {needle.number: needle.hole for needle in front.implant.catheters}
    lci, lsi = scales(case)
    if proposal.added:
        texts.append(f"Added: {', '.join(f'needle {number} in hole {holes[number]}' for number in proposal.added)}.")
    if proposal.removed:
        texts.append(f"Removed: {', '.join(f'needle {number}' for number in proposal.removed)}.")
    if proposal.before_pct:
        lci_pct, lsi_pct = proposal.before_pct
        texts.append(
            f"That takes the most balanced plan from LCI {lci.text(lci_pct)}, LSI {lsi.text(lsi_pct)} "
            f"to LCI {lci.text(front.best.lci_pct)}, LSI {lsi.text(front.best.lsi_pct)}."
        )
    if proposal.displaced_lsi_pct and not front.is_outdated:
        texts.append(
            f"With the proposed needles displaced by up to {proposal.rules.displacement_mm:g} mm and the times "
            f"optimised again, the most balanced plan's LSI of {lsi.text(front.best.lsi_pct)} becomes "
            f"{lsi.text(proposal.typical_lsi_pct)} "
            f"(the median of {counted(len(proposal.displaced_lsi_pct), 'scenario')}; "
            f"the worst is {lsi.text(proposal.worst_lsi_pct)})."
        )
    return texts
