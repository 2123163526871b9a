"""Rows as CSV that a spreadsheet opens safely."""

import csv
from collections.abc import Collection, Iterable, Mapping
from io import StringIO

from brachyplan.evaluation.score import NEAR_MAX, ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.protocol.amount import EQD2
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.model.protocol.penalties import ParameterSet
from brachyplan.report.text.loading import trak_shares_pct
from brachyplan.report.text.margins import scales, unit_fields
from brachyplan.report.text.second_level import FIGURES
from brachyplan.report.text.spreadsheet import as_text

SECOND_LEVEL_COLUMNS = tuple(figure.field for figure in FIGURES)
_UNITS = {"%": "pct", "Gy": "gy", "cc": "cc", EQD2: "gy_eqd2"}


def csv_text(rows: Iterable[Mapping[str, object]], last: Collection[str] = ()) -> str:
    """The rows as CSV. The columns are every key in order of first use, but the `last` ones last. None is empty."""
    cells = [{_cell(key): _cell(value) for key, value in row.items()} for row in rows]
    text = StringIO()
    columns = sorted(dict.fromkeys(key for row in cells for key in row), key=lambda key: key in last)
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(cells)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if value is None else f"{value:.4f}" if isinstance(value, float) else str(int(value))  # type: ignore[call-overload]


def plan_columns(plan: ScoredPlan) -> dict[str, float]:
    """LCI, LSI, each index, any pulses, and the parameters if a penalty planner made it."""
    indices = {_column(outcome.criterion): outcome.value for outcome in plan.outcomes}
    indices |= {f"{role}_{NEAR_MAX}_gy": dose_gy for role, dose_gy in plan.near_maxima_gy.items()}
    if pulses := plan.plan.implant.pulses:
        indices |= {"pulses": pulses.count, "pulse_interval_s": pulses.interval_s, "times_are_of_one_pulse": 1}
    return {"lci_pct": plan.lci_pct, "lsi_pct": plan.lsi_pct} | indices | parameter_columns(plan.plan.parameters)


def grade_columns(case: Case, plan: ScoredPlan) -> dict[str, object]:
    """The margins' units, the grade, the hard limits and the shares of the TRAK, each only where it tells something."""
    columns: dict[str, object] = {}
    if not all(scale.is_usual for scale in scales(case)):
        columns |= unit_fields(case, plan)
    if plan.has_hard_limits:
        columns["grade"] = plan.grade.name.lower()
    for criterion in (criterion for criterion in case.criteria if criterion.hard_limit is not None):
        columns[f"{'lower' if criterion.is_minimum else 'upper'}_limit_{_column(criterion)}"] = criterion.hard_limit
    return columns | {f"trak_share_{part}_pct": pct for part, pct in trak_shares_pct(plan.plan).items()}


def _column(criterion: Criterion) -> str:
    return f"{criterion.column}_{_UNITS[criterion.limit.unit]}"


def parameter_columns(parameters: ParameterSet | None) -> dict[str, float]:
    """The limit and weight of each penalty that a parameter set uses."""
    return {
        f"{penalty.role.replace(' ', '_')}_{side}_{what}": float(getattr(penalty, f"{side}_{what}"))
        for penalty in (parameters.penalties if parameters else ())
        for side in ("lower", "upper")
        if getattr(penalty, f"{side}_pct") or getattr(penalty, f"{side}_weight")
        for what in ("pct", "weight")
    }
