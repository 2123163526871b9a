"""Checks of the dose engine against a source's published along-away table."""

from dataclasses import dataclass

import numpy as np

from brachyplan.dose.device import Device, on_host
from brachyplan.dose.tg43 import GY_PER_S_PER_CGY_PER_H, dose_rate_matrix
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.source import SourceModel

TABLE_TOLERANCE_PCT = 1.0  # leaves room for a table that is printed to three digits
# Askew and far from the origin, so that a mixed-up axis or a loss of precision shows.
_CENTRE_MM, _TIP, _SIDE = np.array([12.0, -40, 700]), np.array([2, -1, 2]) / 3, np.array([1, 2, 0]) / 5**0.5
_STRENGTH_U = 40_000.0


@dataclass(frozen=True, eq=False)
class Check:
    """Computed values (`found`) against independent ones (`expected`)."""

    subject: str
    against: str
    labels: tuple[str, ...]  # of each value
    expected: Floats
    found: Floats
    tolerance_pct: float

    @property
    def differences_pct(self) -> Floats:
        return np.asarray(100 * (self.found / self.expected - 1))

    @property
    def worst_pct(self) -> float | None:
        return float(np.abs(self.differences_pct).max()) if self.labels else None

    @property
    def passed(self) -> bool:
        """Whether all are within the tolerance. With nothing to compare, or a value that is no number, it fails."""
        return self.worst_pct is not None and self.worst_pct <= self.tolerance_pct

    @property
    def result(self) -> str:
        """The outcome in words."""
        if not self.labels:
            return "its file has no [along_away] table; add the published one"
        worst = self.labels[int(np.abs(self.differences_pct).argmax())]
        summary = f"{len(self.labels)} values differ by at most {self.worst_pct:.2f} % ({worst})"
        return f"{summary}; {self.tolerance_pct:g} % is allowed"


def single_source(centre_mm: Floats, direction: Floats, strength_u: float) -> Implant:
    """An implant of one dwell position, at an LPS point."""
    return Implant((Catheter(1, "", centre_mm[None], direction[None], np.zeros(1), centre_mm[None]),), strength_u, "")


def check_formula(source: SourceModel) -> Check:
    """The plain TG-43 formula against the source's along-away table."""
    return _against_table(source, None)


def check_kernel(source: SourceModel, device: Device) -> Check:
    """The device's dose kernel against the source's along-away table."""
    return _against_table(source, device)


def _against_table(source: SourceModel, device: Device | None) -> Check:
    along_mm, away_mm = np.meshgrid(source.along_mm, source.away_mm, indexing="ij")
    is_outside = (source.along_away > 0) & ((away_mm > 0) | (along_mm > source.active_length_mm / 2))
    along_mm, away_mm = along_mm[is_outside], away_mm[is_outside]
    points_mm = _CENTRE_MM + np.outer(along_mm, _TIP) + np.outer(away_mm, _SIDE)
    implant = single_source(_CENTRE_MM, _TIP, _STRENGTH_U)
    if device and len(points_mm):
        rates = on_host(device.engine(source, implant).doses_gy(np.ones((1, 1)), points_mm))
    else:
        rates = dose_rate_matrix(source, implant, points_mm)
    return Check(
        f"{source.id}: the {'kernel' if device else 'formula'}",
        "its along-away table",
        tuple(f"{along:g} mm along, {away:g} mm away" for along, away in zip(along_mm, away_mm, strict=True)),
        source.along_away[is_outside],
        rates[0] / _STRENGTH_U / GY_PER_S_PER_CGY_PER_H,
        TABLE_TOLERANCE_PCT,
    )
