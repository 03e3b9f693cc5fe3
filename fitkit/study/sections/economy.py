"""The `[economy]` table of a study file."""

from fitkit.documents import Record


class EconomySection(Record):
    """Its keys."""
