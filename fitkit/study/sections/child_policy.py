"""The `[child_policy]` table of a study file."""

from fitkit.documents import Record


class ChildPolicySection(Record):
    """Its keys."""
