"""The study flow: one engine completes the base and its variants together, so that what they share is done once."""

from prefect import flow, get_run_logger
from prefect.states import Completed, Failed, State

from ..core.errors import InputError
from ..core.store.store import DamagedResultError, Store
from ..core.study.publishing import publish_study
from ..core.study.readiness import readiness
from ..core.study.results import StudyResult
from ..core.study.variants import Study, read_study
from . import progress
from .artifact_content import failure_label
from .artifacts import progress_artifact
from .engine import Engine


@flow(name="study", persist_result=False)
def study_flow(campaign_file: str, only: list[str]) -> State[StudyResult]:
    """The caller holds the campaign's lock, and gives the flow its Dask task runner."""
    study = read_study(campaign_file).only(only)
    with progress_artifact(study.base.name):
        result = _process(study)
    for name, failure in result.failures:
        get_run_logger().error("%s: %s: %s", name, failure_label(failure), failure.reason)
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
            return publish_study(study, ready.plans | completed, store, engine.computed, ready.warnings)
        except DamagedResultError:
            if not engine.may_repair("products"):
                raise
