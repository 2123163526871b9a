"""Doses and volumes with their units, as people write them in indices and criteria."""

from dataclasses import dataclass

NUMBER = r"([0-9]{1,9}(?:[.,][0-9]{1,20})?|[.,][0-9]{1,20})"
UNIT = r"(%|(?:gy)?\(?eqd2\)?|gy|cc|cm3|cm³)"
EQD2 = "Gy EQD2"  # of the whole course
DOSE_UNITS, VOLUME_UNITS = ("%", "Gy"), ("%", "cc")
_UNITS = {None: "%", "%": "%", "gy": "Gy", "cc": "cc", "cm3": "cc", "cm³": "cc"}


@dataclass(frozen=True)
class Amount:
    """A dose (% of the planning aim, Gy, or Gy EQD2) or a volume (% of the structure, or cc)."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:g}{self.unit}"

    def share_of(self, whole: float) -> float:
        """This amount as a fraction of the aim in Gy, or of the structure's volume in cc. Not for EQD2."""
        return self.value / (100 if self.unit == "%" else whole)


WHOLE = Amount(100, "%")


def amount_of(number: str, unit: str | None) -> Amount:
    """The amount in what `NUMBER` and `UNIT` matched. Without a unit it is in percent."""
    return Amount(float(number.replace(",", ".")), _UNITS.get(unit, EQD2))
