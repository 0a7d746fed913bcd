import re
import shutil

import pytest

from arcstack.core.campaign.campaign_file import read_campaign
from arcstack.core.errors import CampaignError
from arcstack.core.study.variants import read_study, variant_campaigns
from support.campaigns import EXAMPLES

BASE = """start = 2008-01-01
end = 2008-01-02

[[satellites]]
name = "grace-a"
positions = "a.sp3"
attitude = "a.csv"
orbits = "reduced-dynamic"
Reduced-Dynamic.pulses = { minutes = 6, sigma = 1e-6 }

[[satellites]]
name = "v1.2"
positions = "b.sp3"

[gravity]
max_degree = 10
regularisation = "kaula"

[[variants]]
name = "first"
gravity.max_degree = 8

[[variants]]
"""
HEADER = BASE.count("\n")


@pytest.fixture
def write(tmp_path):
    def written(keys):
        for name in ("a.sp3", "b.sp3", "a.csv"):
            (tmp_path / name).touch()
        (tmp_path / "campaign.toml").write_text(BASE + keys)
        return tmp_path / "campaign.toml"

    return written


@pytest.fixture
def variant(write):
    return lambda keys: variant_campaigns(write(f'name = "it"\n{keys}'))["it"]


def test_a_variant_shares_the_store_and_all_that_it_does_not_change(write, tmp_path):
    study = read_study(write('name = "it"\ngravity.method = "energy"'))
    base, it = study.base, study.variants[1].campaign
    assert (it.store, it.output) == (base.store, tmp_path / "out/studies/variants/it")
    assert it.satellites == base.satellites
    assert it.gravity == base.gravity.model_copy(update={"method": "energy"})


@pytest.mark.parametrize(
    "keys",
    [
        "satellites.grace-a.attitude.threshold = 10",
        "Satellites.GRACE-A.Attitude = { Threshold = 10 }",
        "[variants.satellites.grace-a.attitude]\nthreshold = 10",
        '[[variants.satellites]]\nname = "grace-a"\nattitude.threshold = 10',
        'satellites = { name = "grace-a", attitude.threshold = 10 }',
    ],
)
def test_an_option_joins_files_that_were_given_as_a_bare_path(variant, keys, tmp_path):
    first, second = variant(keys).satellites
    assert (first.attitude.files, first.attitude.threshold) == ((str(tmp_path / "a.csv"),), 10)
    assert second.attitude is None


def test_a_key_for_one_satellite_holds_over_that_for_all(variant):
    found = variant('satellites."v1.2".arc_days = 3\nsatellites.arc_days = 2')
    assert [satellite.arc_days for satellite in found.satellites] == [2, 3]


def test_tables_merge_in_any_spelling_and_other_values_replace(variant):
    found = variant("satellites.grace-a.reduced_dynamic.pulses.minutes = 9\ngravity.regularization.strength = 2")
    pulses, regularisation = found.satellites[0].reduced_dynamic.pulses, found.gravity.regularization
    assert (pulses.minutes, pulses.sigma) == (9, (1e-6,) * 3)
    assert (regularisation.kind, regularisation.strength) == ("kaula", 2)
    assert variant('gravity.regularization = "none"').gravity.regularization.kind == "none"


def test_keys_tables_and_satellites_are_removed_before_anything_is_set(variant):
    assert variant('remove = "satellites.attitude"').satellites[0].attitude is None
    found = variant('remove = ["gravity", "satellites.v1.2"]')
    assert (found.gravity, [satellite.name for satellite in found.satellites]) == (None, ["grace-a"])
    pulses = "satellites.grace-a.reduced_dynamic.pulses"
    found = variant(f'{pulses}.hours = 1\nremove = "{pulses}"').satellites[0].reduced_dynamic.pulses
    assert (found.hours, found.minutes, found.sigma) == (1, None, None)


def test_a_listed_satellite_with_a_new_name_is_added(variant):
    assert variant('[[variants.satellites]]\nname = "third"\npositions = "b.sp3"').satellites[2].name == "third"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            "gravity.regularization.strenght = 2",
            "gravity.regularization.strenght: unknown key. Did you mean `strength`",
        ),
        ('gravity.method = "energi"', "Did you mean 'energy'"),
        ("satellites.attitude.threshold = 200", "satellites.grace-a.attitude.threshold"),
        ("satellites.grace-b.arc_days = 2", "neither a satellite nor one of their keys. Did you mean `grace-a`"),
        ("satellites.grace-a = 2", "should be a table"),
        ("satellites = 2", "should be a table"),
        ("arc_days = 2", "Write satellites.arc_days"),
        ('remove = "satellites.atitude"', "does not set satellites.atitude. Did you mean `attitude`"),
        ('remove = "satellites.name"', "a name cannot be removed"),
        ("remove = true", "names keys"),
        ('output = "elsewhere"', "holds for the whole study"),
        ('models.gravity = "none.gfc"', "no file matches"),
        ("satellites.centre_of_mass_shift = [1, 0, 0]", "Give it in metres"),
        ("satellites.centre_of_mass_shift = 0.01", "is x, y and z"),
    ],
)
def test_an_error_names_the_variant_and_its_line_and_does_not_stop_a_run(write, keys, message):
    path = write(f'name = "it"\ngravity.max_degree = 9\n{keys}\n')
    with pytest.raises(CampaignError, match=re.escape(message)) as raised:
        read_study(path)
    assert str(raised.value).startswith(f"{path}, line {HEADER + 3}: variant 'it': ")
    assert read_campaign(path).gravity.max_degree == 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("end = 2008-01-01", r"variants\[2\]: name: is missing"),
        ('name = "First"\nend = 2008-01-01', "is taken"),
        ('name = "base"\nend = 2008-01-01', "is taken"),
        ('name = "../up"\nend = 2008-01-01', "cannot name a folder"),
        ('name = "it"', "changes nothing"),
        ('name = "it"\nsatellites.fuel_share = 1', "needs a tank"),
        ('name = "it"\nremove = "satellites"', "there is no satellite"),
        ('name = "it"\ngravity.method = "phase"', "the phase method needs `gps`"),
    ],
)
def test_a_variant_needs_its_own_name_and_must_be_a_sound_campaign(write, keys, message):
    with pytest.raises(CampaignError, match=message) as raised:
        read_study(write(keys))
    assert raised.value.line >= HEADER


def test_variants_are_chosen_by_name(write):
    study = read_study(write('name = "it"\nend = 2008-01-01'))
    assert [member.name for member in study.only(["IT"]).members] == ["base", "it"]
    with pytest.raises(CampaignError, match=r"no variant 'other'\. Choose from 'first', 'it'"):
        study.only(["other"])


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("studies/*.toml")), ids=lambda path: path.stem)
def test_every_example_is_valid_and_each_variant_differs(example, tmp_path, request):
    text = example.read_text()
    if "ARCSTACK_DATA" in text:
        request.getfixturevalue("data")
    for made in re.findall(r'"(out/[^"]*\.\w+)"', text):
        assert re.search(r"(?m)^#   arcstack (simulate|run) ", text)
        (tmp_path / made).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / made.replace("*", "day")).touch()
    study = read_study(shutil.copy(example, tmp_path))
    settings = [(campaign.satellites, campaign.gravity) for campaign in (member.campaign for member in study.members)]
    assert len(settings) == 1 + text.count("[[variants]]") > 1
    assert all(settings.count(each) == 1 for each in settings)
