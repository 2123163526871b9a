"""The units of LCI and LSI, wherever one of them is written."""

from dataclasses import dataclass

from brachyplan.evaluation.outcome import least
from brachyplan.evaluation.score import ScoredPlan
from brachyplan.model.case import Case
from brachyplan.model.protocol.criterion import Use
from brachyplan.model.protocol.margin_unit import MarginUnit

_USUAL = {Use.COVERAGE: MarginUnit.VOLUME, Use.SPARING: MarginUnit.AIM}


@dataclass(frozen=True)
class MarginScale:
    """How LCI (for coverage) or LSI (for sparing) is written. Without `units`, it has the usual one."""

    use: Use
    units: tuple[MarginUnit, ...] = ()

    @classmethod
    def of(cls, case: Case, use: Use, plan: ScoredPlan | None = None) -> "MarginScale":
        """The scale that a case's plans share, or that of the criterion which decides in one `plan`."""
        return cls(
            use, (case.protocol.margin_unit(least(plan.outcomes, use).criterion),) if plan else case.units_of(use)
        )

    @property
    def is_usual(self) -> bool:
        """Whether it is in percent alone: of the volume for LCI, and of the aim for LSI, which then converts to Gy."""
        return set(self.units) <= {_USUAL[self.use]}

    @property
    def symbol(self) -> str:
        """What follows a number: "%", "Gy EQD2" or "Gy EQD2 or %"."""
        return " or ".join(dict.fromkeys(unit.symbol for unit in self.units)) or "%"

    @property
    def unit(self) -> str:
        """The unit in full, such as "% of the aim"."""
        return " or ".join(self.units or [_USUAL[self.use]])

    @property
    def short_unit(self) -> str:
        """The unit as an axis has room for it."""
        return self.unit.replace("the volume", "volume") if len(self.units) < 2 else self.symbol

    @property
    def name(self) -> str:
        return "LCI" if self.use is Use.COVERAGE else "LSI"

    @property
    def long_name(self) -> str:
        """What `name` stands for."""
        return f"Least {self.use} index"

    @property
    def field(self) -> str:
        """The name under which JSON and CSV give its `unit`."""
        return f"{self.name.lower()}_margin_unit"

    @property
    def title(self) -> str:
        """A column's title: "LSI (%)"."""
        return f"{self.name} ({self.symbol})"

    @property
    def axis(self) -> str:
        """An axis's title: "Sparing, LSI (% of the aim)"."""
        return f"{self.use.capitalize()}, {self.name} ({self.short_unit})"

    def text(self, margin: float, digits: int = 2) -> str:
        """A margin with its sign and unit."""
        return f"{margin:+.{digits}f} {self.symbol}"


def scales(case: Case, plan: ScoredPlan | None = None) -> tuple[MarginScale, MarginScale]:
    """The scales of LCI and LSI, as `MarginScale.of` gives them."""
    return MarginScale.of(case, Use.COVERAGE, plan), MarginScale.of(case, Use.SPARING, plan)


def shared_symbol(case: Case) -> str:
    """What follows a number that may be an LCI or an LSI."""
    return MarginScale(Use.SPARING, (*case.units_of(Use.COVERAGE), *case.units_of(Use.SPARING))).symbol


def unit_fields(case: Case, plan: ScoredPlan) -> dict[str, str]:
    """The fields that go beside `lci_pct` and `lsi_pct` in JSON and CSV."""
    return {scale.field: scale.unit for scale in scales(case, plan)}
