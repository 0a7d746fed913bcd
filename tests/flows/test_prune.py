import gzip
import json
import shutil

import pytest
from typer.testing import CliRunner

from arcstack.cli.main import app
from arcstack.core.store.lock import sole_run
from support.campaigns import SHARED_CLUSTER, computed, edit, finished

pytestmark = SHARED_CLUSTER


def prune(*arguments, status=0):
    result = CliRunner().invoke(app, ["prune", *map(str, arguments)])
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.output


def kinds(listed):
    return sorted(one["key"].partition("/")[0] for one in listed["unused"])


@pytest.fixture
def store(campaign):
    return campaign.parent / "out/store.zarr"


def test_it_lists_first_and_removes_only_unused_results_that_the_store_wrote(campaign, store, run, tmp_path):
    assert "is in use" in prune(campaign)
    old = next(store.glob("normals/champ/2008-07-30/*/matrix")).parent
    (tmp_path / "outside/c").mkdir(parents=True)
    mine = [store / "notes.txt", old / "notes.txt", old / "matrix/c/notes", tmp_path / "outside/c/0"]
    for path in mine:
        path.write_text("mine")
    (old / "link").symlink_to(tmp_path / "outside")
    mine.append(shutil.copytree(old / "matrix", old / "my_array") / "c/0")

    run(edit(campaign, "[gravity]", '[gravity]\nmethod = "energy"'))
    before, history = finished(store), sorted(campaign.parent.glob("out/history/**/*.*"))
    assert "Nothing was removed" in prune(campaign)
    assert not prune(campaign, "--yes", "--dry-run", "--json")["removed"]
    assert finished(store) == before

    listed = prune(campaign, "--yes", "--json")
    assert kinds(listed) == ["normals"] * 3 + ["stack"] * 2  # the earlier solution stays, for its history
    assert finished(store) == before - {one["key"] for one in listed["unused"]}
    assert history != []
    assert all(path.is_file() for path in mine + history)
    assert not (old / "matrix/c/0").exists()
    assert len(list(store.glob("normals/champ/2008-07-31/*/"))) == 1
    assert computed(run(campaign)) == {}
    assert prune(campaign, "--json")["unused"] == []


def test_it_spares_what_another_campaign_or_a_variant_uses(campaign):
    other = shutil.copy(campaign, campaign.with_name("other.toml"))
    edit(campaign, "[gravity]", '[gravity]\nmethod = "energy"')
    assert kinds(prune(campaign, "--json")) == ["normals"] * 3 + ["stack"] * 2
    assert prune(campaign, other, "--json")["unused"] == []
    campaign.write_text(f'{campaign.read_text()}\n[[variants]]\nname = "a"\ngravity.method = "acceleration"\n')
    assert prune(campaign, "--json")["unused"] == []


def test_it_spares_what_the_next_run_needs_although_files_are_unread_or_an_arc_has_failed(campaign, store, run):
    day = campaign.parent / "positions/champ/2008-07-31.sp3.gz"
    lines = gzip.decompress(day.read_bytes()).splitlines(keepends=True)
    day.write_bytes(b"".join(lines))
    assert kinds(prune(campaign, "--json")) == ["read"]

    day.write_bytes(b"".join([*lines[: next(n for n, line in enumerate(lines) if line[:1] == b"*") + 20], b"EOF\n"]))
    assert [failure.stage for failure in run(campaign).failures] == ["normals"]
    prune(campaign, "--yes")
    assert computed(run(campaign)) == {}


def test_it_does_not_remove_under_a_run(campaign):
    with sole_run(campaign.parent / "out"):
        assert "another run" in prune(campaign, "--yes", status=1)
