"""The `[policy]` table of a study file."""

from fitkit.documents import Record


class PolicySection(Record):
    """Its keys."""
