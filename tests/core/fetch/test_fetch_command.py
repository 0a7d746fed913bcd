import json
import subprocess
import sys

import typer
from typer.testing import CliRunner

from arcstack.cli.fetch import fetch
from arcstack.core.campaign.campaign_file import read_campaign
from support.archives import ORBIT, PAGE


def call(site, *options):
    app = typer.Typer()
    app.command()(fetch)
    return CliRunner().invoke(app, [str(site.file), *options])


def test_exit_statuses_and_json(site, web):
    site.write(web.url + "/{doy}?key=SECRET", end="2008-08-02")
    assert call(site).exit_code == 0
    web.files["/215"] = PAGE
    assert call(site).exit_code == 1
    web.files["/214"] = ORBIT
    result = call(site, "--json", "--debug")
    told = json.loads(result.stdout)
    assert result.exit_code == 3 and told["counts"]["new"] == len(told["failed"]) == 1
    assert told["files"][1] == {
        "url": f"{web.url}/214?...",
        "path": f"{site.folder}/data/214",
        "state": "new",
        "reason": "",
    }
    site.write("https://me:SECRET@127.0.0.1/a")
    refused = call(site, "--json", "--debug")
    assert refused.exit_code == 2 and "line 5" in json.loads(refused.stdout)["error"]
    assert "SECRET" not in result.output + refused.output


def test_a_dry_run_lists_the_files(site, web):
    site.write(web.url + "/{doy}")
    lines = call(site, "--dry-run").stdout.splitlines()
    assert lines == [f"to-fetch      {web.url}/214 -> {site.folder}/data/214", "Files: 1 to fetch."]


def test_the_command_is_light_and_makes_the_campaign_readable(site, web):
    web.files["/214.sp3"] = ORBIT
    site.write(web.url + "/{doy}.sp3", head='[[satellites]]\nname = "a"\npositions = "data"')
    command = [sys.executable, "-X", "importtime", "-m", "arcstack.cli", "fetch", str(site.file)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "httpx" in imported and imported.isdisjoint({"prefect", "dask", "numba", "zarr"})
    assert read_campaign(site.file).satellites[0].positions.files == (str(site.folder / "data/214.sp3"),)
