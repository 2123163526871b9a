"""The units in which a criterion's margin is measured."""

from enum import StrEnum


class MarginUnit(StrEnum):
    """LCI and LSI are the least of such margins. Where units are mixed, 1 Gy EQD2 counts as 1 %."""

    VOLUME = "% of the volume"
    AIM = "% of the aim"
    EQD2 = "Gy EQD2"
    TRAK = "% of the TRAK"

    @property
    def symbol(self) -> str:
        """What follows a number: "%" or "Gy EQD2"."""
        return self.value if self is MarginUnit.EQD2 else "%"
