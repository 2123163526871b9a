"""A cohort as CSV: a row for each patient, and for each patient a table of plans."""

from collections.abc import Mapping

from brachyplan.planning.front.cohort_figures import BEST, CLINICAL, PatientFigures
from brachyplan.report.tables.csv_rows import SECOND_LEVEL_COLUMNS, csv_text, parameter_columns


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
        rows.append(row)
    return csv_text(rows)


def patient_csv(figures: PatientFigures) -> str:
    """A row for each of one patient's plans."""
    keys = ("method", "plan", "label", "lci_pct", "lsi_pct", "satisfactory", "sparing_gain_pct", "coverage_gain_pct")
    unchecked = {"unchecked": "; ".join(figures.unchecked)}
    rows = (
        {key: getattr(plan, key) for key in keys}
        | {**plan.indices, **parameter_columns(plan.parameters), **unchecked, **plan.second_level}
        for plan in figures.plans
    )
    return csv_text(rows, last=SECOND_LEVEL_COLUMNS)
