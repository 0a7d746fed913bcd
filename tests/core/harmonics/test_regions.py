import numpy as np
import pytest

from arcstack.core.harmonics.ellipsoid import Ellipsoid
from arcstack.core.harmonics.regions import GLOBE, Region, grid_statistics

SPHERE = Ellipsoid("sphere", 6.371e6, 0.0, 3.986e14)


def over(region, function, ellipsoid=SPHERE):
    latitude, longitude = region.nodes(0.5)
    values = function(*np.radians(np.meshgrid(latitude, longitude, indexing="ij")))
    return grid_statistics(values, latitude, longitude, ellipsoid)


def test_values_are_weighted_by_area():
    found = over(GLOBE, lambda latitude, _: np.sin(latitude) + 1)
    assert (found.mean, found.deviation, found.rms) == pytest.approx((1, 3**-0.5, (4 / 3) ** 0.5), rel=1e-4)
    assert over(Region(30, 90), lambda latitude, _: np.sin(latitude)).mean == pytest.approx(0.75, rel=1e-4)


def test_on_an_ellipsoid_a_degree_of_latitude_is_longer_at_the_poles():
    flat = Ellipsoid("flat", 6.371e6, 0.003, 3.986e14)
    found = over(GLOBE, lambda latitude, _: np.sin(latitude) ** 2, flat)
    assert found.mean == pytest.approx(1 / 3 + 8 / 45 * flat.eccentricity_squared, abs=2e-5)


@pytest.mark.parametrize("box", [Region(-10, 20, 170, -160), Region(-10, 20, 170, 200)])
def test_a_box_may_cross_the_date_line(box):
    found = over(box, lambda latitude, longitude: np.cos(longitude - np.radians(-172)) + np.cos(latitude - 0.0))
    assert (found.highest.value, found.highest.place) == (pytest.approx(2), "0° 172°W")
    assert found.lowest.place == "20°N 170°E"
    assert box.label == "10°S to 20°N, 170°E to 160°W"


def test_a_box_may_cross_greenwich():
    assert Region(0, 10, 350, 10).nodes(10)[1].tolist() == [-10, 0, 10]


@pytest.mark.parametrize("borders", [(10, 10), (20, -20), (0, 91), (0, 10, 5, 5), (0, 10, -180, 360), (np.nan, 3)])
def test_impossible_borders_are_refused(borders):
    with pytest.raises(ValueError, match="lie from"):
        Region(*borders)
