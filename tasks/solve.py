"""Weigh the satellites, and solve for the static field and the monthly series."""

import os
from collections.abc import Callable, Mapping
from datetime import date
from functools import reduce

import numpy as np
from threadpoolctl import threadpool_limits

from ..core.campaign.gravity import SolveJob
from ..core.earth.constants import DAY
from ..core.earth.time import Time
from ..core.estimation.components import Contribution, variance_components
from ..core.estimation.monthly import solve_series
from ..core.estimation.normals import NormalEquations, stack
from ..core.estimation.regularisation import Regularisation
from ..core.harmonics import packing
from ..core.harmonics.field import GravityField
from ..core.harmonics.spectra import cumulative_geoid, geoid_difference
from ..core.store.gravity import NORMALS, normals_from, series_record
from ..core.store.record import summary
from ..core.store.scratch import ScratchEquations
from ..core.store.store import Store
from .job_task import job_task

_UNSUPPORTED = (
    "too little data for this month's own low degrees. Lower gravity.monthly_max_degree, or set "
    'gravity.regularization = "kaula".'
)


@job_task
def solve(store: Store, job: SolveJob) -> None:
    apriori = job.gravity.at(Time.from_date(job.epoch, DAY / 2)).to_degree(job.max_degree)
    regularisation = Regularisation(**dict(job.regularization))
    named = (tuple(store.read(key, only=["parameter"])["parameter"].tolist()) for key in job.needs)
    places = reduce(np.union1d, map(packing.places_of, named))

    def equations(key: str) -> NormalEquations:
        return normals_from(store.read(key, only=NORMALS)).widened(places, apriori)

    def weighted_sum(keys: Mapping[str, str]) -> NormalEquations:
        weighted = (equations(key).weighted(contributions[name].weight, overwrite=True) for name, key in keys.items())
        return stack(weighted, overwrite=True)

    def total(satellite: str) -> NormalEquations:
        keys = [month[satellite] for month in job.stacks.values() if satellite in month]
        return stack(map(equations, keys), overwrite=True)

    satellites = sorted({name for month in job.stacks.values() for name in month})
    with threadpool_limits(os.cpu_count()):
        contributions = _contributions(satellites, total, regularisation)
        months = ((month, weighted_sum(keys)) for month, keys in job.stacks.items())
        series = solve_series(months, places, apriori, job.monthly_max_degree, regularisation)

    static = series.static.field
    judged = summary(
        failed_parts=[(month, _UNSUPPORTED) for month in series.unsupported],
        formal_geoid_error=float(cumulative_geoid(np.asarray(static.sigmas), static.radius)[-1]),
        geoid_change=geoid_difference(static, apriori),
        satellites={name: {"weight": one.weight, "share": one.share.tolist()} for name, one in contributions.items()},
    )
    store.save(job, series_record(series, {month: _mid_month(job, month) for month in series.months}) | judged)


def _contributions(
    satellites: list[str], total: Callable[[str], NormalEquations], regularisation: Regularisation
) -> dict[str, Contribution]:
    if len(satellites) == 1:
        return {satellites[0]: Contribution(1.0, np.empty(0))}
    with ScratchEquations() as totals:
        for name in satellites:
            totals.add(name, total(name))
        return variance_components(totals, regularisation)


def _mid_month(job: SolveJob, month: str) -> GravityField:
    return job.gravity.at(Time.from_date(date.fromisoformat(f"{month}-16"))).to_degree(job.monthly_max_degree)
