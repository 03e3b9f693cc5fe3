"""The `[sigem]` table of a study file."""

from fitkit.documents import Record


class SigemSection(Record):
    """Its keys."""
