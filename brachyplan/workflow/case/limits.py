"""Another limit for one criterion of an open case."""

import re
from dataclasses import replace

from brachyplan.model.case import Case, check_fits
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.amount import NUMBER, UNIT, Amount, amount_of
from brachyplan.model.protocol.criterion import Criterion, parse_criterion
from brachyplan.model.protocol.protocol import Protocol
from brachyplan.workflow.case.amendments import AMENDED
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


def with_limits(case: Case, protocol: Protocol) -> Case:
    """The case under a protocol that differs from its own in limits alone."""
    return review(case.records, Choices(protocol=protocol), case).case()
