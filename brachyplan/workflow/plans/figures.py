"""The figures by which plans can be filtered: any index, LCI and LSI, and the second-level figures."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from brachyplan.evaluation.rescoring import rescore
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.evaluation.spatial.second_level import kept_second_level, mean_step_s, second_level
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.names import role_title
from brachyplan.model.protocol.amount import UNIT, Amount, amount_of
from brachyplan.model.protocol.criterion import Criterion, Use, parse_criterion
from brachyplan.model.protocol.index.grammar import KINDS, TRAK, match_index
from brachyplan.report.text.margins import scales
from brachyplan.report.text.second_level import FIGURES
from brachyplan.workflow.case.amendments import ProtocolDraft, split_statement
from brachyplan.workflow.case.limits import with_limits
from brachyplan.workflow.case.points import points_called

_OF_PLAN: dict[str, Callable[[ScoredPlan], float]] = {
    "LCI": lambda scored: scored.lci_pct,
    "LSI": lambda scored: scored.lsi_pct,
    "total time": lambda scored: scored.plan.total_time_s,
    "longest dwell": lambda scored: float(scored.plan.dwell_times_s.max()),
    "mean step": lambda scored: mean_step_s(scored.plan),
}  # those that take no dose
_SECOND_LEVEL = {figure.title[0].lower() + figure.title[1:]: figure for figure in FIGURES}
_NAMES = tuple(_OF_PLAN | _SECOND_LEVEL)


@dataclass(frozen=True)
class Figure:
    """A number that every plan has, in one unit."""

    name: str  # "rectum D2cc", or one of `_NAMES`
    unit: str
    probe: Criterion | None = None  # for an index: a criterion on it that is only reported. Its limit means nothing

    @property
    def title(self) -> str:
        """The name for display, with the unit: "Rectum D2cc (%)"."""
        name = f"{role_title(self.probe.role)} {self.probe.index}" if self.probe else self.name
        return f"{name[0].upper()}{name[1:]} ({self.unit})"


def usual_figures(case: Case) -> list[Figure]:
    """The indices of the protocol, and the figures of a plan as a whole."""
    of_protocol = (_of_index(criterion.role, criterion) for criterion in case.criteria)
    return [*dict.fromkeys(of_protocol), *(figure_named(case, name) for name in _NAMES)]


def figure_named(case: Case, text: str, unit: str | None = None) -> Figure:
    """The figure that a text such as "rectum D2cc", "LCI" or "total time" names. Raises `InputError`.

    Without a unit, an index has that of the protocol's criterion on it, or else Gy for a dose and % for a volume.
    """
    unit = "".join((unit or "").casefold().split())
    typed_unit = amount_of("0", unit).unit if re.fullmatch(UNIT, unit) else unit
    words = " ".join(text.casefold().split())
    if name := next((name for name in _NAMES if name.casefold() == words), None):
        own = {scale.name: scale.symbol for scale in scales(case)}.get(name) or _SECOND_LEVEL[name].unit
        if unit and typed_unit not in (own, *own.split(" or ")) and unit != "".join(own.casefold().split()):
            raise InputError(f"The {name} is in {own}. Give its bound in that unit, or without one.")
        return Figure(name, own)
    if points_called(text.strip(), case.points) or words in case.point_roles:  # a point has but one index
        text = f"{text.strip()} Dpoint"
    try:
        subject, index, _ = split_statement(text)
    except InputError:
        subject = index = ""
    if not (match := match_index(index, "")):
        raise InputError(
            f"'{text.strip()}' is nothing to filter by. Name a structure and an index, such as 'rectum D2cc', or one "
            f"of: {', '.join(_NAMES)}."
        )
    kind, at, _ = match
    like = Criterion("", Use.REPORTED, kind, at, False, Amount(1, "%"))
    draft = _draft(case)
    role = draft.role_for(subject, like).name
    units = [one.limit.unit for one in case.criteria if (one.role, one.index) == (role, like.index)]
    typed_unit = typed_unit or next(iter(units), "Gy" if KINDS[kind].is_dose and kind != TRAK else "%")
    try:
        checked = parse_criterion(role, Use.REPORTED, f"{index} < 1{typed_unit}")
    except InputError as error:
        raise InputError(
            f"'{text.strip()}' cannot be had in {typed_unit}. Give a dose in %, Gy or Gy EQD2, a volume in cc or up to "
            "100%, and a share in %."
        ) from error
    return _of_index(draft.picked.get(role, role), checked)


def known_values(case: Case, figure: Figure, plans: Sequence[ScoredPlan]) -> list[float] | None:
    """The figure of each plan, if that takes no new dose."""
    if figure.name in _OF_PLAN:
        return [_OF_PLAN[figure.name](scored) for scored in plans]
    if figure.probe is None:
        kept = [figures for scored in plans if (figures := kept_second_level(case, scored.plan))]
        return list(map(_SECOND_LEVEL[figure.name].of, kept)) if len(kept) == len(plans) else None
    for column, criterion in enumerate(case.criteria):
        if _probe(criterion) == figure.probe:
            return [scored.outcomes[column].value for scored in plans]
    return None


def values(case: Case, figure: Figure, plans: Sequence[ScoredPlan]) -> list[float]:
    """The figure of each plan, just as a criterion on it would report it. A new index takes its structure's doses."""
    if (known := known_values(case, figure, plans)) is not None:
        return known
    if figure.probe is None:
        return list(map(_SECOND_LEVEL[figure.name].of, second_level(case, [scored.plan for scored in plans])))
    draft = _draft(case)
    protocol = draft.with_added(split_statement(figure.name)[0], figure.probe)
    probed = with_limits(case, protocol, draft.picked)
    if figure.probe not in probed.criteria:
        structure = probed.roles.get(figure.probe.role)
        raise InputError(
            f"'{figure.name}' names more than the {structure.volume_cc:.2f} cc of {structure.name}. Give less."
            if structure
            else f"This case has no {figure.probe.role}, and so no {figure.name}. Say which it is (--role)."
        )
    return values(probed, figure, rescore(case, probed, plans))


def _draft(case: Case) -> ProtocolDraft:
    return ProtocolDraft(case.records, case.protocol, case.roles, case.points)


def _of_index(subject: str, criterion: Criterion) -> Figure:
    return Figure(f"{subject} {criterion.index}", criterion.limit.unit, _probe(criterion))


def _probe(criterion: Criterion) -> Criterion:
    """The same index under a limit that fits any patient: a small volume, or more dose than any course has given."""
    limit = Amount(1000 if criterion.is_dose and not criterion.is_of_part else 0.001, criterion.limit.unit)
    return replace(criterion, use=Use.REPORTED, is_minimum=False, limit=limit, hard_limit=None)
