"""Bringing the `products` folder up to date, without losing what it held."""

from __future__ import annotations

import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from .. import __version__
from ..campaign.plan import Plan
from ..campaign.satellite_settings import PASSES
from ..campaign.settings import Campaign
from ..errors import StoreError
from ..store.gravity import FIELDS
from ..store.store import Store
from .background import background_models
from .files import read_notes, write_notes, write_whole
from .gravity import gravity_files
from .instruments import instrument_products
from .orbits import orbit_products

_PROVENANCE = "provenance.json"
_ARC_PROVENANCE = "arc_provenance.json"
_SOURCES = "sources.json"  # the stored result behind each of the other files


def publish(campaign: Campaign, plan: Plan, store: Store) -> list[Path]:
    """Write what is new or missing. Gives every product of the campaign as it now stands."""
    try:
        return _publish_gravity(campaign, plan, store) + _publish_arcs(campaign, plan, store)
    except OSError as error:
        remedy = "Free some space or mend the permissions, then run again; nothing will be computed twice"
        raise StoreError(f"cannot be written ({error.strerror})", remedy, str(campaign.output / "products")) from error


def published_solutions(output: Path) -> list[str]:
    """The keys behind the gravity products, present and earlier."""
    notes = map(read_notes, [output / "products" / _PROVENANCE, *output.glob(f"history/*/{_PROVENANCE}")])
    return [str(provenance["solution"]) for provenance in notes if "solution" in provenance]


def _publish_gravity(campaign: Campaign, plan: Plan, store: Store) -> list[Path]:
    folder = campaign.output / "products"
    earlier = read_notes(folder / _PROVENANCE)
    held = [name for name in earlier.get("files", ()) if (folder / name).resolve().is_relative_to(folder.resolve())]
    if plan.solution is None or plan.solution.job is None:
        # An earlier solution must not pass for the result of settings that failed.
        if earlier and campaign.gravity is not None:
            _keep_in_history(campaign, earlier, held)
            _remove(folder, [*held, _PROVENANCE])
        return []

    key = plan.solution.job.key
    is_same = (earlier.get("solution"), earlier.get("settings", {}).get("name")) == (key, campaign.name)
    if is_same and all((folder / name).is_file() for name in held):
        return [folder / name for name in held]
    files = gravity_files(campaign, key, store.read(key, only=FIELDS))
    if earlier and earlier.get("solution") != key:
        _keep_in_history(campaign, earlier, held)
    for name, text in files.items():
        write_whole(folder / name, text)
    _remove(folder, [name for name in held if name not in files])
    write_notes(folder / _PROVENANCE, {"solution": key, "files": list(files), **_provenance(campaign, plan)})
    return [folder / name for name in files]


def _provenance(campaign: Campaign, plan: Plan) -> dict[str, Any]:
    return {
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "arcstack_version": __version__,
        "models": background_models(campaign),
        "settings": campaign.model_dump(mode="json", exclude_none=True),
        "inputs": {path: digest for job in plan.done.values() for digest, path in job.files.items()},
    }


def _publish_arcs(campaign: Campaign, plan: Plan, store: Store) -> list[Path]:
    folder = campaign.output / "products"
    before = read_notes(folder / _SOURCES)
    written, current = dict(before), []
    try:
        for name, source, text in (*orbit_products(campaign, plan, store), *instrument_products(plan, store)):
            if written.get(name) != source or not (folder / name).is_file():
                write_whole(folder / name, text())
                written[name] = source
            current.append(name)
        # An earlier result stays in the store, but must not pass for one of these inputs and settings.
        for name in (written.keys() & _possible_names(plan)) - set(current):
            (folder / name).unlink(missing_ok=True)
            del written[name]
    finally:
        if written != before:
            write_notes(folder / _SOURCES, written)
    if current and (written != before or not (folder / _ARC_PROVENANCE).is_file()):
        write_notes(folder / _ARC_PROVENANCE, {"files": current, **_provenance(campaign, plan)})
    return [folder / name for name in current]


def _possible_names(plan: Plan) -> set[str]:
    """Of all that these satellites and days could have. Antenna patterns stay, since a later run may apply them."""
    kinds, names = ("code", "kinematic", "dynamic", "reduced-dynamic", "given"), set()
    days = {(step.satellite, day) for step in plan.steps if step.arc for day in step.arc.dates}
    for satellite, day in days:
        names |= {f"accelerations/{satellite}/{day}.csv", *(f"orbits/{satellite}/{day}.{kind}.sp3" for kind in kinds)}
    for satellite in {satellite for satellite, _ in days}:
        names |= {f"residuals/{satellite}/{kind}.{data}.csv" for kind in kinds for data in PASSES}
        names.add(f"calibration/{satellite}.csv")
    return names


def _keep_in_history(campaign: Campaign, provenance: dict[str, Any], names: list[str]) -> None:
    stamp = "".join(filter(str.isalnum, str(provenance.get("written", ""))[:19]))
    run = f"{stamp}-{''.join(filter(str.isalnum, str(provenance.get('solution'))[-20:-12]))}"
    products, kept = campaign.output / "products", campaign.output / "history" / run
    if (kept / _PROVENANCE).is_file():
        return
    for name in [*names, _PROVENANCE]:
        if (products / name).is_file():
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(products / name, kept / name)


def _remove(folder: Path, names: list[str]) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
