"""The `[report]` table: what a solution is judged against. No job reads it."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ..formats.ground_gravity import GroundLayout
from ..harmonics.field import TideSystem
from ..harmonics.regions import GLOBE, Region
from .gravity_settings import coefficient_name
from .values import DataFiles, Listed, ModelFiles, Raised, Section, Underscored


class ReferenceSettings(Section):
    shorthand = "files"

    files: ModelFiles  # each is a model
    name: str | None = None
    tide_system: Annotated[TideSystem, Underscored] | None = None
    gm: float | None = Field(None, gt=3.9e14, lt=4.1e14)
    radius: float | None = Field(None, gt=6.3e6, lt=6.4e6)


class BoxSettings(Section):
    name: str = ""
    south: float = -90.0
    north: float = 90.0
    west: float = -180.0
    east: float = 180.0

    def region(self) -> Region:
        return Region(self.south, self.north, self.west, self.east, self.name)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.region()
        return self


class GroundSettings(Section):
    shorthand = "files"

    files: ModelFiles  # each is a survey
    name: str | None = None
    columns: tuple[str, ...] | None = None
    unit: str | None = None
    negative_heights: str | None = None
    missing: float | None = None

    def layout(self) -> GroundLayout | None:
        declared = self.given("unit", "negative_heights", "missing")
        if self.columns is None and declared:
            raise ValueError(f"`{min(declared)}` describes a plain table. Give `columns` too, or leave it out")
        return None if self.columns is None else GroundLayout(self.columns, **declared)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.layout()
        return self


class ReportSettings(Section):
    figures: bool = True
    references: Annotated[tuple[ReferenceSettings, ...], Listed] = ()
    low_degree: DataFiles | None = None
    monthly: DataFiles | None = None
    coefficients: Annotated[tuple[Annotated[str, AfterValidator(coefficient_name)], ...], Listed] = ()
    ellipsoid: Annotated[Literal["GRS80", "WGS84"], Raised] = "GRS80"
    bands: tuple[float, ...] = (-90.0, -60.0, 60.0, 90.0)  # their borders
    boxes: Annotated[tuple[BoxSettings, ...], Listed] = ()
    ground: Annotated[tuple[GroundSettings, ...], Listed] = ()

    @field_validator("bands")
    @classmethod
    def _borders(cls, bands: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(bands)) == 1 or any(abs(border) > 90 for border in bands):
            raise ValueError("lists the latitudes between which the bands lie. Write it as [-90, -60, 60, 90]")
        return tuple(sorted(set(bands)))

    def regions(self) -> list[Region]:
        bands = [Region(south, north) for south, north in pairwise(self.bands)]
        return list(dict.fromkeys([GLOBE, *bands[::-1], *(box.region() for box in self.boxes)]))
