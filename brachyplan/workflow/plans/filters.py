"""Filters such as "prostate V100% > 99%", and the plans that pass them. The window and `--where` share these."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.amount import NUMBER
from brachyplan.workflow.plans.figures import Figure, figure_named, values

SIGNS = "<>≤≥"
_SIGNED = rf"([-−+]?)\s*{NUMBER}"
_STATED = re.compile(rf"([^<>≤≥]+)([<>]=?|[≤≥])\s*{_SIGNED}([^<>≤≥]*)")


@dataclass(frozen=True)
class Bound:
    """A least or a most value of one figure."""

    figure: Figure
    is_minimum: bool
    value: float
    admits_equal: bool = False

    def __str__(self) -> str:
        sign = ("<>", "≤≥")[self.admits_equal][self.is_minimum]
        return f"{self.figure.name} {sign} {number_text(self.value)} {self.figure.unit}"

    @property
    def criterion_text(self) -> str:
        """The bound as a protocol states it."""
        return str(replace(self, admits_equal=False))

    def on(self, figure: Figure) -> "Bound":
        return replace(self, figure=figure)

    def admits(self, value: float) -> bool:
        if value == self.value:
            return self.admits_equal
        return value > self.value if self.is_minimum else value < self.value


def number_text(value: float) -> str:
    """A bound as it would be typed, without an exponent."""
    return f"{value:z.6f}".rstrip("0").rstrip(".")


def parse_bound(case: Case, text: str) -> Bound:
    """Read a criterion such as "rectum D2cc < 70%", or "LCI > 1" or "total time < 400 s". Raises `InputError`."""
    if not (match := _STATED.fullmatch(text)):
        raise InputError(
            f"'{text}' is not a filter. Write one bound, like 'rectum D2cc < 70%', 'LCI > 1' or 'total time < 400 s'."
        )
    name, sign, minus, number, unit = match.groups()
    figure = figure_named(case, name, unit.strip())
    if figure.probe and not unit.strip():  # 70 could be % or Gy, and would pass or fail every plan
        raise InputError(f"'{text}' has no unit. Write it like '{text.strip()} {figure.unit}'.")
    return Bound(figure, sign[0] in ">≥", _value(minus, number), sign not in ("<", ">"))


def typed_bound(figure: Figure, is_minimum: bool, text: str) -> Bound | None:
    """The bound of a field that holds a number in the figure's unit; None if it is empty. Raises `InputError`."""
    if not text.strip():
        return None
    if not (match := re.fullmatch(rf"{_SIGNED}\s*(?:{re.escape(figure.unit)})?", text.strip(), re.IGNORECASE)):
        raise InputError(f"'{text}' is no bound for {figure.name}. Type a number, in {figure.unit}, or nothing.")
    return Bound(figure, is_minimum, _value(match[1], match[2]), admits_equal=True)


def _value(minus: str, number: str) -> float:
    return float(number.replace(",", ".")) * (-1 if minus in ("-", "−") else 1)


def passes(bounds: Sequence[Bound], figures: dict[Figure, list[float]], count: int) -> list[bool]:
    """Whether each of `count` plans keeps to all bounds, given each plan's value of their figures."""
    return [all(bound.admits(figures[bound.figure][row]) for bound in bounds) for row in range(count)]


def why_none_passes(bounds: Sequence[Bound], figures: dict[Figure, list[float]]) -> str:
    """A sentence that names the bound that no plan keeps to, with the nearest value; or says that they conflict."""
    for bound in bounds:
        if not any(map(bound.admits, found := figures[bound.figure])):
            word, nearest = ("highest", max(found)) if bound.is_minimum else ("lowest", min(found))
            return f"No plan has {bound}: the {word} is {_beside(bound, nearest)}."
    return f"No plan has {' and '.join(map(str, bounds))} at once."


def passing_numbers(case: Case, plans: Sequence[ScoredPlan], where: Sequence[str]) -> list[int]:
    """The numbers of the plans of a front that pass every filter. It is an `InputError` if none does."""
    bounds, figures = _measured(case, plans, where)
    if not any(passed := passes(bounds, figures, len(plans))):
        raise InputError(
            f"{why_none_passes(bounds, figures)} Loosen the filter (--where), or optimise with it (--criterion)."
        )
    return [number for number, has_passed in enumerate(passed, start=1) if has_passed]


def check_passes(case: Case, scored: ScoredPlan, where: Sequence[str]) -> None:
    """Refuse a plan that was named by number or label, and does not pass every filter."""
    bounds, figures = _measured(case, [scored], where)
    for bound in bounds:
        if not bound.admits(value := figures[bound.figure][0]):
            raise InputError(
                f"'{scored.label}' does not have {bound}: it has {_beside(bound, value)}. Ask for the best plan that "
                "does (--plan best), or leave out the filter (--where)."
            )


def _measured(
    case: Case, plans: Sequence[ScoredPlan], where: Sequence[str]
) -> tuple[list[Bound], dict[Figure, list[float]]]:
    bounds = [parse_bound(case, text) for text in where]
    return bounds, {figure: values(case, figure, plans) for figure in dict.fromkeys(one.figure for one in bounds)}


def _beside(bound: Bound, value: float) -> str:
    """A value that misses a bound, with enough digits to show that."""
    digits = next(
        (digits for digits in range(2, 6) if (round(value, digits) - bound.value) * (value - bound.value) > 0), 2
    )
    return f"{value:z.{digits}f} {bound.figure.unit}"
