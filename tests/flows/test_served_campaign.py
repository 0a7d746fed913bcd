import pytest

from arcstack.core.errors import CampaignError
from arcstack.flows.served_campaign import ServedCampaign

CAMPAIGN = """
name = "Daily run"
start = 2008-08-01
end = 2008-08-02
output = "results"
satellites = [{ name = "champ", positions = "orbits/*.sp3" }]
"""
FETCH = 'fetch = [{ url = "http://127.0.0.1/{yyyy}{doy}.sp3", to = "orbits/" }]\n'


def read(folder, text):
    (folder / "campaign.toml").write_text(text)
    return ServedCampaign.read(folder / "campaign.toml")


@pytest.mark.parametrize("models", ["", 'models = { earth_orientation = "eop.txt" }'])
def test_files_may_be_missing_only_if_something_is_fetched(tmp_path, models):
    served = read(tmp_path, CAMPAIGN + FETCH + models)
    assert (served.name, served.output) == ("Daily run", tmp_path / "results")
    with pytest.raises(CampaignError, match="no file matches"):
        read(tmp_path, CAMPAIGN + models)


def test_other_faults_are_found_before_the_first_fetch(tmp_path):
    with pytest.raises(CampaignError, match=r"gravity\.method"):
        read(tmp_path, CAMPAIGN + FETCH + 'gravity = { max_degree = 4, method = "guess" }')
