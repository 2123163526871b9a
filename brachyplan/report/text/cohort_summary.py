"""A cohort in a page of Markdown, with the comparisons of sections 3.2.7 and 3.2.8 of Maree (2021)."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from brachyplan.model.case import NOT_A_MEDICAL_DEVICE
from brachyplan.model.names import counted
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.margin_unit import MarginUnit
from brachyplan.model.protocol.penalties import PLANNERS, ParameterSet
from brachyplan.planning.front.cohort_figures import BEST, CLINICAL, DIRECT, REFERENCE_LCI_PCT, PatientFigures
from brachyplan.report.text.margins import MarginScale

NAMES = {CLINICAL: "Clinical", DIRECT: "Direct"} | {planner: f"{name}, tuned" for planner, name in PLANNERS.items()}
_ALPHA = 0.05


def summary_text(patients: Mapping[str, PatientFigures], solutions: Mapping[tuple[str, str], ParameterSet]) -> str:
    """The cohort's summary in Markdown. `solutions` are the class solutions, by planner and plan."""
    planned = [patient for patient in patients.values() if not patient.failure]
    share = f"{len(planned)} of {counted(len(patients), 'patient')} {'was' if len(planned) == 1 else 'were'}"
    parts = [f"# Cohort\n\n{share} planned. {NOT_A_MEDICAL_DEVICE}"]
    if failures := [f"- {number}: {patient.failure}" for number, patient in patients.items() if patient.failure]:
        parts.append("\n".join(failures))
    if unchecked := sum(bool(patient.unchecked) for patient in planned):
        parts.append(f"For {unchecked} of them some criteria could not be checked; patients.csv says which.")
    if cut_short := [number for number, patient in patients.items() if patient.is_cut_short]:
        parts.append(
            f"The time limit ended the direct search of {', '.join(cut_short)} before it had converged, so better "
            "plans may exist. Run the study again without --seconds."
        )
    if planned:
        parts += [_protocol_met(planned), _gains(planned), _indices(planned)]
    if solutions:
        parts.append(_class_solutions(planned, solutions))
    return "\n\n".join(parts) + "\n"


def cohort_scales(patients: Sequence[PatientFigures]) -> tuple[MarginScale, MarginScale]:
    """The scales of LCI and LSI, with every unit that one of the patients has."""

    def scale(use: Use) -> MarginScale:
        units = (MarginUnit(unit) for patient in patients for unit in patient.margin_units.get(use, ()))
        return MarginScale(use, tuple(dict.fromkeys(units)))

    return scale(Use.COVERAGE), scale(Use.SPARING)


def wilcoxon_p(differences: Sequence[float]) -> float:
    """The two-sided p of Wilcoxon's signed-rank test on paired differences; 1 if all are zero."""
    from scipy.stats import wilcoxon  # slow to import

    return float(wilcoxon(differences).pvalue) if any(differences) else 1.0


def _protocol_met(patients: Sequence[PatientFigures]) -> str:
    rows = [[NAMES[CLINICAL], _satisfactory(patients, CLINICAL, "1"), "", ""]]
    for method in patients[0].curves:
        differences = [patient.hypervolume(method) - patient.hypervolume(DIRECT) for patient in patients]
        p = "" if method == DIRECT else f"{wilcoxon_p(differences):.2g}"
        hypervolume = _mean_and_range([patient.hypervolume(method) for patient in patients])
        rows.append([NAMES[method], _satisfactory(patients, method, BEST), hypervolume, p])
    header = ["Plans", "Patients who meet the protocol", "Hypervolume: mean (range)", "Against direct: p"]
    return f"## Before and after\n\n{_markdown_table(header, rows)}\n\nEach p is from a Wilcoxon signed-rank test."


def _gains(patients: Sequence[PatientFigures]) -> str:
    clinical = [patient.find(CLINICAL, "1") for patient in patients]
    rows = []
    lci, lsi = cohort_scales(patients)
    for scale, equal in ((lsi, lci), (lci, lsi)):
        kind, title = scale.use, f"{scale.use.capitalize()} at equal {equal.use} ({scale.short_unit})"
        if gains := [pct for plan in clinical if (pct := getattr(plan, f"{kind}_gain_pct")) is not None]:
            rows.append([title, str(len(gains)), _mean_and_range(gains), f"{wilcoxon_p(gains):.2g}"])
    return f"## Gained over the clinical plan\n\n{_markdown_table(['Gain', 'Patients', 'Mean (range)', 'p'], rows)}"


def _indices(patients: Sequence[PatientFigures]) -> str:
    methods = list(patients[0].curves)
    keys = list(dict.fromkeys(key for patient in patients for key in patient.plans[0].indices))
    alpha = _ALPHA / max(len(keys) * len(REFERENCE_LCI_PCT) * (len(methods) - 1), 1)

    def cell(method: str, level: str, key: str) -> str:
        own, direct = (np.array(index_values(patients, name, level, key)) for name in (method, DIRECT))
        text = f"{own.mean():.1f} ({own.std(ddof=int(len(own) > 1)):.1f})"
        return f"{text} *" if wilcoxon_p(list(own - direct)) < alpha else text

    columns = [(level, method) for level in REFERENCE_LCI_PCT for method in methods]
    header = ["Index", *(f"{level}: {NAMES[method].removesuffix(', tuned')}" for level, method in columns)]
    rows = ([key, *(cell(method, level, key) for level, method in columns)] for key in keys)
    levels = ", ".join(f"{level} {pct:+g}" for level, pct in REFERENCE_LCI_PCT.items())
    marks = f" A * differs from direct at p < {alpha:.2g} (Bonferroni)." if len(methods) > 1 else ""
    about = f"Mean (standard deviation) of the plans nearest an LCI of {levels}.{marks}"
    return f"## Indices\n\n{about}\n\n{_markdown_table(header, rows)}"


def index_values(patients: Sequence[PatientFigures], method: str, level: str, key: str) -> list[float]:
    """The index `key` of each patient's plan by `method` at `level`, for the patients that have it."""
    return [plan.indices[key] for patient in patients if (plan := patient.find(method, level)) and key in plan.indices]


def _class_solutions(patients: Sequence[PatientFigures], solutions: Mapping[tuple[str, str], ParameterSet]) -> str:
    rows = []
    for key, parameters in solutions.items():
        tried = [plan for patient in patients if (plan := patient.find(*key))]
        lci, lsi = _mean_and_range([plan.lci_pct for plan in tried]), _mean_and_range([plan.lsi_pct for plan in tried])
        met = _satisfactory(patients, *key) if tried else "needs two patients"
        rows.append([key[1][-1], str(parameters), met, lci, lsi])
    header = ["For plan", "Parameters", "Meet the protocol", "LCI: mean (range)", "LSI: mean (range)"]
    about = "The means of the tuned parameters. Each patient is tried with those of the others."
    return f"## Class solutions\n\n{about}\n\n{_markdown_table(header, rows)}"


def _satisfactory(patients: Sequence[PatientFigures], method: str, name: str) -> str:
    meeting = [patient for patient in patients if (plan := patient.find(method, name)) and plan.satisfactory]
    count, partial = f"{len(meeting)} of {len(patients)}", sum(bool(patient.unchecked) for patient in meeting)
    text = f"{count} ({partial} only partly checked)" if partial else count
    if any(grades := [plan.grade for patient in patients if (plan := patient.find(method, name))]):
        text += f"; {grades.count('aims')} meet all aims, and {grades.count('limits')} the limits only"
    return text


def _mean_and_range(values: Sequence[float]) -> str:
    return f"{np.mean(values):z.1f} ({min(values):z.1f} to {max(values):z.1f})" if values else ""


def _markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (f"| {' | '.join(cells)} |" for cells in (header, *rows))
    return "\n".join([head, "|---" * len(header) + "|", *body])
