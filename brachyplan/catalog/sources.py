"""Source files: TG-43 data in TOML, one model a file."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from brachyplan.catalog.files import Table, find_file, listed_files, read_table
from brachyplan.catalog.verifications import read_verification
from brachyplan.model.source import SourceModel


def _rising(values: list[float]) -> list[float]:
    if any(after <= before for before, after in pairwise(values)):
        raise ValueError("the values must rise")
    return values


Axis = Annotated[list[NonNegativeFloat], Field(min_length=2), AfterValidator(_rising)]


class _Radial(Table):
    r_mm: Axis
    g: list[PositiveFloat]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.g) != len(self.r_mm):
            raise ValueError("g needs one value for each of r_mm")
        if abs(np.interp(10, self.r_mm, self.g) - 1) > 0.005:
            raise ValueError("g must be 1 at 10 mm (are the radii in mm?)")
        return self


class _Anisotropy(Table):
    r_mm: Axis
    theta_deg: Axis
    f: list[list[PositiveFloat]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.f) != len(self.theta_deg) or any(len(row) != len(self.r_mm) for row in self.f):
            raise ValueError("f needs one row for each of theta_deg, with one value for each of r_mm")
        if not 90 < self.theta_deg[-1] <= 180:
            raise ValueError("theta_deg must run from the tip (0) to the cable (180)")
        return self


class _AlongAway(Table):
    along_mm: list[float] = Field(default_factory=list)
    away_mm: list[NonNegativeFloat] = Field(default_factory=list)
    cgy_per_h_u: list[list[NonNegativeFloat]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [len(row) for row in self.cgy_per_h_u] != [len(self.away_mm)] * len(self.along_mm):
            raise ValueError("cgy_per_h_u needs one row for each of along_mm, with one value for each of away_mm")
        return self


class _SourceFile(Table):
    format_version: Literal[1] = 1
    name: str
    isotope: str
    mode: Literal["HDR", "PDR"] = "HDR"
    half_life_days: PositiveFloat
    publication: str
    unverified: str = ""
    known_as: list[Annotated[str, Field(min_length=3)]] = Field(default_factory=list)
    dose_rate_constant_cgy_per_h_u: PositiveFloat
    active_length_mm: Annotated[float, Field(ge=0.5, le=20)]
    radial_dose: _Radial
    anisotropy: _Anisotropy
    along_away: _AlongAway = Field(default_factory=_AlongAway)


def load_source(id_or_path: str | Path) -> SourceModel:
    """The source model with that id, or in that file. A model's id is its file's name."""
    path = find_file("source", id_or_path)
    file = read_table(path, _SourceFile)
    table = file.along_away
    source = SourceModel(
        id=path.stem,
        name=file.name,
        isotope=file.isotope,
        half_life_days=file.half_life_days,
        publication=file.publication,
        known_as=tuple(file.known_as),
        dose_rate_constant_cgy_per_h_u=file.dose_rate_constant_cgy_per_h_u,
        active_length_mm=file.active_length_mm,
        radial_r_mm=np.array(file.radial_dose.r_mm),
        radial_dose=np.array(file.radial_dose.g),
        anisotropy_r_mm=np.array(file.anisotropy.r_mm),
        anisotropy_theta_deg=np.array(file.anisotropy.theta_deg),
        anisotropy=np.array(file.anisotropy.f),
        along_mm=np.array(table.along_mm, dtype=float),
        away_mm=np.array(table.away_mm, dtype=float),
        along_away=np.reshape(table.cgy_per_h_u, (len(table.along_mm), len(table.away_mm))),
        mode=file.mode,
        doubt=file.unverified,
    )
    return replace(source, verified_by=read_verification(source)) if source.doubt else source


def known_sources() -> tuple[SourceModel, ...]:
    """Every installed source model: the shipped ones and the user's own. Those that come unverified are last."""
    sources = map(load_source, listed_files("sources").values())
    return tuple(sorted(sources, key=lambda source: bool(source.doubt)))
