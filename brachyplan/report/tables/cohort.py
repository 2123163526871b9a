"""A cohort as CSV: a row for each patient, and for each patient a table of plans."""

from collections.abc import Mapping

from brachyplan.planning.front.cohort_figures import BEST, CLINICAL, PatientFigures
from brachyplan.report.tables.csv_rows import SECOND_LEVEL_COLUMNS, csv_text, parameter_columns
from brachyplan.report.text.cohort_summary import cohort_scales


def patients_csv(patients: Mapping[str, PatientFigures], names: Mapping[str, str]) -> str:
    """A row for each patient, with the clinical plan, which is the first imported one, and each method's best."""
    rows = []
    for number, figures in patients.items():
        row: dict[str, object] = {"patient": number} | ({"name": names[number]} if names else {})
        row |= {key: getattr(figures, key) for key in ("failure", "aim_gy", "target_cc", "active_positions")}
        row["unchecked"] = "; ".join(figures.unchecked)
        if clinical := figures.find(CLINICAL, "1"):
            keys = ("lci_pct", "lsi_pct", "satisfactory", "sparing_gain_pct", "coverage_gain_pct")
            row |= {f"{CLINICAL}_{key}": getattr(clinical, key) for key in keys}
        for method in figures.curves:
            best = figures.find(method, BEST)
            row |= {f"{method}_{key}": getattr(best, key) for key in ("lci_pct", "lsi_pct", "satisfactory")}
            row[f"{method}_hypervolume"] = figures.hypervolume(method)
        plans = {CLINICAL: clinical} | {method: figures.find(method, BEST) for method in figures.curves}
        row |= {f"{method}_grade": plan.grade for method, plan in plans.items() if plan and plan.grade}
        rows.append(row | _units(figures))
    return csv_text(rows)


def patient_csv(figures: PatientFigures) -> str:
    """A row for each of one patient's plans."""
    keys = ("method", "plan", "label", "lci_pct", "lsi_pct", "satisfactory", "sparing_gain_pct", "coverage_gain_pct")
    unchecked = {"unchecked": "; ".join(figures.unchecked)}
    rows = (
        {key: getattr(plan, key) for key in keys}
        | {**plan.indices, **parameter_columns(plan.parameters), **unchecked, **plan.second_level}
        | ({"grade": plan.grade} if plan.grade else {})
        | _units(figures)
        for plan in figures.plans
    )
    return csv_text(rows, last=SECOND_LEVEL_COLUMNS)


def _units(figures: PatientFigures) -> dict[str, str]:
    """The units of LCI and LSI, unless they are the usual ones."""
    scales = cohort_scales([figures])
    return {} if all(scale.is_usual for scale in scales) else {scale.field: scale.unit for scale in scales}
