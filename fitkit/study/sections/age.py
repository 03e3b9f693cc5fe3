"""The `[age]` table of a study file."""

from fitkit.documents import Record


class AgeSection(Record):
    """Its keys."""
