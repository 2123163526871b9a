"""The parameters of a dose-penalty planner, as in Table 3.1 of Maree (2021). Doses are in percent of the aim."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any

PLANNERS = {"hipo": "HIPO-style", "ipsa": "IPSA-style"}
PLACES = ("both", "surface", "volume")
NORMAL_TISSUE = "normal tissue"  # in place of a role: what lies around the target, outside every structure
_DECIMALS = {"lower_pct": 2, "lower_weight": 3, "upper_pct": 2, "upper_weight": 3}


@dataclass(frozen=True)
class Penalty:
    """A point pays its weight for each bit of dose below the lower limit, or above the upper one."""

    role: str
    points: str = "both"
    lower_pct: float = 0.0
    lower_weight: float = 0.0
    upper_pct: float = 0.0
    upper_weight: float = 0.0

    def __str__(self) -> str:
        sides = ((">", self.lower_pct, self.lower_weight), ("<", self.upper_pct, self.upper_weight))
        return " ".join([self.role, *(f"{sign} {pct:g}% (weight {weight:g})" for sign, pct, weight in sides if weight)])


@dataclass(frozen=True)
class ParameterSet:
    name: str
    planner: str
    penalties: tuple[Penalty, ...]
    evenness: float = 0.0  # 0 to 1: the dwell time deviation constraint, or the gradient restriction

    def __str__(self) -> str:
        evenness = f"; evenness {self.evenness:g}" * (self.evenness > 0)
        return f"{PLANNERS[self.planner]}: {'; '.join(map(str, self.penalties))}{evenness}"

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "ParameterSet":
        penalties = tuple(Penalty(**penalty) for penalty in fields["penalties"])
        return cls(fields["name"], fields["planner"], penalties, fields["evenness"])


def class_solution(name: str, sets: Sequence[ParameterSet]) -> ParameterSet:
    """Each parameter's mean, over the sets that have its role (section 3.2.8)."""
    by_role: dict[str, list[Penalty]] = {}
    for penalty in (penalty for one in sets for penalty in one.penalties):
        by_role.setdefault(penalty.role, []).append(penalty)
    means = (
        Penalty(
            role,
            alike[0].points,
            *(round(fmean(getattr(one, key) for one in alike), n) for key, n in _DECIMALS.items()),
        )
        for role, alike in by_role.items()
    )
    return replace(sets[0], name=name, penalties=tuple(means))
