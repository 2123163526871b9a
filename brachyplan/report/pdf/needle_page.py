"""What a report says of needles that are proposed or taken out."""

from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.channel_names import channel_word, part_and_side
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.implant.parts import Part
from brachyplan.model.names import counted
from brachyplan.planning.front.front import Front
from brachyplan.planning.front.proposal import NeedleRules
from brachyplan.report.colours.isodoses import Isodoses
from brachyplan.report.pdf import layout
from brachyplan.report.pictures.template import draw_template
from brachyplan.report.text.needles import NEEDLE_HEADER, needle_rows, needles_text, proposal_texts


def needle_fact(implant: Implant, front: Front | None) -> str:
    """What the channels are, and which are proposed or taken out. `front` is the one on these needles, if any."""
    reconstructed = [needle for needle in implant.used_catheters if not needle.hole]
    parts = [needles_text(implant)]
    if of_applicator := [catheter for catheter in implant.used_catheters if catheter.part is not Part.NEEDLE]:
        parts += [f"Channel {catheter.number}: {part_and_side(implant, catheter)}" for catheter in of_applicator]
    if implant.proposed_catheters and reconstructed:
        parts += [f"Reconstructed: {_channels(reconstructed)}", f"Proposed: {_channels(implant.proposed_catheters)}"]
    if front and front.proposal and front.proposal.removed:
        parts.append(f"Taken out: {', '.join(map(str, front.proposal.removed))}")
    return ". ".join(parts)


def _channels(needles: list[Catheter]) -> str:
    return f"channel{'s' if len(needles) > 1 else ''} {', '.join(str(needle.number) for needle in needles)}"


def pre_plan_box(implant: Implant) -> list[layout.Part]:
    """The notice on the first page, if any needle is proposed."""
    if not (count := len(implant.proposed_catheters)):
        return []
    channels = counted(len(implant.used_catheters), channel_word(implant))
    title = f"Pre-plan: {count} of {channels} proposed, and not reconstructed"
    advice = "Its doses hold only if the needles land as planned. Once they are in, reconstruct them and plan again."
    return [layout.box([title, advice], layout.CAUTION)]


def needle_page(case: Case, implant: Implant, front: Front | None, isodoses: Isodoses) -> list[layout.Part]:
    """The template map, the holes and depths, and what the change of needles did."""
    texts = [layout.text(text, spaceBefore=3) for text in (proposal_texts(case, front) if front else ())]
    if not implant.proposed_catheters:
        return [layout.heading("Needles"), *texts] if texts else []
    table = layout.table({f">{title}": 28 for title in NEEDLE_HEADER}, needle_rows(implant))
    if not (placed := implant.template):
        unknown = "The files do not say where the template stands, so there is no map, and the depths are not known."
        return [layout.heading("Proposed needles"), layout.note(unknown), table]
    figure, rules = layout.new_figure(132), front.proposal.rules if front and front.proposal else NeedleRules()
    draw_template(figure.subplots(), case, implant, placed, rules, isodoses)
    face_mm = ", ".join(f"{mm:z.1f}" for mm in placed.centre_mm)
    key = (
        f"{placed.template.name}, seen from the perineum, with the structures projected along the needles. A needle "
        "has its channel in its mark. Under a proposed one stands the depth of its tip, in mm beyond the template's "
        f"face. The centre of that face is taken to lie at x, y, z = {face_mm} mm: measure where it is, and correct "
        "all depths by the difference."
    )
    return [layout.new_page(), layout.heading("Template"), layout.picture(figure), layout.note(key), table, *texts]
