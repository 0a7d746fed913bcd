"""The study flow: one engine completes the base and its variants together, so that what they share is done once."""

from prefect import flow, get_run_logger
from prefect.states import Completed, Failed, State

from ..core.errors import InputError
from ..core.store.store import DamagedResultError, Store
from ..core.study.readiness import readiness
from ..core.study.results import StudyResult, study_result
from ..core.study.variants import Study, read_study
from . import progress
from .engine import Engine


@flow(name="study", persist_result=False)
def study_flow(campaign_file: str, only: list[str]) -> State[StudyResult]:
    """The caller holds the campaign's lock, and gives the flow its Dask task runner."""
    result = _process(read_study(campaign_file).only(only))
    for name, failure in result.failures:
        get_run_logger().error("%s: %s", name, " ".join(filter(None, (failure.satellite, failure.day, failure.reason))))
    if not result.has_results:
        return Failed(message="Nothing usable came out.", data=result)
    if result.has_failed:
        return Completed(name="PartlyFailed", message="Not all was computed; see the log.", data=result)
    return Completed(data=result)


def _process(study: Study) -> StudyResult:
    store = Store(study.base.store)
    store.create()
    engine = Engine(store, store.ledger())
    while True:
        ready = readiness(study, engine.ledger)
        try:
            completed = dict(zip(ready.sound, engine.complete(*ready.sound.values()), strict=True))
        except InputError:
            # Some faults show only once the files are read. If one is a variant's own, the others go on.
            if readiness(study, engine.ledger).sound.keys() == ready.sound.keys():
                raise
            continue
        progress.listener.get()("products and comparisons", engine.work_done, engine.work_done)
        try:
            return study_result(study, ready.plans | completed, store, engine.computed)
        except DamagedResultError:
            if not engine.may_repair("products"):
                raise
