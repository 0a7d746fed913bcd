"""The centre of mass, which moves as fuel is spent."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Integers, Vector, Vectors
from ..earth.time import Time
from ..errors import InputError
from .spacecraft import Spacecraft, Tank

_OVERFILL = 1.05  # gauges and the masses of a data sheet disagree by a little


@dataclass(frozen=True, eq=False)
class FuelTable:
    """Either the fuel left or the centre of mass itself, at ascending dates.

    Fuel goes in burns, so each row holds until the next. The first also holds before its date.
    """

    time: Time
    fuel: Vector | None = None  # kg
    centre: Vectors | None = None  # in the body frame

    @classmethod
    def filled(cls, tank: Tank, share: float) -> FuelTable:
        """A tank that is that full at all times."""
        return cls(Time.from_j2000([0.0]), fuel=np.array([share * (tank.full_mass - tank.empty_mass)]))

    def between(self, start: Time, end: Time) -> FuelTable:
        """The rows that hold at some time in the span."""
        rows = slice(int(self._rows(start)[0]), int(self._rows(end)[0]) + 1)
        fuel, centre = (None if values is None else values[rows] for values in (self.fuel, self.centre))
        return FuelTable(self.time[rows], fuel, centre)

    def centre_of_mass(self, time: Time, spacecraft: Spacecraft) -> Vectors:
        if self.centre is not None:
            return self.centre[self._rows(time)]
        tank = spacecraft.tank
        if tank is None or self.fuel is None:
            cause = f"a table of fuel is given, but the tank of {spacecraft.name} is not known"
            raise InputError(cause, "Give the satellite a `tank`, or tabulate the centre of mass itself")
        if self.fuel.max() > _OVERFILL * (capacity := tank.full_mass - tank.empty_mass):
            cause = f"the table has {self.fuel.max():g} kg of fuel, but {spacecraft.name} holds {capacity:.4g} kg"
            raise InputError(cause, "Give the fuel that is left, in kg, not the satellite's mass")
        return np.array([tank.centre_of_mass(fuel) for fuel in self.fuel])[self._rows(time)]

    def _rows(self, time: Time) -> Integers:
        return np.maximum(np.searchsorted(self.time - self.time[0], time - self.time[0], side="right") - 1, 0)


def centre_of_mass(spacecraft: Spacecraft, time: Time, table: FuelTable | None = None) -> Vectors:
    """In the body frame. Without a table a tank is taken as half full, which halves the largest error."""
    shift = np.array(spacecraft.centre_shift or (0.0, 0.0, 0.0))
    if table is not None:
        return table.centre_of_mass(time, spacecraft) + shift
    tank = spacecraft.tank
    centre = (0.0, 0.0, 0.0) if tank is None else tank.centre_of_mass((tank.full_mass - tank.empty_mass) / 2)
    return np.tile(centre + shift, (len(time), 1))
