"""Checking a campaign before its first fetch, when the files that it names may still be missing."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ..core.campaign.campaign_file import campaign_table, validated
from ..core.campaign.files import expand
from ..core.campaign.settings import Campaign
from ..core.campaign.values import safe_name
from ..core.errors import CampaignError
from ..core.fetch.wanted import wanted_series


@dataclass(frozen=True)
class ServedCampaign:
    name: str
    file: Path
    output: Path

    @classmethod
    def read(cls, campaign_file: Path) -> "ServedCampaign":
        file = campaign_file.absolute()
        table, lines, context = campaign_table(campaign_file)
        will_fetch = bool(wanted_series(campaign_file, datetime.now(UTC).date()))
        context["growing"] |= will_fetch
        try:
            campaign = validated(Campaign, table, campaign_file, lines, **context)
        except CampaignError as error:
            if not (will_fetch and "no file matches" in error.cause):
                raise
            # A model is still to come. The first run checks the rest, after its fetch.
            keys = {key.lower(): str(value) for key, value in table.items()}
            return cls(safe_name(keys["name"]), file, Path(expand(keys.get("output", "out"), file.parent)))
        return cls(campaign.name, file, campaign.output)
