"""One Prefect server and one Dask cluster for all the tests of this folder."""

import io
import os
import shutil
import subprocess
import sys

import pytest
from PIL import Image

from arcstack.core.report import figure_folder
from arcstack.flows.run import run_campaign, run_simulation
from arcstack.flows.runtime import Runtime
from support.campaigns import computed, edit, small_mission


@pytest.fixture(scope="session")
def runtime():
    os.environ.pop("PREFECT_API_URL", None)
    with Runtime(workers=2) as started:
        started.start()
        yield started


@pytest.fixture(scope="session")
def run(runtime):
    """The report's figures take longer than most of these campaigns, so they are blank unless a test asks to `draw`."""

    def call(campaign_file, draw=False):
        with pytest.MonkeyPatch.context() as patch:
            if not draw:
                patch.setattr(figure_folder, "render", lambda *charts, **options: blank)
            return run_campaign(campaign_file, runtime)

    Image.new("RGB", (8, 8)).save(picture := io.BytesIO(), "png")
    blank = {"png": picture.getvalue(), "pdf": b""}
    return call


@pytest.fixture(scope="session")
def command(runtime):
    """The command line, as a user runs it against a server and a cluster that are already there."""
    from prefect.settings import PREFECT_API_URL

    def call(*arguments):
        environment = os.environ | {"PREFECT_API_URL": PREFECT_API_URL.value()}
        cluster = ["--scheduler", runtime.start()] if arguments[0] in ("run", "simulate") else []
        line = [sys.executable, "-m", "arcstack.cli", *map(str, arguments), *cluster]
        return subprocess.run(line, env=environment, capture_output=True, text=True, timeout=600)

    return call


@pytest.fixture(scope="session")
def processed(runtime, run, tmp_path_factory):
    """Three days over the end of a month."""
    campaign = run_simulation(small_mission(), tmp_path_factory.mktemp("mission"), runtime)
    edit(campaign, "[models]", "report.figures = false\n\n[models]")
    assert computed(run(campaign)) == {"read": 3, "orbit": 3, "normals": 3, "stack": 2, "solve": 1}
    return campaign.parent


@pytest.fixture
def campaign(processed, tmp_path):
    """Moved to another folder, with its inputs and its store."""
    return shutil.copytree(processed, tmp_path / "moved [here]") / "campaign.toml"


@pytest.fixture(scope="session")
def workers(runtime):
    """Runs a function on each worker."""
    from distributed import Client

    with Client(runtime.start(), set_as_default=False) as client:

        def on_each(function, *arguments):
            client.wait_for_workers(2)
            return client.run(function, *arguments)

        yield on_each
