"""Stores as releases wrote them. An archive here is never made again: a new format version adds its own.

Each holds two simulated days of positions, a short fitted orbit and a field of degree 3, with inputs and products.
"""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray
from typer.testing import CliRunner

from arcstack.cli.main import app
from arcstack.core.campaign.campaign_file import read_campaign
from arcstack.core.report.page import NOT_MADE
from arcstack.core.report.publishing import publish_with_report
from arcstack.core.store.forecast import forecast
from arcstack.core.store.gravity import normals_from
from arcstack.core.store.orbits import orbit_from
from arcstack.core.store.store import FORMAT_VERSION, Store
from arcstack.core.upkeep.contents import files_by_result
from support.campaigns import field_in


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def mission(request, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"format-{request.param}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "mission"


def test_every_result_opens_whole(mission):
    store = Store(str(mission / "out/store.zarr"))
    records = {key: store.read(key) for key in files_by_result(store)}
    assert {key.partition("/")[0] for key in records} == {
        "read",
        "data",
        "orbit",
        "compare",
        "normals",
        "stack",
        "solve",
    }
    for key, record in records.items():
        assert set(xarray.open_zarr(store.url, group=key, consolidated=False).variables) == set(record.arrays)
        if key.startswith(("data", "orbit")):
            assert np.linalg.norm(orbit_from(record).position, axis=1) == pytest.approx(6.82e6, rel=0.01)
        if key.startswith(("normals", "stack")):
            assert np.linalg.eigvalsh(normals_from(record).matrix).min() > 0


def test_its_results_are_reused_and_give_the_same_products_and_a_report(mission):
    campaign, before = read_campaign(mission / "campaign.toml"), field_in(mission / "out/products/static.gfc")
    (mission / "out/products/static.gfc").unlink()
    plan, work = forecast(campaign, Store(campaign.store))
    assert {one.stage for one in work} <= {"read"}  # a mended reader reads its files again
    publish_with_report(campaign, plan, Store(campaign.store))
    assert np.array_equal(field_in(mission / "out/products/static.gfc").coefficients, before.coefficients)
    assert NOT_MADE not in (mission / "out/report.html").read_text()


@pytest.mark.parametrize("command", [["run"], ["run", "--dry-run"], ["status"], ["prune", "--yes"]])
def test_a_newer_format_is_refused_and_left_alone(mission, command):
    root = mission / "out/store.zarr/zarr.json"
    root.write_text(json.dumps(json.loads(root.read_text()) | {"attributes": {"arcstack_format": FORMAT_VERSION + 1}}))
    before = files_by_result(Store(str(root.parent)))
    result = CliRunner().invoke(app, [*command, str(mission / "campaign.toml")])
    assert result.exit_code == 1
    assert f"format version {FORMAT_VERSION + 1}" in result.stderr
    assert "Upgrade arcstack" in result.stderr
    assert files_by_result(Store(str(root.parent))) == before
