"""The result of commissioning an installation."""

from dataclasses import dataclass

from brachyplan.evaluation.verification.source_tables import Check
from brachyplan.model.source import SourceModel


@dataclass(frozen=True)
class Commissioning:
    """The checks that were made, and the sources as they stand after them."""

    checks: tuple[Check, ...]
    sources: tuple[SourceModel, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def unverified(self) -> list[str]:
        """The ids of the sources whose data still await a clinic's own check."""
        return [source.id for source in self.sources if source.is_unverified]
