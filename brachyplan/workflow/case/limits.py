"""Another limit for one criterion of an open case, or a further criterion."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from brachyplan.model.case import Case, check_fits
from brachyplan.model.errors import InputError
from brachyplan.model.names import role_words
from brachyplan.model.protocol.amount import NUMBER, UNIT, Amount, amount_of
from brachyplan.model.protocol.criterion import Criterion, Use, parse_criterion
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.workflow.case.amendments import AMENDED, Amendments, ProtocolDraft, split_statement
from brachyplan.workflow.case.review import Choices, review


def limit_in(case: Case, criterion: Criterion, unit: str) -> float:
    """The criterion's limit in its own unit, in % or, for a dose, in Gy of one fraction."""
    if unit == criterion.limit.unit:
        return criterion.limit.value
    if not criterion.is_dose:
        return 100 * criterion.limit.share_of(case.roles[criterion.role].volume_cc)
    return case.dose_gy(criterion) * (100 / case.aim_gy if unit == "%" else 1)


def with_typed_limit(case: Case, criterion: Criterion, text: str, unit: str) -> Criterion:
    """The criterion with a limit such as "105" or "< 14 Gy". A bare number is in `unit`. Raises `InputError`.

    A hard limit stays unless another is typed, as in "85 (limit 95)", and the aim may not pass it.
    """
    sign = ">" if criterion.is_minimum else "<"
    pattern = rf"(?:{sign}=?)?{NUMBER}{UNIT}?(?:[(,]?limit{sign}?{NUMBER}\)?)?"
    if not (match := re.fullmatch(pattern, "".join(text.casefold().split()))):
        example = f"{limit_in(case, criterion, unit):.4g}"
        raise InputError(
            f"'{text}' is no limit for {criterion.statement}. Type a number above 0, such as {example} or "
            f"{example} {unit}."
        )
    limit = amount_of(match[1], match[2])
    limit = limit if match[2] else Amount(limit.value, unit)
    hard_limit = amount_of(match[3], None).value if match[3] else criterion.hard_limit
    if hard_limit is not None and not match[3]:
        _check_within_hard_limit(criterion, limit, hard_limit)
    changed = replace(criterion, limit=limit, hard_limit=hard_limit)
    hard = f" (limit {match[3]})" if match[3] else ""
    parse_criterion(
        criterion.role, criterion.use, f"{criterion.index} {sign} {match[1]}{limit.unit}{hard}"
    )  # checks it
    check_fits(case, changed)
    return changed


def _check_within_hard_limit(criterion: Criterion, aim: Amount, hard_limit: float) -> None:
    if aim.unit != criterion.limit.unit:
        fault = "is in another unit than"
    elif aim.value < hard_limit if criterion.is_minimum else aim.value > hard_limit:
        fault = "is beyond"
    else:
        return
    raise InputError(
        f"An aim of {aim.value:g} {aim.unit} for {criterion.role} {criterion.index} {fault} its limit of "
        f"{hard_limit:g} {criterion.limit.unit}. To change both, type them like '{aim} (limit {aim.value:g})'."
    )


def with_criterion(protocol: Protocol, old: Criterion, new: Criterion) -> Protocol:
    """The protocol with `new` in the place of `old`, and named as amended."""
    roles = tuple(
        replace(role, criteria=tuple(new if criterion == old else criterion for criterion in role.criteria))
        for role in protocol.roles
    )
    return replace(protocol, name=protocol.name.removesuffix(AMENDED) + AMENDED, roles=roles).checked()


def with_steering(case: Case, statements: Sequence[str], alpha_beta: str = "") -> tuple[Protocol, dict[str, str]]:
    """The protocol with criteria such as "rectum D2cc < 70%" that a search steers by, and what plays each new role.

    Each takes the place of any on the same index in the same direction, and keeps its hard limit. A role without
    an α/β gets `alpha_beta`, as it was typed. Raises `InputError`.
    """
    draft, texts, alpha_betas = ProtocolDraft(case.records, case.protocol, case.roles, case.points), [], []
    for text in statements:
        name, stated, _ = split_statement(text)
        new = parse_criterion("", Use.REPORTED, stated)
        role = draft.role_for(name, new)
        if new.is_minimum and new.is_of_structure and not role.is_target:
            raise InputError(
                f"'{text}' would make the {role_words(role.name)} a target. Clear the lower bound or, if that is "
                "meant, add the criterion to the protocol."
            )
        old = next((one for one in role.criteria if (one.index, one.is_minimum) == (new.index, new.is_minimum)), None)
        if old and old.hard_limit is not None:
            _check_within_hard_limit(old, new.limit, old.hard_limit)
            text += f" (limit {old.hard_limit:g})"
        texts.append(text)
        alpha_betas += [f"{role.name}={alpha_beta}"] if alpha_beta and not role.alpha_beta_gy else []
    protocol = draft.apply(Amendments(tuple(texts), alpha_betas=tuple(alpha_betas)))
    for criterion in protocol.criteria:
        if criterion not in case.protocol.criteria and criterion.role in (*case.roles, *case.point_roles):
            check_fits(case, criterion)
    return protocol, draft.picked


def loosened(case: Case, protocol: Protocol) -> list[tuple[Criterion, Criterion]]:
    """Each criterion of the case that `protocol` asks less of, with the one in its place. Their units may differ."""
    news = {(new.role, new.index, new.is_minimum): new for new in protocol.criteria}
    pairs = [(old, news.get((old.role, old.index, old.is_minimum), old)) for old in case.criteria]
    return [
        (old, new)
        for old, new in pairs
        if (limit_in(case, new, "%") - limit_in(case, old, "%")) * (-1 if old.is_minimum else 1) > 1e-9
    ]


def with_limits(case: Case, protocol: Protocol, roles: Mapping[str, str] | None = None) -> Case:
    """The case under a protocol that differs from its own in criteria alone. `roles` names what plays any new role."""
    return review(case.records, Choices(protocol=protocol, roles=roles or {}), case).case()
