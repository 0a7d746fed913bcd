"""What a run's artifacts say. Names and reasons are users' text, and Prefect renders descriptions as Markdown."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

from ..core.campaign.plan import Plan
from ..core.campaign.steps import Failure, Step
from ..core.products.outcome import Outcome
from ..core.store.forecast import Work

MOST_ROWS = 200
_MOST_LINES = 20  # of failures, and of warnings
_LONGEST_REASON = 600  # characters


def artifact_key(campaign: str, what: str) -> str:
    """Prefect allows lower-case ASCII letters, digits and hyphens. A digest keeps apart names that differ in others."""
    plain = re.sub(r"[^a-z0-9]+", "-", campaign.lower()).strip("-")
    digest = "" if plain == campaign else hashlib.sha256(campaign.encode()).hexdigest()[:6]
    return "-".join(filter(None, (plain, digest, what)))


def verbatim(text: str) -> str:
    """As a code span, in which nothing is markup or a link."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {' '.join(text.split())} {fence}"


def failure_label(failure: Failure) -> str:
    return " ".join(filter(None, (failure.stage, failure.satellite, failure.day)))


def arc_table(plan: Plan) -> tuple[list[dict[str, Any]], str]:
    """The rows, failures first and then the newest days, and a line on all of them."""
    # Of several passes, the last one planned stands for the arc.
    steps = {(step.satellite, step.day, step.stage, step.product): step for step in plan.steps if step.arc}.values()
    explained = {step.failure for step in steps}
    others = [Step(one.satellite, one.day, one.stage, None, "failed", failure=one) for one in plan.failures]
    listed = [*(step for step in others if step.failure not in explained), *steps]
    listed.sort(key=lambda step: (step.state == "failed", step.day or "9999"), reverse=True)
    counts = ", ".join(f"{count} {state}" for state, count in Counter(step.state for step in listed).items())
    cut = f" The first {MOST_ROWS} are shown; `arcstack status` lists all." if len(listed) > MOST_ROWS else ""
    return [_row(step) for step in listed[:MOST_ROWS]], f"Steps of all arcs: {counts or 'none'}.{cut}"


def _row(step: Step) -> dict[str, Any]:
    rms = step.summary.get("residual_rms")
    return {
        "satellite": step.satellite or "",
        "day": step.day or "",
        "stage": f"{step.stage} ({step.product})" if step.product else step.stage,
        "state": step.state,
        "observations": step.summary.get("observations", ""),
        "rejected": step.summary.get("rejected", ""),
        "residual RMS": "" if rms is None else f"{rms:.3g} {step.summary['residual_unit']}",
        "reason": step.failure.reason[:_LONGEST_REASON] if step.failure else "",
    }


def solution_summary(outcome: Outcome) -> str:
    parts = ["No field was solved for."]
    if solution := outcome.solution:
        months = solution["months"]
        figures = [
            ("maximum degree", solution["max_degree"]),
            ("formal geoid error", f"{solution['formal_geoid_error']:.3g} m"),
            ("geoid change from the a priori", f"{solution['geoid_change']:.3g} m"),
            ("unit variance", f"{solution['unit_variance']:.3g}"),
            ("monthly solutions", f"{len(months)}, {min(months)} to {max(months)}" if months else 0),
            *((f"weight of {verbatim(name)}", f"{one['weight']:.3g}") for name, one in solution["satellites"].items()),
        ]
        parts = [_table(("solution", ""), figures)]
    counts = [(stage, n["computed"], n["reused"]) for stage, n in outcome.stages.items() if any(n.values())]
    parts.append(_table(("stage", "computed", "reused"), counts))
    failures = [f"{failure_label(failure)}: {failure.reason}" for failure in outcome.failures]
    for kind, lines in (("Failed", failures), ("Warning", outcome.warnings)):
        parts += [f"{kind}: {verbatim(line[:_LONGEST_REASON])}" for line in lines[:_MOST_LINES]]
        if len(lines) > _MOST_LINES:
            parts.append(f"{kind}: {len(lines) - _MOST_LINES} more; `arcstack status` lists them.")
    return "\n\n".join(parts)


def forecast_summary(work: Sequence[Work]) -> str:
    if not work:
        return "Nothing to compute."
    table = _table(("stage", "to compute", "why"), ((one.stage, one.count, verbatim(one.reason)) for one in work))
    time, size = timedelta(seconds=round(sum(one.seconds for one in work))), sum(one.bytes for one in work)
    return f"{table}\n\nRoughly {time} on one core, and {size / 1e6:.1f} MB of disk."


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)
