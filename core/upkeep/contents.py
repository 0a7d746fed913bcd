"""Which results a store holds, and which of them a plan uses."""

import re
from collections import defaultdict

from ..campaign.plan import Plan
from ..store.location import StoredFile, stored_files
from ..store.store import Store

_IN_RESULT = re.compile(r"(.+/[0-9a-f]{20})/(.+)", re.DOTALL)


def files_by_result(store: Store) -> dict[str, dict[str, StoredFile]]:
    """Finished or not: whatever lies below a fingerprint."""
    results: dict[str, dict[str, StoredFile]] = defaultdict(dict)
    for path, file in stored_files(store.url).items():
        if match := _IN_RESULT.fullmatch(path):
            results[match[1]][match[2]] = file
    return dict(results)


def pieces_of(plan: Plan) -> dict[str, str]:
    """The days of data that the plan's files were cut into, each with the key of a file that holds it."""
    reads = (step for step in plan.steps if step.stage == "read" and step.state == "done")
    return {piece["key"]: step.key for step in reads for piece in step.summary["days"].values()}
