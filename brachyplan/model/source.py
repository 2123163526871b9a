"""A model of radioactive source, as TG-43 describes it."""

from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256

import numpy as np

from brachyplan.model.arrays import Floats, Frozen


@dataclass(frozen=True, eq=False)
class SourceModel(Frozen):
    """Consensus data for the 2D line-source formalism. θ = 0 points to the source's tip."""

    id: str
    name: str
    isotope: str
    half_life_days: float
    publication: str
    known_as: tuple[str, ...]  # parts of the source and afterloader names that mean this model
    dose_rate_constant_cgy_per_h_u: float
    active_length_mm: float
    radial_r_mm: Floats
    radial_dose: Floats  # g_L(r)
    anisotropy_r_mm: Floats
    anisotropy_theta_deg: Floats
    anisotropy: Floats  # F(r, θ), one row per angle
    # The publication's own check table in cGy/(h U), with a row for each distance along; empty if there is none.
    along_mm: Floats = field(default_factory=lambda: np.empty(0))
    away_mm: Floats = field(default_factory=lambda: np.empty(0))
    along_away: Floats = field(default_factory=lambda: np.empty((0, 0)))
    mode: str = "HDR"  # or "PDR": the kind of afterloader that it is made for
    doubt: str = ""  # why its data need a clinic's own check, as a clause; empty if they need none
    verified_by: str = ""  # the clinic's own check that they passed, in words

    @property
    def is_unverified(self) -> bool:
        return bool(self.doubt) and not self.verified_by

    @property
    def needs_own_check(self) -> bool:
        """Whether it is known to come without a check table, so that the lack of one is no fault of its file."""
        return bool(self.doubt) and not self.along_away.size

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for models that give the same dose."""
        tables = (self.radial_r_mm, self.radial_dose, self.anisotropy_r_mm, self.anisotropy_theta_deg, self.anisotropy)
        return sha256(
            np.r_[self.dose_rate_constant_cgy_per_h_u, self.active_length_mm, *map(np.ravel, tables)].tobytes()
        ).digest()
