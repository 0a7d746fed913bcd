"""Normal equations and solutions as records."""

from collections.abc import Iterable, Iterator
from operator import eq
from typing import Any

import numpy as np

from ..arrays import Matrix, Vector
from ..estimation.arc_equations import mirrored
from ..estimation.monthly import FieldSeries
from ..estimation.normals import NormalEquations
from ..harmonics.field import GravityField
from .record import Array, Record

NORMALS = ("parameter", "matrix", "right_side", "apriori")
_SUMS = ("squares", "equations", "eliminated")
_FIELD = ("coefficient",)


def packed_triangle(matrix: Matrix) -> Vector:
    """The lower triangle, row by row."""
    return np.concatenate([row[: n + 1] for n, row in enumerate(matrix)])


def symmetric_matrix(triangle: Vector) -> Matrix:
    size = int((2 * len(triangle)) ** 0.5)
    matrix = np.zeros((size, size))
    for n, row in enumerate(matrix):
        row[: n + 1] = triangle[n * (n + 1) // 2 :][: n + 1]
    return mirrored(matrix)


def normals_record(equations: NormalEquations) -> Record:
    arrays = {
        "parameter": Array(np.array(equations.names), ("parameter",)),
        "matrix": Array(packed_triangle(equations.matrix), ("lower_triangle",)),
        "right_side": Array(equations.right_side, ("parameter",)),
        "apriori": Array(equations.apriori.coefficients, _FIELD),
    }
    sums = {"squares": equations.squares, "equations": equations.observations, "eliminated": equations.eliminated}
    return Record(arrays, sums | _constants(equations.apriori))


def normals_from(record: Record) -> NormalEquations:
    return NormalEquations(
        tuple(record["parameter"].tolist()),
        symmetric_matrix(record["matrix"]),
        record["right_side"],
        record.summary["squares"],
        record.summary["equations"],
        record.summary["eliminated"],
        _field(record, record["apriori"]),
    )


def summed_where_alike(records: Iterable[Record]) -> Iterator[Record]:
    """Neighbours with the same parameters and a priori field are added while still packed, which is far quicker."""
    total = None
    for record in records:
        if total is not None and _are_alike(total, record):
            for name in ("matrix", "right_side"):
                np.add(total[name], record[name], out=total[name])
            sums = {name: total.summary[name] + record.summary[name] for name in _SUMS}
            total = Record(total.arrays, total.summary | sums)
            continue
        if total is not None:
            yield total
        total = record
    if total is not None:
        yield total


def _are_alike(first: Record, second: Record) -> bool:
    constants = (_constants(_field(record, record["apriori"])) for record in (first, second))
    return eq(*constants) and all(np.array_equal(first[name], second[name]) for name in ("parameter", "apriori"))


def series_record(series: FieldSeries, monthly_apriori: dict[str, GravityField]) -> Record:
    static, months = series.static, series.months
    arrays = {
        "static": Array(static.field.coefficients, _FIELD),
        "static_sigma": Array(np.asarray(static.field.sigmas), _FIELD),
        "apriori": Array(static.apriori.coefficients, _FIELD),
        "parameter": Array(np.array(static.names), ("parameter",)),
        "covariance": Array(packed_triangle(static.covariance), ("lower_triangle",)),
    }
    described = _constants(static.field) | {
        "max_degree": static.field.max_degree,
        "unit_variance": static.unit_variance,
        "degrees_of_freedom": static.degrees_of_freedom,
        "regularization_strength": series.strength,
        "months": list(months),
    }
    if months:
        by_month = ("month", "low_coefficient")
        arrays |= {
            "month": Array(np.array(list(months)), ("month",)),
            "monthly": Array(np.array([one.field.coefficients for one in months.values()]), by_month),
            "monthly_sigma": Array(np.array([one.field.sigmas for one in months.values()]), by_month),
            "monthly_apriori": Array(np.array([monthly_apriori[month].coefficients for month in months]), by_month),
            "monthly_covariance": Array(
                np.array([packed_triangle(one.covariance) for one in months.values()]), ("month", "low_lower_triangle")
            ),
        }
        described["monthly_unit_variance"] = next(iter(months.values())).unit_variance
    return Record(arrays, described)


FIELDS = ("static", "static_sigma", "apriori", "monthly", "monthly_sigma", "monthly_apriori")


def static_from(record: Record) -> GravityField:
    return _field(record, record["static"], record["static_sigma"])


def months_from(record: Record) -> dict[str, tuple[GravityField, GravityField]]:
    """Each month's field, and the a priori field in the middle of that month."""
    return {
        month: (
            _field(record, record["monthly"][n], record["monthly_sigma"][n]),
            _field(record, record["monthly_apriori"][n]),
        )
        for n, month in enumerate(record.summary["months"])
    }


def _constants(field: GravityField) -> dict[str, Any]:
    return {"gm": field.gm, "radius": field.radius, "tide_system": field.tide_system}


def _field(record: Record, coefficients: Vector, sigmas: Vector | None = None) -> GravityField:
    held = record.summary
    return GravityField(coefficients, held["gm"], held["radius"], held["tide_system"], sigmas)
