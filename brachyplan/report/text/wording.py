"""Phrases that the command line, the window and the pictures share."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from brachyplan.evaluation.outcome import Outcome
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.deciding_spot import Spot
from brachyplan.evaluation.spatial.dose_differences import HOT_PCT, Contrast
from brachyplan.evaluation.spatial.hot_spots import HotSpot
from brachyplan.evaluation.uncertainty.robustness import BAND_PCT, Robustness
from brachyplan.evaluation.verification.commissioning import Commissioning
from brachyplan.model.case import Case
from brachyplan.model.findings import Basis, Finding
from brachyplan.model.implant.applicator.channel_names import channel_names, channel_word
from brachyplan.model.implant.applicator.point_a import Applicator
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.implant.positions import names_of
from brachyplan.model.names import counted, plain, role_title
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.protocol.given import given_count
from brachyplan.model.records import Patient
from brachyplan.planning.front.front import Front
from brachyplan.planning.front.gains import Gain, coverage_gain, sparing_gain
from brachyplan.planning.problem.loading import LEAST_OF_STANDARD, MOST_OF_STANDARD
from brachyplan.planning.refine.alternatives import LEAST_DIFFERENCE_PCT, TOLERANCE_PCT, Alternative
from brachyplan.planning.workspace import ExportRecord
from brachyplan.report.text.loading import shares_text
from brachyplan.report.text.margins import scales, shared_symbol
from brachyplan.report.text.times import of_all_pulses, total_time_text
from brachyplan.report.text.verdict import qualified

HOT_SPOT_TITLES = ("Volume (cc)", "Target", "At x, y, z (mm)", "Reaches into")


def patient_name(patient: Patient) -> str:
    """DICOM's Family^Given as "Family, Given"."""
    family, *others = patient.name.partition("=")[0].split("^")
    return ", ".join(filter(None, [family, " ".join(filter(None, others))])) or "Unnamed patient"


def patient_text(patient: Patient) -> str:
    return f"{patient_name(patient)}   ·   ID {patient.id or 'none'}"


def strength(implant: Implant) -> str:
    """The source's air kerma strength, with its reference date."""
    if not (implant.reference_date or implant.rt_plan_dicom):
        return f"{implant.air_kerma_strength_u:.0f} U"
    return f"{implant.air_kerma_strength_u:.0f} U at {implant.reference_date.replace('T', ' ') or 'an unknown date'}"


def delivery_text(plan: Plan) -> str:
    times_s = plan.dwell_times_s
    return (
        f"Total time {total_time_text(plan)} at {counted(int((times_s > 0).sum()), 'position')}, "
        f"the longest {times_s.max():.1f} s, "
        f"for {strength(plan.implant)}. "
        f"Total reference air kerma {plan.trak_ugy_m2:.0f} µGy at 1 m{of_all_pulses(plan.implant)}"
        f"{f': {shares}' if (shares := shares_text(plan)) else ''}."
    )


def constraint_texts(implant: Implant, constraints: Constraints) -> list[str]:
    """A short phrase for each constraint that is set."""
    locked, channel = [dwell for dwell, _ in constraints.locked_s], channel_word(implant)
    texts = {
        f"times of at least {constraints.min_dwell_s:g} s": constraints.min_dwell_s,
        f"times of at most {constraints.max_dwell_s:g} s": constraints.max_dwell_s,
        f"neighbours within {constraints.max_step_s:g} s": constraints.max_step_s,
        f"at most {constraints.max_position_share_pct:g} % in a position": constraints.max_position_share_pct,
        f"at most {constraints.max_needle_share_pct:g} % in a {channel}": constraints.max_needle_share_pct,
        f"off: {names_of(implant, constraints.off)}": constraints.off,
        f"locked: {names_of(implant, locked)}": locked,
        f"hot spots {' and '.join(map(str, constraints.hot_spots))}": constraints.hot_spots,
        f"robust to {constraints.robust}": constraints.robust,
    }
    return [text for text, is_constrained in texts.items() if is_constrained]


def limits_text(front: Front) -> str:
    """A sentence that lists the constraints of a front's run."""
    ratio = front.settings.max_dwell_ratio
    texts = [f"no time over {ratio:g} times the mean"] if ratio else []
    if ratio and front.stages and Applicator.of(front.implant):  # a run in a file of format 1 had no band
        texts.append(
            f"the applicator's positions within {LEAST_OF_STANDARD:g} to {MOST_OF_STANDARD:g} times their share of "
            "the standard loading"
        )
    texts += constraint_texts(front.plans[0].plan.implant, front.settings.constraints)
    return f"Constraints: {'; '.join(texts) or 'none'}."


def robustness_text(case: Case, robustness: Robustness) -> str:
    """How often a plan is satisfactory over its scenarios, and the lower percentiles of its LCI and LSI."""
    (lci_pct, lsi_pct), count = robustness.lower_margins_pct, len(robustness.scenarios)
    lci, lsi = scales(case)
    share = qualified(case, f"Satisfactory in {robustness.satisfactory_pct:.0f} % of {counted(count, 'scenario')}")
    return (
        f"{share}, with {robustness.uncertainty}. The {BAND_PCT[0]}th percentile of LCI is {lci.text(lci_pct, 1)}, "
        f"that of LSI {lsi.text(lsi_pct, 1)}; "
        f"{robustness.both_lower_margins_reached_pct:.0f} % of the scenarios reach both."
    )


def course_text(case: Case) -> str:
    """The course that figures in EQD2 assume; empty if the protocol has none."""
    in_eqd2 = [criterion.role for criterion in case.protocol.criteria if criterion.dose.unit == EQD2]
    if not in_eqd2:
        return ""
    course = replace(case.protocol.course, fractions=case.fractions_to_come)
    earlier_gy = {role: case.protocol.role(role).earlier_eqd2_gy for role in in_eqd2}
    own = counted(course.fractions, f"{case.implant.mode} fraction")
    own += ", this one" if course.fractions == 1 else " like this one"
    if pulses := case.implant.pulses:
        own += f" ({pulses}; repair half time {course.repair_half_time_h:g} h)"
    external = f"external beam of {course.external_gy:g} Gy in {counted(course.external_fractions, 'fraction')}"
    parts = [own, external if course.external_fractions else "no external beam"]
    if given := given_count(case.given):
        parts[0] = f"{given + course.fractions} fractions: {given} given, and to come {parts[0]}"
    if earlier := [f"{role_title(role)} {dose_gy:g} Gy" for role, dose_gy in earlier_gy.items() if dose_gy]:
        parts.append(f"earlier brachytherapy of {', '.join(earlier)} EQD2")
    return f"EQD2 assumes {'; '.join(parts)}."


def exported_plan_text(record: ExportRecord) -> str:
    """Which plan was exported, as in "Plan 7 of run 2"."""
    run = f" of {record.run_name or f'run {record.run}'}" if record.run or record.run_name else ""
    return record.label + run


def export_text(record: ExportRecord) -> str:
    plan = exported_plan_text(record) + ", since deleted" * record.is_deleted
    total = f"{sum(record.dwell_times_s):.1f} s{' a pulse' if record.is_pulsed else ''}"
    return f"{plan} ({total}), on {export_time(record)} to {record.folder}"


def export_time(record: ExportRecord) -> str:
    """The date and time of an export, in this computer's time zone."""
    return f"{datetime.fromisoformat(record.exported_at).astimezone():%Y-%m-%d %H:%M}"


def hot_spot_row(spot: HotSpot) -> tuple[str, str, str, str]:
    """The cells under `HOT_SPOT_TITLES`."""
    position = ", ".join(f"{mm:z.1f}" for mm in spot.position_mm)
    return f"{spot.volume_cc:.2f}", "inside" if spot.is_inside else "outside", position, ", ".join(spot.structures)


def spot_text(case: Case, criterion: Criterion, spot: Spot) -> str:
    """Names the hot or cold spot that decides a criterion, with its dose."""
    if criterion.is_of_part:
        return f"Longest dwell in the {criterion.role}"
    if criterion.is_of_point:
        return f"{case.subject_of(criterion)}: {dose_text(case, spot.dose_gy, 1)}"
    if spot.cold_volume_cc:
        what = f"Largest cold spot ({spot.cold_volume_cc:.2f} cc under {criterion.dose})"
    else:
        what = "Hottest spot" if spot.cold_volume_cc is None else "Coldest point"
    return f"{what} of {case.roles[criterion.role].name}: {dose_text(case, spot.dose_gy, 1)}"


def dose_text(case: Case, dose_gy: float, digits: int = 2) -> str:
    return f"{dose_gy:.{digits}f} Gy ({100 * dose_gy / case.aim_gy:.0f} %)"


def alternatives_text(case: Case, given: ScoredPlan, alternatives: Sequence[Alternative]) -> str:
    within = f"within {TOLERANCE_PCT:g} {shared_symbol(case)} of its LCI and LSI"
    if not alternatives:
        enough = f"{LEAST_DIFFERENCE_PCT:g} % of the aim"
        return f"No other plan was found for {given.label}: none {within} differs by {enough}."
    return f"{given.label} has {counted(len(alternatives), 'alternative')} {within}."


def contrast_text(case: Case, contrast: Contrast, between: str = " ") -> str:
    """How two plans differ: in dose, in time by needle, and in where the high-dose region lies."""

    by_number = {
        one.number: name for one, name in zip(case.implant.catheters, channel_names(case.implant), strict=True)
    }

    def needles(sign: int) -> str:
        changes_s = sorted(contrast.needle_changes_s.items(), key=lambda pair: -sign * pair[1])[:3]
        return ", ".join(
            f"{by_number.get(number, number)} ({change_s:+.0f} s)"
            for number, change_s in changes_s
            if sign * change_s >= 1
        )

    def eighth(sign: int) -> str:
        where, change_cc = max(contrast.hot_changes_cc.items(), key=lambda pair: sign * pair[1])
        return f"{where} ({change_cc:+.1f} cc)" if sign * change_cc >= 0.05 else ""

    times = [f"{words} {names}" for words, names in (("more in", needles(1)), ("less in", needles(-1))) if names]
    hot = [f"{words} {where}" for words, where in (("grows most", eighth(1)), ("shrinks most", eighth(-1))) if where]
    return (
        f"Its dose in {case.main_target.name} differs by {contrast.difference_pct:.0f} % of the aim.{between}"
        f"Time by {channel_word(case.implant)}: {'; '.join(times) or 'about the same'}.{between}"
        f"The region over {HOT_PCT} % {' and '.join(hot) or 'lies where it did'}."
    )


def commissioning_verdict(result: Commissioning) -> str:
    """Pass or fail, and how the sources stand whose data come unverified."""
    lines = [f"PASS: all {len(result.checks)} checks are within tolerance."]
    if failed := sum(not check.passed for check in result.checks):
        lines = [
            f"FAIL: {failed} of {len(result.checks)} checks are out of tolerance. Do not plan with what they name."
        ]
    lines += [f"{source.id} was checked {source.verified_by}." for source in result.sources if source.verified_by]
    if result.unverified:
        lines.append(f"UNVERIFIED until they pass a table or plan of your own: {', '.join(result.unverified)}.")
    return "\n".join(lines)


def without_name(text: str, patient: Patient) -> str:
    """The text for a log, without the patient's name, which file and folder names often hold."""
    for word in sorted(set(re.findall(r"[^\W\d_]{2,}", patient.name)), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W\d_]){word}(?![^\W\d_])" if len(word) < 4 else word, "…", text, flags=re.IGNORECASE)
    return text


def remarks(case: Case) -> list[str]:
    """The case's remarks, with one sentence for all that have the role of their own name."""
    names = {role: one.name for role, one in case.roles.items()}
    names |= {role: point.name for role, point in case.point_roles.items()}
    own = {
        Finding.of_role(role, name, Basis.NAME).text: name for role, name in names.items() if plain(name) == plain(role)
    }
    if len(listed := [text for text in case.remarks if text in own]) < 2:
        return list(case.remarks)
    together = f"These have the roles of their names: {', '.join(own[text] for text in listed)}."
    return list(dict.fromkeys(together if text in own else text for text in case.remarks))


def without_flags(text: str) -> str:
    """A message for the window, without the flags that it names in brackets, such as "(--max-dwell-s)"."""
    return re.sub(r" \(--(?:[^()]|\([^()]*\))*\)", "", text)


def standing(case: Case, plan: ScoredPlan) -> str:
    """The plan's LCI and LSI, each in its own unit. An LSI in percent of the aim is also given in Gy."""
    lci, lsi = scales(case, plan)
    in_gy = f" ({plan.lsi_pct / 100 * case.aim_gy:+.2f} Gy)" if lsi.is_usual else ""
    return f"LCI {lci.text(plan.lci_pct)}, LSI {lsi.text(plan.lsi_pct)}{in_gy}"


def run_text(front: Front) -> str:
    """What a run found and what really ran, with the stages in their order."""
    title = front.title.replace("Gradient", "gradient")
    details = f" ({evolution_text(front)})" if front.has_evolution else ""
    plans = counted(len(front.plans), "plan")
    return f"{plans} by {title}{details} in {front.seconds:.1f} s, curve smoothness {front.smoothness:.2f}"


def evolution_text(front: Front) -> str:
    """What a run's evolution did, as in "2 generations, which improved no plan"."""
    generations = {0: "less than one generation", 1: "1 generation"}.get(front.generations)
    generations = generations or counted(front.generations, "generation")
    if front.settings.start == "random":
        return f"{generations} from random times"
    improved = counted(front.improved_plans, "plan") if front.improved_plans else "no plan"
    return f"{generations}, which improved {improved}"


def aim_text(outcome: Outcome) -> str:
    """The aim of the outcome's criterion, as in "< 110 %"."""
    return limit_text(outcome.criterion)


def hard_limit_text(criterion: Criterion) -> str:
    """The hard limit without its unit, which is the aim's, as in "< 90"; empty if there is none."""
    return "" if criterion.hard_limit is None else f"{'>' if criterion.is_minimum else '<'} {criterion.hard_limit:g}"


def bounds_text(criterion: Criterion) -> str:
    """The aim with any hard limit, as in "< 80 Gy EQD2, limit < 90"."""
    return ", limit ".join(filter(None, [limit_text(criterion), hard_limit_text(criterion)]))


def limit_text(criterion: Criterion) -> str:
    return f"{'>' if criterion.is_minimum else '<'} {criterion.limit.value:g} {criterion.limit.unit}"


def value_text(outcome: Outcome) -> str:
    unit = outcome.criterion.limit.unit
    return f"{outcome.value:.{2 if unit in ('Gy', 'cc') else 1}f} {unit}"


def gains_text(case: Case, front: Front, plan: ScoredPlan) -> str:
    """What the front gains over a plan that was made elsewhere, at equal coverage and at equal sparing."""
    (lci, lsi), gains = scales(case), []
    if gain := sparing_gain(front, plan):
        amount = f"{abs(gain.pct):.1f} {lsi.symbol}"
        amount = f"{abs(gain.pct) / 100 * case.aim_gy:.2f} Gy ({amount})" if lsi.is_usual else amount
        gains.append(f"equal coverage, {_gain_text(gain, amount, 'sparing')}")
    if gain := coverage_gain(front, plan):
        gains.append(f"equal sparing, {_gain_text(gain, f'{abs(gain.pct):.1f} {lci.symbol}', 'coverage')}")
    return f"At {'; at '.join(gains)}." if gains else _beyond_text(front, plan)


def _gain_text(gain: Gain, amount: str, what: str) -> str:
    if abs(gain.pct) < 0.05:
        return f"plan {gain.number} has the same {what}"
    return f"plan {gain.number} " + (f"gains {amount} of {what}" if gain.pct > 0 else f"has {amount} less {what}")


def _beyond_text(front: Front, plan: ScoredPlan) -> str:
    """Where a plan lies that no plan of the front can be set against."""
    if plan.lci_pct > max(own.lci_pct for own in front.plans):
        if plan.lsi_pct > max(own.lsi_pct for own in front.plans):
            return "It covers more and spares more than any plan of the curve."
        return "It lies beyond the curve's end: it covers more than any plan there, and spares less."
    return "It lies beyond the curve's end: it spares more than any plan there, and covers less."


def gain_over(case: Case, plan: ScoredPlan, other: ScoredPlan, title: str) -> str:
    """What choosing `plan` instead of the `other` brings, and what it costs."""
    coverage_pct, sparing_pct = plan.lci_pct - other.lci_pct, plan.lsi_pct - other.lsi_pct
    lci, lsi = scales(case, plan)
    if (lci, lsi) != scales(case, other):  # margins in different units have no difference
        return f"It has {standing(case, plan)}; “{title}” has {standing(case, other)}."
    change = f"{abs(coverage_pct):.1f} {lci.symbol} {'more' if coverage_pct > 0 else 'less'}"
    coverage = f"covers {change} of the target" if lci.is_usual else f"has {change} coverage"
    amount = f"{abs(sparing_pct):.1f} {lsi.symbol}"
    amount = f"{abs(sparing_pct) / 100 * case.aim_gy:.2f} Gy ({amount})" if lsi.is_usual else amount
    sparing = f"gives the worst-off organ {amount} {'more' if sparing_pct > 0 else 'less'} margin"
    coverage = "covers the target equally well" if abs(coverage_pct) < 0.05 else coverage
    sparing = "spares the organs equally well" if abs(sparing_pct) < 0.05 else sparing
    link = "but" if min(coverage_pct, sparing_pct) <= -0.05 and max(coverage_pct, sparing_pct) >= 0.05 else "and"
    return f"Compared with “{title}”, it {coverage} {link} {sparing}."
