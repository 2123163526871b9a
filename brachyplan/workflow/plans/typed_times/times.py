"""Setting the dwell times that were typed or pasted: all of them, or none."""

import re
from collections.abc import Collection, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal

import numpy as np

from brachyplan.model.errors import InputError
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import TIME_STEP_S, Plan
from brachyplan.model.implant.positions import names_of
from brachyplan.model.names import counted
from brachyplan.planning.refine.draft import LONGEST_S, Draft
from brachyplan.report.text.dwell_table import channel_rows, position_title, time_text
from brachyplan.workflow.plans.typed_times.block import Answer, Cell, Doubt

_TIME = re.compile(r"\+?([0-9]{1,9}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})\s*s?")
_LIKE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}([.,])[0-9]{3}\s*s?")
_STEP_S = Decimal(str(TIME_STEP_S))
_MOST_NAMED = 3
_LONGEST_NAMES = 60


class BadCells(InputError):
    """Cells that cannot be taken. `first` is the first of them."""

    def __init__(self, faults: Mapping[Cell, str]) -> None:
        named = list(faults.values())[:_MOST_NAMED]
        more = [f"{counted(len(faults) - len(named), 'more cell')} cannot be taken."] * (len(faults) > len(named))
        super().__init__("\n".join([*named, *more, "Nothing was changed."]))
        self.first = next(iter(faults))


def with_typed_times(
    draft: Draft, cells: Mapping[Cell, str], answers: Collection[Answer] = (), limits: Constraints | None = None
) -> tuple[Draft, str]:
    """The draft with the cells' times as one edit, and what was done in words. Raises `BadCells` or `Doubt`.

    It is the same draft if every cell holds the time that the table shows. A new time keeps to the draft's shortest and
    longest time, and to those of `limits`.
    """
    plan, channels = draft.plan, channel_rows(draft.plan.implant)
    new_s: dict[int, float] = {}
    faults: dict[Cell, str] = {}
    empty, rounded, signs = [], [], _decimal_signs(cells.values())
    for (row, column), text in sorted(cells.items()):
        (title, dwells), text = channels[row], text.strip()
        name = f"{title}, {position_title(column)}"
        if column >= len(dwells):
            if text:
                faults[row, column] = f"{name}: there is no such position for '{text[:20]}'. It has {len(dwells)}."
            continue
        shown_s = Decimal(time_text(plan.dwell_times_s[dwell := dwells[column]]))
        if not text and Answer.ZERO_EMPTY not in answers:
            empty += [name] * (shown_s > 0)
            continue
        try:
            typed_s = _seconds(text or "0", signs)
            step_s = typed_s.quantize(_STEP_S, ROUND_HALF_UP)
            if typed_s != shown_s:
                if step_s != shown_s:
                    _check(draft.constraints, limits or Constraints(), dwell, float(step_s))
                    new_s[dwell] = float(step_s)
                rounded += [f"{name} from {typed_s:f} to {step_s}"] * (abs(step_s - typed_s) > Decimal("1e-6"))
        except InputError as error:
            faults[row, column] = f"{name}: {error}"
    if faults:
        raise BadCells(faults)
    if empty and Answer.KEEP_EMPTY not in answers:
        question = f"The block has {counted(len(empty), 'empty cell')} where the plan has a time: {_listed(empty)}."
        raise Doubt(question, Answer.KEEP_EMPTY, Answer.ZERO_EMPTY)
    rounding = f" Rounded to the afterloader's {TIME_STEP_S:g} s: {_listed(rounded)}." if rounded else ""
    if not new_s:
        return draft, f"No time has changed.{rounding}"
    changed = draft.with_times(list(new_s), np.array(list(new_s.values())), _edit_text(draft, new_s))
    _check_pulse(plan, changed.plan)
    others = _others_moved(plan, changed.plan, new_s, answers)
    return changed, f"{counted(len(new_s), 'time')} changed.{rounding}{others}"


def _decimal_signs(texts: Collection[str]) -> set[str]:
    """The signs that are surely decimal signs in these cells."""
    sure = [text for text in map(str.strip, texts) if _TIME.fullmatch(text) and not _LIKE_THOUSANDS.fullmatch(text)]
    return {sign for sign in ".," if any(sign in text for text in sure)}


def _seconds(text: str, decimal_signs: set[str]) -> Decimal:
    if not (match := _TIME.fullmatch(text)):
        raise InputError(f"'{text[:20]}' is not a time. Write seconds from 0 up, like 4.2 or 4,2.")
    if (unsure := _LIKE_THOUSANDS.fullmatch(text)) and (decimal_signs or {"."}) != {unsure[1]}:
        raise InputError(f"'{text}' could be decimals or thousands. Write it with one or two decimals.")
    return Decimal(match[1].replace(",", "."))


def _check(constraints: Constraints, limits: Constraints, dwell: int, time_s: float) -> None:
    """Refuse a time that the position cannot take as it is."""
    if dwell in constraints.off and time_s:
        raise InputError("it is switched off. Free it first, by a right-click.")
    if (locked_s := dict(constraints.locked_s).get(dwell, time_s)) != time_s:
        raise InputError(f"it is locked at {locked_s:.1f} s. Free it first, by a right-click.")
    if time_s > (longest_s := min(filter(None, (constraints.max_dwell_s, limits.max_dwell_s, LONGEST_S)))):
        raise InputError(f"{time_s:.1f} s is over the longest dwell time. Give at most {longest_s:g} s.")
    if 0 < time_s < (least_s := max(constraints.min_dwell_s, limits.min_dwell_s)):
        raise InputError(f"{time_s:.1f} s is under the shortest dwell time. Give 0, or at least {least_s:g} s.")


def _edit_text(draft: Draft, new_s: Mapping[int, float]) -> str:
    names = names_of(draft.plan.implant, new_s)
    names = names if len(names) <= _LONGEST_NAMES else counted(len(new_s), "position")
    times_s = set(new_s.values())
    return f"{names} set to {times_s.pop():.1f} s" if len(times_s) == 1 else f"{names} set from a table"


def _check_pulse(before: Plan, after: Plan) -> None:
    """Refuse times that overfill a pulse, unless they shorten one that was too long already."""
    pulses, total_s = after.implant.pulses, after.total_time_s
    if pulses and not pulses.has_room_for(total_s) and total_s > before.total_time_s:
        raise InputError(
            f"These times add up to {total_s:.1f} s, and a pulse begins every {pulses.interval_s:g} s. Give the times "
            "of one pulse, not those of all.\nNothing was changed."
        )


def _others_moved(before: Plan, after: Plan, typed: Collection[int], answers: Collection[Answer]) -> str:
    """What became of the other times, as an edit makes all of them deliverable. More than rounding is a `Doubt`."""
    moved_s = np.abs(after.dwell_times_s - before.dwell_times_s)
    moved_s[list(typed)] = 0
    if (far := np.flatnonzero(moved_s > TIME_STEP_S + 1e-4).tolist()) and Answer.CHANGE_OTHERS not in answers:
        raise Doubt(
            f"An edited plan keeps to the shortest and longest dwell time. That changes "
            f"{counted(len(far), 'other time')} too, by up to {moved_s.max():.1f} s.",
            Answer.CHANGE_OTHERS,
        )
    count = int((moved_s >= 0.005).sum())  # less does not show in the table
    return f" To be deliverable, {counted(count, 'other time')} moved by at most {moved_s.max():.2f} s." * (count > 0)


def _listed(texts: Sequence[str]) -> str:
    more = f", and {len(texts) - _MOST_NAMED} more" if len(texts) > _MOST_NAMED else ""
    return "; ".join(texts[:_MOST_NAMED]) + more
