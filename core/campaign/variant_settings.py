"""A `[[variants]]` table."""

from pydantic import BaseModel, ConfigDict


class VariantSettings(BaseModel):
    """A name and any of the campaign's keys. Only a study checks them, so that no variant can hold up a plain run."""

    model_config = ConfigDict(frozen=True, extra="allow")
